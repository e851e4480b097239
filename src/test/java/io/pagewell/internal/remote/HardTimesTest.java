package io.pagewell.internal.remote;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.BlockCache;
import io.pagewell.CacheMode;
import io.pagewell.internal.device.Transfer.Kind;
import io.pagewell.testing.Data;
import io.pagewell.testing.Outside;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import io.pagewell.testing.Task;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Trouble that affects a whole process, so most of these run a scenario in a JVM of its own. */
@Timeout(value = 200, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class HardTimesTest {
  private static final Duration SECOND = Duration.ofSeconds(1);
  private static final String FIRST_ADDRESS = "192.0.2.2";
  private static final String SECOND_ADDRESS = "192.0.2.3";

  @TempDir static Path home;
  private static Task pause;
  private static Task heap;
  private static Task descriptors;
  private static Task network;

  /** The scenarios mostly sleep, so they run side by side. */
  @BeforeAll
  static void startScenarios() {
    pause = Task.start(() -> assertThat(run("pause").err()).doesNotContain("in time"));
    heap = Task.start(() -> run("heap"));
    descriptors =
        Task.start(
            () ->
                assertThat(run("descriptors", Outside.tool("prlimit"), "--nofile=300").err())
                    .contains("ulimit -n"));
    network =
        Task.start(
            () -> {
              Outside.tool("ip");
              Outside.tool("ss");
              assumeTrue(Run.tool("unshare", "--net", "true").exitCode() == 0, "needs root");
              run("network", "unshare", "--net");
            });
  }

  /** With only some tests selected, the other scenarios must not outlive their folder. */
  @AfterAll
  static void awaitScenarios() throws Exception {
    for (Task scenario : List.of(pause, heap, descriptors, network)) {
      Task.await("a scenario ends", scenario::isDone);
    }
  }

  private static Run run(String scenario, Object... prefix) throws IOException {
    Path folder = Files.createDirectory(home.resolve(scenario));
    Outside.tool("nbdkit");
    assumeTrue(Files.exists(Path.of("/proc/self/task")), "needs Linux");
    Files.writeString(folder.resolve("hosts"), FIRST_ADDRESS + " nbd_server\n");
    List<Object> command = new ArrayList<>(List.of(prefix));
    command.addAll(
        List.of(
            System.getProperty("java.home") + "/bin/java",
            "-Xmx24m",
            "-XX:+UseSerialGC",
            "-XX:TieredStopAtLevel=1",
            "-Djdk.net.hosts.file=" + folder.resolve("hosts"),
            "-Dsun.net.inetaddr.ttl=0",
            "-cp",
            System.getProperty("java.class.path"),
            Scenarios.class.getName(),
            scenario,
            folder));
    return Run.tool("env", command.toArray()).succeeded();
  }

  @Test
  void pauseOfOurOwnProcessFailsNothing() throws Exception {
    pause.join();
  }

  @Test
  void fullHeapStrandsNoTransferAndLosesNoChange() throws Exception {
    heap.join();
  }

  @Test
  void lackOfDescriptorsIsNamedAndOutlasted() throws Exception {
    descriptors.join();
  }

  @Test
  void outageShorterThanTheTimeOutFailsNothingAndAVanishedHostIsLeft() throws Exception {
    network.join();
  }

  @Test
  void frozenServerWithAFullSocketIsNotTakenForVanished() throws Exception {
    try (ScriptedServer server = new ScriptedServer()) {
      RemoteDevice[] opened = new RemoteDevice[1];
      Task opening = Task.start(() -> opened[0] = RemoteDevice.open(server.uri, false, SECOND));
      server.negotiate(ScriptedServer.FLUSH_AND_FUA);
      opening.join();
      try (RemoteDevice device = opened[0]) {
        List<Pending> writes = new ArrayList<>();
        for (int i = 0; i < 12; i++) {
          writes.add(new Pending(Kind.WRITE, 0, new byte[i == 0 ? PAGE : 1 << 20]).startOn(device));
        }
        for (Pending write : writes) {
          assertThat(write.outcome()).isNotNull();
        }
        server.listener.setSoTimeout(500);
        assertThatIOException().isThrownBy(server.listener::accept).withMessageContaining("timed");
      }
    }
  }

  /** Each scenario throws if the client falls short. */
  static final class Scenarios {
    private static Object[] ballast;

    private final Path folder;
    private final Path image;
    private final Object[] forgetful;

    private Scenarios(Path folder) throws IOException {
      this.folder = folder;
      image = Data.sparseFile(folder.resolve("disk.img"), 1 << 20);
      forgetful = new Object[] {"--exit-with-parent", "--filter=cache", "file", image};
    }

    public static void main(String[] arguments) throws Exception {
      Scenarios scenarios = new Scenarios(Path.of(arguments[1]));
      switch (arguments[0]) {
        case "pause" -> scenarios.pause();
        case "heap" -> scenarios.heap();
        case "descriptors" -> scenarios.descriptors();
        default -> scenarios.network();
      }
    }

    /** Runs a script when a byte is written to it, which takes neither heap nor a descriptor. */
    private static OutputStream onCue(String script) throws IOException {
      return new ProcessBuilder("sh", "-c", script).start().getOutputStream();
    }

    private static void cue(OutputStream script) throws IOException {
      script.write('\n');
      script.flush();
    }

    private String peerPid() throws IOException {
      return Files.readString(folder.resolve("peer.pid")).strip();
    }

    /** The signal takes a moment to reach every thread. */
    private void freeze(Peer peer) throws Exception {
      peer.signal("STOP");
      for (File task : new File("/proc/" + peerPid() + "/task").listFiles()) {
        Path status = task.toPath().resolve("status");
        Task.await("the peer stops", () -> Files.readString(status).contains("(stopped)"));
      }
    }

    private byte[] imagePage(int page) throws IOException {
      return Arrays.copyOfRange(Files.readAllBytes(image), page * PAGE, (page + 1) * PAGE);
    }

    /** The replies are even late, so that the reader cannot just happen to take them first. */
    private void pause() throws Exception {
      try (Peer peer = Peer.nbdkit(folder, forgetful);
          RemoteDevice device = RemoteDevice.open(peer.uri, false, Duration.ofSeconds(2))) {
        long self = ProcessHandle.current().pid();
        OutputStream script =
            onCue(
                "read x; kill -STOP %d; sleep 2.2; kill -CONT %d; sleep 0.1; kill -CONT %s"
                    .formatted(self, self, peerPid()));
        freeze(peer);
        Task reading = Task.start(() -> device.read(0, ByteBuffer.allocate(PAGE)));
        Pending writing = new Pending(Kind.WRITE, PAGE, pageOf(1)).startOn(device);
        cue(script);
        reading.join();
        writing.join();
      }
    }

    private void heap() throws Exception {
      try (Peer peer = Peer.nbdkit(folder, forgetful);
          RemoteDevice device = RemoteDevice.open(peer.uri, false, Duration.ofSeconds(3))) {
        OutputStream script =
            onCue("read x; kill -CONT %1$s; read x; kill -KILL %1$s".formatted(peerPid()));
        Pending[] transfers = new Pending[16];
        freeze(peer);
        for (int page = 0; page < transfers.length; page++) {
          Kind kind = page % 2 == 0 ? Kind.WRITE : Kind.READ;
          transfers[page] = new Pending(kind, (long) page * PAGE, pageOf(page + 1)).startOn(device);
        }
        Pending unanswered = new Pending(Kind.WRITE, 99 * PAGE, pageOf(1));
        Pending[] last = {unanswered};
        // This links the test's own waiting, which takes heap the first time.
        awaitEnds(new Pending[] {Pending.sync().startOn(device)});
        fillHeap();
        cue(script);
        awaitEnds(transfers);

        ballast = null;
        freeze(peer);
        unanswered.startOn(device);
        fillHeap();
        cue(script);
        awaitEnds(last);
        ballast = null;

        assertThat(unanswered.outcome()).isNotNull();
        peer.kill();
        peer.start(forgetful);
        Task.await("it is back", () -> Pending.sync().startOn(device).outcome() == null);
        for (int page = 0; page < transfers.length; page++) {
          assertThat(imagePage(page)).isEqualTo(transfers[page].join());
        }
      }
    }

    private static void fillHeap() {
      for (int length = 1 << 16; length > 0; length /= 16) {
        try {
          while (true) {
            Object[] more = new Object[length];
            more[0] = ballast;
            ballast = more;
          }
        } catch (OutOfMemoryError e) {
          // The gaps that are left take shorter arrays.
        }
      }
    }

    private static void awaitEnds(Pending[] transfers) throws InterruptedException {
      for (Pending transfer : transfers) {
        do {
          Thread.sleep(1);
        } while (!transfer.hasEnded());
      }
    }

    private void descriptors() throws Exception {
      try (Peer peer = Peer.nbdkit(folder, forgetful);
          RemoteDevice device = RemoteDevice.open(peer.uri, false, SECOND)) {
        device.write(0, ByteBuffer.wrap(pageOf(1)));
        peer.kill();
        // This also loads the classes for a failure, each of which is a file on this class path.
        assertThatIOException().isThrownBy(device::sync).withMessageContaining("connect");
        Pending.sync().startOn(device).outcome();
        List<FileInputStream> hoard = new ArrayList<>();
        for (String failure = ""; !failure.contains("ulimit -n"); Thread.sleep(10)) {
          try {
            while (true) {
              hoard.add(new FileInputStream("/dev/null"));
            }
          } catch (IOException e) {
            failure = Pending.sync().startOn(device).outcome().getMessage();
          }
        }
        for (FileInputStream file : hoard) {
          file.close();
        }
        peer.start(forgetful);
        Task.await("it is back", () -> Pending.sync().startOn(device).outcome() == null);
        assertThat(imagePage(0)).isEqualTo(pageOf(1));
      }
    }

    /** This JVM and the server each have a network namespace of their own, joined by a cable. */
    private void network() throws Exception {
      Path pidFile = folder.resolve("peer.pid");
      Process server =
          Run.builder(
                  "unshare",
                  "--net",
                  "nbdkit",
                  "-f",
                  "--exit-with-parent",
                  "-P",
                  pidFile,
                  "file",
                  image)
              .inheritIO()
              .start();
      try {
        Task.await("the server listens", () -> Files.exists(pidFile));
        String there = "nsenter -n -t " + server.pid() + " ip ";
        String first = FIRST_ADDRESS + "/32 dev far";
        shell(
            "ip link add near type veth peer name far netns " + server.pid(),
            "ip addr add 192.0.2.1/24 dev near",
            "ip link set near up",
            there + "link set far up",
            there + "addr add " + SECOND_ADDRESS + "/24 dev far",
            there + "addr add " + first);
        shortOutage(there + "addr del " + first, there + "addr add " + first);
        vanishedHost(there + "addr del " + first);
      } finally {
        server.destroyForcibly().waitFor();
      }
    }

    private static void shell(String... commands) {
      String script = "PATH=$PATH:/usr/sbin:/sbin; " + String.join(" && ", commands);
      Run.tool("sh", "-c", script).succeeded();
    }

    private static BlockCache open(Duration timeout) throws IOException {
      return BlockCache.builder()
          .capacityBytes(16 * PAGE)
          .mode(CacheMode.WRITE_AROUND)
          .remoteTimeout(timeout)
          .open(URI.create("nbd://nbd_server/"));
    }

    /** TCP sends the write again after about 1.6 s, and then not until 3.3 s. */
    private void shortOutage(String cut, String mend) throws Exception {
      try (BlockCache cache = open(Duration.ofMillis(2800))) {
        shell(cut);
        Task writing = Task.start(() -> cache.write(0, ByteBuffer.wrap(pageOf(1))));
        shell("sleep 1.9", mend);
        writing.join();
        assertThat(cache.stats().deviceErrors()).isZero();
      }
    }

    private void vanishedHost(String cut) throws Exception {
      URI uri = URI.create("nbd://nbd_server:10809");
      try (RemoteDevice device = RemoteDevice.open(uri, false, SECOND)) {
        shell(cut);
        assertThat(new Pending(Kind.WRITE, 0, pageOf(2)).startOn(device).outcome()).isNotNull();
        Files.writeString(folder.resolve("hosts"), SECOND_ADDRESS + " nbd_server\n");
        Task.await(
            "the new address is used",
            () -> new Pending(Kind.WRITE, 0, pageOf(3)).startOn(device).outcome() == null);
        assertThat(imagePage(0)).isEqualTo(pageOf(3));
        assertThat(Run.tool("ss", "-Htn", "exclude", "time-wait").succeeded().out())
            .as("no socket is left that could still deliver the old write")
            .doesNotContain(FIRST_ADDRESS + ":", FIRST_ADDRESS + "]")
            .contains(SECOND_ADDRESS);
      }
    }
  }
}
