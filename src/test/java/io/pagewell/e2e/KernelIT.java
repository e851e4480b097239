package io.pagewell.e2e;

import static io.pagewell.testing.Data.allocatedBytes;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Outside;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** With loop devices and mounts, which need root. */
class KernelIT {
  private static final int MIB = 1 << 20;
  private static final int ENOSPC = 28;

  private final Deque<Task.Body> undo = new ArrayDeque<>();

  @TempDir Path folder;
  private Path image;
  private Path socket;

  @BeforeEach
  void needRoot() {
    Outside.assumeLoopDevices();
    image = folder.resolve("disk.img");
    socket = folder.resolve("s");
  }

  /** Takes every step, even after one has failed. */
  @AfterEach
  void undoAll() throws Exception {
    if (!undo.isEmpty()) {
      try {
        undo.pop().run();
      } finally {
        undoAll();
      }
    }
  }

  private Path attach(Path file, String option) {
    Path loop =
        Path.of(Run.tool("losetup", "-f", "--show", option, file).succeeded().out().strip());
    undo.push(() -> Run.tool("losetup", "-d", loop).succeeded());
    return loop;
  }

  private Path mount(Object source, String type, String options) throws Exception {
    Path target = Files.createTempDirectory(folder, "mnt");
    Run.tool("mount", "-t", type, "-o", options, source, target).succeeded();
    undo.push(() -> Run.tool("umount", target).succeeded());
    return target;
  }

  private Server serve(Path backing, Object... options) throws Exception {
    Server server = Server.start(backing, socket, options);
    undo.push(server::close);
    return server;
  }

  @Test
  void aRawDeviceWith4KibSectorsTakesUnalignedWritesAndTrims() throws Exception {
    byte[] expected = random(1, 32 * MIB);
    Path source = Files.write(folder.resolve("source.img"), expected);
    Path loop = attach(sparseFile(image, expected.length), "-b4096");
    Path copy = folder.resolve("copy.img");

    Server server = serve(loop, "--cache", "128K");
    assertThat(Run.tool("nbdinfo", "--size", server.uri).out().strip()).isEqualTo("" + 32 * MIB);
    Run.tool("nbdcopy", source, server.uri).succeeded();
    Run.tool("qemu-img", "compare", "-f", "raw", "-F", "raw", source, server.uri).succeeded();
    RealClientsIT.qemuIo(server.uri, "write -P 7 511 3", "discard 4M 8M", "write -z 1M 5000");
    Fio.run(server.uri, Fio.VERIFY + " --iodepth=16 --offset=16M --size=16M");
    Run.tool("nbdcopy", server.uri, copy).succeeded();
    assertThat(server.stop().out()).contains("direct I/O");

    Arrays.fill(expected, 511, 514, (byte) 7);
    Arrays.fill(expected, 4 * MIB, 12 * MIB, (byte) 0);
    Arrays.fill(expected, MIB, MIB + 5000, (byte) 0);
    assertThat(Files.mismatch(image, copy)).isEqualTo(-1);
    assertThat(Arrays.mismatch(Files.readAllBytes(image), expected)).isBetween(16 * MIB, 17 * MIB);
    assertThat(allocatedBytes(image)).isLessThan(25 * MIB);
  }

  @Test
  void aRawDeviceMayEndInAShortPage() throws Exception {
    byte[] content = random(1, MIB + 1536);
    Server server = serve(attach(sparseFile(image, content.length), "-b512"));
    try (NbdClient client = NbdClient.connect(socket)) {
      assertThat(client.write(0, content)).isZero();
    }
    server.stop();
    assertThat(image).hasBinaryContent(content);
  }

  @Test
  void ext4OnAnExportEndsClean() throws Exception {
    Path tree = Files.createDirectory(folder.resolve("tree"));
    for (int i = 0; i < 200; i++) {
      Files.write(tree.resolve("file" + i), random(i, i * 997));
    }
    Server server = serve(image, "--create", "128M", "--cache", "1M");
    Path fuse = mountFuse(server);

    Run.tool("mkfs.ext4", "-q", fuse.resolve("nbd")).succeeded();
    Path mounted = mount(fuse.resolve("nbd"), "ext4", "loop,discard");
    Run.tool("cp", "-r", tree, mounted.resolve("kept")).succeeded();
    Run.tool("cp", "-r", tree, mounted.resolve("removed")).succeeded();
    Run.tool("sync", "-f", mounted).succeeded();
    Run.tool("rm", "-r", mounted.resolve("removed")).succeeded();
    undo.pop().run();
    undo.pop().run();
    server.stop();

    Run.tool("e2fsck", "-fn", image).succeeded();
    Run.tool("diff", "-r", tree, mount(image, "ext4", "loop,ro").resolve("kept")).succeeded();
  }

