package io.pagewell.e2e;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.testing.Outside;
import io.pagewell.testing.Run;
import io.pagewell.testing.Task;
import java.io.BufferedReader;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Debian's cloud kernel under QEMU's emulation, with a shell on its serial port and one disk. */
final class VirtualMachine implements AutoCloseable {
  private static final String PACK =
      """
      set -e
      mkdir -p root/bin root/dev root/proc root/sys root/mnt
      cd root
      cp "$busybox" bin/busybox
      cp "$mke2fs" bin/real-mke2fs
      for library in $(ldd "$mke2fs" "$busybox" 2>/dev/null | grep '^\\s' | grep -o '/[^ ]*'); do
        cp --parents -L "$library" .
      done
      modules=lib/modules/$release
      find "/$modules" -name 'virtio*.ko*' -exec cp --parents {} . ';'
      grep virtio "/$modules/modules.dep" >"$modules/modules.dep"
      cp ../init init
      chmod +x init
      find . | "$cpio" --quiet -o -H newc >../initrd
      """;

  private static final String INIT =
      """
      #!/bin/busybox sh
      /bin/busybox --install -s /bin
      mount -t proc proc /proc
      mount -t sysfs sysfs /sys
      mount -t devtmpfs devtmpfs /dev
      modprobe -a virtio_pci virtio_blk
      stty -echo
      echo '<<0>>'
      while read -r line; do eval "$line" </dev/null; echo "<<$?>>"; done
      """;

  private static final Pattern END_OF_COMMAND = Pattern.compile("<<(\\d+)>>");

  private final Path console;
  private final Path monitor;
  private final Process qemu;
  private int consoleRead;

  /** Starts to boot. The options for the memory and the disk are those of the manual. */
  VirtualMachine(Path folder, Path socket) throws Exception {
    assumeTrue(
        System.getProperty("os.arch").equals("amd64"), "the guest's programs are the host's");
    Path kernel = kernel();
    pack(folder, kernel.getFileName().toString().replace("vmlinuz-", ""));
    console = folder.resolve("console");
    monitor = folder.resolve("qmp");
    String options =
        ("-nodefaults -display none -serial stdio -smp 2 -m 256M,slots=1,maxmem=1G")
            + " -object memory-backend-memfd,id=ram,size=256M,share=on -machine memory-backend=ram"
            + (" -chardev socket,id=disk,path=" + socket + ",reconnect=1")
            + " -device vhost-user-blk-pci,chardev=disk"
            + (" -qmp unix:" + monitor + ",server=on,wait=off")
            + (" -kernel " + kernel + " -initrd " + folder.resolve("initrd"));
    ProcessBuilder builder =
        Run.builder(Outside.tool("qemu-system-x86_64"), (Object[]) options.split(" "));
    builder.command().add("-append");
    builder
        .command()
        .add("console=ttyS0 loglevel=1 mitigations=off cryptomgr.notests no_timer_check");
    qemu = builder.redirectErrorStream(true).redirectOutput(console.toFile()).start();
  }

  private static Path kernel() throws IOException {
    Path boot = Path.of("/boot");
    try (Stream<Path> files = Files.isDirectory(boot) ? Files.list(boot) : Stream.empty()) {
      return files
          .filter(file -> file.getFileName().toString().matches("vmlinuz-.*-cloud-amd64"))
          .filter(Files::isReadable)
          .max(Comparator.naturalOrder())
          .orElseGet(() -> Outside.missing("linux-image-cloud-amd64"));
    }
  }

  private static void pack(Path folder, String release) throws IOException {
    Files.writeString(folder.resolve("init"), INIT);
    ProcessBuilder builder = Run.builder("sh", "-c", PACK).directory(folder.toFile());
    builder.environment().put("release", release);
    for (String tool : new String[] {"busybox", "mke2fs", "cpio"}) {
      builder.environment().put(tool, Outside.tool(tool));
    }
    Run.of(builder).succeeded();
  }

  void awaitShell() throws Exception {
    awaitEnd("the boot");
  }

  /** Runs a line in the guest's shell, expects success, and returns what it printed. */
  String run(String line) throws Exception {
    qemu.getOutputStream().write((line + "\n").getBytes(UTF_8));
    qemu.getOutputStream().flush();
    return awaitEnd(line);
  }

  private String awaitEnd(String what) throws Exception {
    Task.await(what + " ends", () -> !qemu.isAlive() || END_OF_COMMAND.matcher(news()).find());
    String news = news();
    Matcher end = END_OF_COMMAND.matcher(news);
    assertThat(end.find() ? end.group(1) : "QEMU ended").as("%s%n%s", what, news).isEqualTo("0");
    consoleRead += end.end();
    return news.substring(0, end.start()).strip();
  }

  private String news() throws IOException {
    return Files.readString(console, ISO_8859_1).substring(consoleRead);
  }

  /** Gives QEMU a command of its human monitor, which prints nothing if it succeeds. */
  void order(String command) throws IOException {
    try (SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(monitor))) {
      String json =
          "{'execute':'qmp_capabilities'}{'execute':'human-monitor-command','id':'order',"
              + ("'arguments':{'command-line':'" + command + "'}}\n");
      channel.write(ByteBuffer.wrap(json.getBytes(UTF_8)));
      Stream<String> replies = new BufferedReader(Channels.newReader(channel, UTF_8)).lines();
      assertThat(replies.filter(line -> line.contains("\"order\"")).findFirst().orElseThrow())
          .contains("\"return\": \"\"");
    }
  }

  /** Kills QEMU. */
  @Override
  public void close() {
    qemu.destroyForcibly().onExit().join();
  }
}
