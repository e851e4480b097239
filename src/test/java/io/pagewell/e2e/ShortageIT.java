package io.pagewell.e2e;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.control.ControlSocket;
import io.pagewell.testing.Data;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Outside;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.io.InputStream;
import java.net.Proxy;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The real server, when threads, descriptors or direct memory run short. */
@Timeout(value = 180, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ShortageIT {
  @TempDir private Path folder;
  private Path image;
  private Path socket;

  @BeforeEach
  void makeAnImage() throws IOException {
    image = Data.sparseFile(folder.resolve("disk.img"), 256 << 20);
    socket = folder.resolve("s");
  }

  @Test
  void withNotOneMoreThreadItServesAndStopsCleanly() throws Exception {
    Path jar = Files.copy(Path.of("target/pagewell-cli.jar"), folder.resolve("pagewell.jar"));
    try (Peer peer = Peer.nbdkit(folder, "--filter=delay", "file", image, "rdelay=20ms")) {
      for (Path shared : List.of(folder, jar, peer.socket)) {
        Files.setPosixFilePermissions(shared, PosixFilePermissions.fromString("rwxrwxrwx"));
      }
      String java = System.getProperty("java.home") + "/bin/java";
      Object[] serve = {
        java, "-Xlog:disable", "-jar", jar, "serve", peer.uri, "--socket", socket, "--metrics", 0
      };
      try (Server server = new Server(withoutPrivileges(serve).directory(folder.toFile()))) {
        String url = metricsUrl(server);
        Object[] limit = {Outside.tool("prlimit"), "--pid", server.process.pid(), "--nproc=1:1"};
        Run.of(withoutPrivileges(limit)).succeeded();

        Fio.run(server.uri, "--rw=randread --numjobs=4 --iodepth=32 --size=256M --io_size=512k");
        assertThat(stats()).contains("\"device_errors\" : 0");
        assertThat(fetch(url)).contains("pagewell_read_misses_total");

        Run stopped = server.signal("TERM").succeeded();
        assertThat(stopped.err()).contains("ulimit -u").doesNotContain("Exception", "Error");
        assertThat(socket).doesNotExist();
      }
    }
  }

  /** The limit on processes does not bind root. */
  private static ProcessBuilder withoutPrivileges(Object[] command) {
    List<String> words = new ArrayList<>();
    if (System.getProperty("user.name").equals("root")) {
      words.add(Outside.tool("setpriv"));
      words.addAll(List.of("--reuid=65534", "--regid=65534", "--clear-groups"));
    }
    Stream.of(command).map(String::valueOf).forEach(words::add);
    return new ProcessBuilder(words);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void withoutDescriptorsClientsWaitAndNothingSpins(boolean epoll) throws Exception {
    ProcessBuilder command = Server.command(image, socket, "--metrics", 0);
    command.environment().put("JAVA_OPTS", "-Dio.netty.transport.noNative=" + !epoll);
    try (Server server = new Server(command);
        NbdClient early = NbdClient.connect(socket)) {
      if (!epoll) {
        assertThat(server.errors()).contains("epoll library did not load", "noNative", "noexec");
      }
      String url = metricsUrl(server);
      List<NbdClient> idle = useUpDescriptors(server);
      List<Task> waiting = new ArrayList<>();
      for (int i = 0; i < 3; i++) {
        waiting.add(Task.start(() -> NbdClient.connect(socket).close()));
        waiting.add(Task.start(() -> assertThat(stats()).contains("dirty_pages")));
        waiting.add(Task.start(() -> assertThat(fetch(url)).contains("pagewell_dirty_pages")));
      }
      Task.await("the log says why", () -> server.errors().contains("ulimit -n"));
      assertThat(early.write(0, pageOf(1))).isZero();
      assertThat(early.call(NbdClient.FLUSH, 0, 0, 0)).isZero();
      Task.await("it is idle", () -> isIdle(server));

      limitDescriptors(server, 1000);
      for (Task task : waiting) {
        task.join();
      }
      assertThat(early.write(0, pageOf(2))).isZero();
      idle.addAll(useUpDescriptors(server));
      assertThat(server.signal("TERM").succeeded().err()).doesNotContain("Exception", "Error");
      for (NbdClient client : idle) {
        client.close();
      }
    }
    try (InputStream in = Files.newInputStream(image)) {
      assertThat(in.readNBytes(PAGE)).isEqualTo(pageOf(2));
    }
  }

  /** Allows no higher descriptor, and has silent clients take those that are free below it. */
  private List<NbdClient> useUpDescriptors(Server server) throws IOException {
    String[] open = Path.of("/proc/" + server.process.pid() + "/fd").toFile().list();
    int limit = Stream.of(open).mapToInt(Integer::parseInt).max().orElseThrow() + 3;
    limitDescriptors(server, limit);
    List<NbdClient> idle = new ArrayList<>();
    while (idle.size() < limit - open.length + 4) {
      idle.add(new NbdClient(UnixDomainSocketAddress.of(socket)));
    }
    return idle;
  }

  private static void limitDescriptors(Server server, int count) {
    Run.tool("prlimit", "--pid", server.process.pid(), "--nofile=" + count + ":").succeeded();
  }

  private static boolean isIdle(Server server) throws InterruptedException {
    Duration before = server.process.info().totalCpuDuration().orElseThrow();
    Thread.sleep(400);
    return server.process.info().totalCpuDuration().orElseThrow().minus(before).toMillis() <= 10;
  }

  @Test
  void withoutDirectMemoryRequestsWaitForTheServersOwn() throws Exception {
    ProcessBuilder command = Server.command(image, socket, "--cache", "16M");
    command.environment().put("JAVA_OPTS", "-XX:MaxDirectMemorySize=2m");
    byte[] data = Data.random(1, 32 << 20);
    try (Server server = new Server(command)) {
      // Together they need more than the server's own 128 MiB.
      Task.runAll(
          6,
          number -> {
            try (NbdClient client = NbdClient.connect(socket)) {
              long offset = (long) number * data.length;
              assertThat(client.write(offset, data)).isZero();
              assertThat(Arrays.mismatch(client.read(offset, data.length), data)).isEqualTo(-1);
              assertThat(client.call(NbdClient.READ, 0, 1L << 40, 1)).isEqualTo(22);
            }
          });
      assertThat(server.signal("TERM").succeeded().err()).contains("-XX:MaxDirectMemorySize");
    }
  }

  private String stats() throws IOException {
    return ControlSocket.send(socket, "JSON", "");
  }

  private static String metricsUrl(Server server) throws IOException {
    return server.errors().replaceFirst("(?s).*(http:\\S+).*", "$1");
  }

  private static String fetch(String url) throws IOException {
    try (InputStream in = URI.create(url).toURL().openConnection(Proxy.NO_PROXY).getInputStream()) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }
}