  /** The folder then has the export as the file "nbd". */
  private Path mountFuse(Server server) throws Exception {
    Path fuse = Files.createDirectory(folder.resolve("fuse"));
    Path ready = folder.resolve("ready");
    Process nbdfuse = Run.builder(Outside.tool("nbdfuse"), "-P", ready, fuse, server.uri).start();
    undo.push(nbdfuse::destroyForcibly);
    Task.await("nbdfuse is ready", () -> Files.exists(ready) || !nbdfuse.isAlive());
    undo.push(() -> unmountFuse(fuse, nbdfuse));
    return fuse;
  }

  @Test
  void ext4RecoversFromTheStoreAloneAfterAKillAndTheLossOfAnOrderedTier() throws Exception {
    String eager = "lazy_itable_init=0,lazy_journal_init=0";
    Run.tool("mkfs.ext4", "-q", "-b4096", "-E", eager, sparseFile(image, 128 * MIB)).succeeded();
    Peer disk = Peer.nbdkit(folder, "--filter=delay", "file", image, "wdelay=20ms");
    undo.push(disk::close);
    Path tier = folder.resolve("disk.tier");
    ProcessBuilder command =
        Server.command(image, socket, "--ssd", tier, "--ssd-size=64M", "--ssd-mode=ordered");
    command.command().replaceAll(word -> word.equals(image.toString()) ? "" + disk.uri : word);
    Server server = new Server(command);
    undo.push(server::close);
    Path mounted = mount(mountFuse(server).resolve("nbd"), "ext4", "loop,discard");
    AtomicInteger commits = new AtomicInteger();
    Task load = Task.start(() -> churnUntilItFails(mounted, commits));
    Task.await("the load is well ahead of the store", () -> commits.get() >= 60);
    Task.await("the store has some of it", () -> contains(image, "file-20"));
    server.signal("KILL");
    load.join();
    for (int step = 0; step < 4; step++) {
      undo.pop().run();
    }
    disk.stop();

    assertThat(Run.pagewell("ssd", "inspect", tier).succeeded().out()).contains("drain it");
    Files.delete(tier);
    Run.tool("e2fsck", "-y", "-E", "journal_only", image).succeeded();
    Run.tool("e2fsck", "-fn", image).succeeded();
    try (Stream<Path> files = Files.walk(mount(image, "ext4", "loop,ro"))) {
      assertThat(files.filter(file -> file.getFileName().toString().startsWith("file-")))
          .hasSizeBetween(5, commits.get())
          .allSatisfy(file -> assertThat(file).hasBinaryContent(contentOf(file)));
    }
  }

  private static boolean contains(Path file, String text) {
    return Run.tool("grep", "-qaF", text, file).exitCode() == 0;
  }

  private static byte[] contentOf(Path file) {
    int number = Integer.parseInt(file.getFileName().toString().substring("file-".length()));
    return random(number, 1 + number * 7919 % 50_000);
  }

  /** Makes each file under another name, syncs it and renames it, and deletes some again. */
  private static void churnUntilItFails(Path root, AtomicInteger commits) {
    try {
      for (int i = 0; ; i = commits.incrementAndGet()) {
        Path file = Files.createDirectories(root.resolve("folder" + i % 7)).resolve("file-" + i);
        Path draft = Files.write(file.resolveSibling("draft"), contentOf(file));
        try (FileChannel channel = FileChannel.open(draft)) {
          channel.force(true);
        }
        Files.move(draft, file);
        if (i % 3 == 2) {
          Files.delete(root.resolve("folder" + (i - 2) % 7).resolve("file-" + (i - 2)));
        }
      }
    } catch (IOException e) {
      assertThat(commits.get()).as("commits before " + e).isGreaterThanOrEqualTo(60);
    }
  }

  @Test
  void aTierFitsOnARawDeviceAndNotOnAFullFileSystem() throws Exception {
    sparseFile(image, 8 * MIB);
    Path tooBig = mount("none", "tmpfs", "size=4M").resolve("disk.tier");
    Run.pagewell("serve", image, "--socket", socket, "--ssd", tooBig, "--ssd-size", "16M")
        .failedWith(1, "no space", "room for 4 MiB");
    assertThat(tooBig).doesNotExist();

    Path loop = attach(sparseFile(folder.resolve("ssd"), 40 * MIB), "-b4096");
    Server server = serve(image, "--ssd", loop, "--ssd-mode", "write-back");
    RealClientsIT.qemuIo(server.uri, "write -P 7 0 1M", "flush");
    server.signal("KILL");
    Run.pagewell("ssd", "drain", loop).succeeded();
    assertThat(Files.readAllBytes(image)).startsWith(pageOf(7));
  }

  /** The loop device lets go of its file a moment after the unmount. */
  private static void unmountFuse(Path fuse, Process nbdfuse) throws Exception {
    Task.await(
        "it unmounts",
        () ->
            Run.tool("umount", fuse).exitCode() == 0
                || !Files.readString(Path.of("/proc/mounts")).contains(fuse.toString()));
    assertThat(nbdfuse.waitFor(60, TimeUnit.SECONDS)).isTrue();
  }

  @Test
  void whatTheKernelIsUsingOrProtectingIsRefused() throws Exception {
    Run.tool("mkfs.ext4", "-q", sparseFile(image, 16 * MIB)).succeeded();
    Path loop = attach(image, "-b512");
    mount(loop, "ext4", "rw");
    Path protectedLoop = attach(sparseFile(folder.resolve("ro.img"), MIB), "-r");

    Run.pagewell("serve", loop, "--socket", socket).failedWith(1, loop + " is mounted");
    Run.pagewell("serve", image, "--socket", socket).failedWith(1, "in use by " + loop);
    Run.pagewell("serve", protectedLoop, "--socket", socket).failedWith(1, "write-protected");
  }

  @Test
  void aFileSystemWithoutDirectIoOrHolesIsServedBuffered() throws Exception {
    Path file = Files.write(mount("none", "ramfs", "rw").resolve("disk.img"), random(1, MIB));
    Server server = serve(file);
    RealClientsIT.qemuIo(server.uri, "write -z -u 0 1M", "read -P 0 0 1M");

    Run run = server.signal("TERM").succeeded();
    assertThat(run.err()).contains("does not take direct I/O");
    assertThat(run.out()).contains("buffered I/O");
    assertThat(file).hasBinaryContent(new byte[MIB]);
  }

  @Test
  void aFullFileSystemFailsTheFlushUntilThereIsSpace() throws Exception {
    Path small = mount("none", "tmpfs", "size=4M");
    Path file = sparseFile(small.resolve("disk.img"), 2 * MIB);
    Path filler = Files.write(small.resolve("filler"), new byte[3 * MIB]);
    byte[] content = random(1, 2 * MIB);
    Server server = serve(file);
    try (NbdClient client = NbdClient.connect(socket)) {
      assertThat(client.write(0, content)).isZero();
      assertThat(client.call(NbdClient.FLUSH, 0, 0, 0)).isEqualTo(ENOSPC);
      assertThat(client.read(0, content.length)).isEqualTo(content);
      Files.delete(filler);
      assertThat(client.call(NbdClient.FLUSH, 0, 0, 0)).isZero();
    }
    server.signal("KILL");
    assertThat(file).hasBinaryContent(content);
  }

  @Test
  void aFullDiskUnderTheRecorderStopsTheRecordingAndNothingElse() throws Exception {
    Path recording = mount("none", "tmpfs", "size=4k").resolve("run.pwt");
    Server server = serve(sparseFile(image, 8 * MIB), "--record", recording);
    Fio.run(server.uri, "--rw=randread --bs=4k --size=8M");
    Task.await("the warning comes", () -> server.errors().contains("No space left"));

    try (NbdClient client = NbdClient.connect(socket)) {
      assertThat(client.write(0, pageOf(3))).isZero();
    }
    Run.pagewell("control", socket, "stop-recording").failedWith(1, "cut short", "No space");
    Run run = server.signal("TERM").succeeded();
    assertThat(run.err()).hasLineCount(1).contains("run.pwt");
    assertThat(run.out()).containsPattern("run.pwt, [1-9]\\d* events dropped");
    assertThat(Files.readAllBytes(image)).startsWith(pageOf(3));
  }
}
