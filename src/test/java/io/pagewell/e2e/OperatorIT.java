package io.pagewell.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Data;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import io.pagewell.testing.Task;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Proxy;
import java.net.ServerSocket;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code stats}, {@code control}, metrics and warm restart, on the real server. */
class OperatorIT {
  @TempDir private Path folder;
  private Path image;
  private Path socket;

  @BeforeEach
  void makeAnImage() throws IOException {
    image = Data.sparseFile(folder.resolve("disk.img"), 512 << 20);
    socket = folder.resolve("s");
  }

  private static void io(Server server, String command) {
    Run.tool("qemu-io", "-f", "raw", "-t", "unsafe", "-c", command, server.uri).succeeded();
  }

  private String stats() {
    return Run.pagewell("stats", socket, "--output", "json").succeeded().out();
  }

  private static long number(String text, String name) {
    Matcher found = Pattern.compile(name + "\"? ?:?\\s+(\\d+)").matcher(text);
    assertThat(found.find()).as("%s in %s", name, text).isTrue();
    return Long.parseLong(found.group(1));
  }

  private static long residentKib(Server server) throws IOException {
    return number(Files.readString(Path.of("/proc/" + server.process.pid() + "/status")), "VmRSS");
  }

  @Test
  void aRunningServerIsSteeredAndGivesItsMemoryBack() throws Exception {
    Path recording = folder.resolve("run.pwt");
    try (Server server = Server.start(image, socket, "--cache", "4M")) {
      assertThat(Files.getPosixFilePermissions(folder.resolve("s.control")))
          .isEqualTo(PosixFilePermissions.fromString("rw-------"));
      Run.pagewell("control", socket, "resize", "400M").succeeded();
      io(server, "read 0 400M");
      Run.pagewell("control", socket, "policy", "arc").succeeded();
      Run.pagewell("control", socket, "record", recording).succeeded();
      io(server, "write -P 7 399M 1M");
      assertThat(Run.pagewell("control", socket, "stop-recording").succeeded().out())
          .contains("run.pwt, 0 events dropped");
      long fullKib = residentKib(server);
      Run.pagewell("control", socket, "resize", "1M").succeeded();

      assertThat(fullKib - residentKib(server)).isGreaterThan(300 << 10);
      Run.pagewell("control", socket, "mode", "write-through").succeeded();
      io(server, "read -P 7 399M 1M");
      String stats = stats();
      assertThat(stats).contains("\"arc\"", "\"write-through\"", "\"recording\" : null");
      assertThat(number(stats, "\"hits")).isEqualTo(512);
      assertThat(number(stats, "dirty_pages")).isZero();
      server.stop();
    }
    assertThat(Run.pagewell("replay", recording).succeeded().out()).containsIgnoringCase("warm");
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder("disk.img", "run.pwt");
  }

  @Test
  void wrongOrdersAndGarbageLeaveTheServerAsItWas() throws Exception {
    Run.pagewell("stats", socket).failedWith(1, "no server answers");
    Path control = folder.resolve("c");
    try (Server server = Server.start(image, socket, "--control", control);
        SocketChannel silent = SocketChannel.open(UnixDomainSocketAddress.of(control));
        SocketChannel garbled = SocketChannel.open(UnixDomainSocketAddress.of(control))) {
      garbled.write(ByteBuffer.wrap(Data.random(1, 1000)));
      Run.pagewell("stats", socket).failedWith(1, "--control");
      Run.pagewell("control", control, "policy", "best").failedWith(2, "unknown policy", "lru");
      Run.pagewell("control", control, "record", image).failedWith(1, "disk.img");
      Run.pagewell("control", control, "flush").succeeded();

      assertThat(silent.isConnected()).isTrue();
      assertThat(Run.pagewell("stats", control).succeeded().out()).contains("256 MiB, frd");
      server.stop();
    }
    assertThat(image).hasSize(512 << 20);
  }

  @Test
  void watchPrintsALineForEachIntervalAndEndsWithItsReader() throws Exception {
    try (Server server = Server.start(image, socket)) {
      io(server, "read 0 2M");
      String launcher = Path.of("pagewell").toAbsolutePath().toString();
      Process watch = Run.builder(launcher, "stats", socket, "--watch", "--interval", 0.05).start();
      try {
        try (BufferedReader lines = watch.inputReader()) {
          assertThat(lines.readLine()).contains("hit ratio");
          assertThat(lines.readLine()).contains("2 MiB");
          assertThat(lines.readLine()).contains("2 MiB");
        }
        Task.await("it has ended", () -> !watch.isAlive());
      } finally {
        watch.destroyForcibly();
      }
    }
  }

  @Test
  void metricsCountRequestsAndTheirLatencies() throws Exception {
    try (Server server = Server.start(image, socket, "--metrics", 0, "--cache", "1M")) {
      io(server, "read 0 4M");
      String url = server.errors().strip().replaceFirst(".* ", "");
      assertThat(url).startsWith("http://127.0.0.1:");
      try (InputStream in =
          URI.create(url).toURL().openConnection(Proxy.NO_PROXY).getInputStream()) {
        assertThat(new String(in.readAllBytes(), StandardCharsets.UTF_8))
            .contains(
                "pagewell_read_misses_total 1024.0",
                "pagewell_resident_pages 256.0",
                "pagewell_request_duration_seconds_bucket{command=\"read\",le=\"+Inf\"} 1\n",
                "pagewell_estimated_hit_ratio{cache_pages=\"512\",policy=\"frd\"}");
      }
    }
  }

  @Test
  void metricsSpeakTheHttpThatScrapersUse() throws Exception {
    try (Server server = Server.start(image, socket, "--metrics", 0)) {
      URI url = URI.create(server.errors().strip().replaceFirst(".* ", ""));
      HttpClient client = HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();
      HttpRequest scrape =
          HttpRequest.newBuilder(url.resolve("/metrics?name%5B%5D=pagewell_dirty_pages"))
              .headers("accept", "application/openmetrics-text", "Accept-Encoding", "gzip")
              .build();
      try (InputStream in =
          new GZIPInputStream(client.send(scrape, BodyHandlers.ofInputStream()).body())) {
        assertThat(new String(in.readAllBytes(), StandardCharsets.UTF_8))
            .contains("pagewell_dirty_pages 0.0")
            .doesNotContain("pagewell_resident_pages")
            .endsWith("# EOF\n");
      }
      HttpRequest probe = HttpRequest.newBuilder(url.resolve("/-/healthy")).build();
      assertThat(client.send(probe, BodyHandlers.discarding()).statusCode()).isEqualTo(200);
    }
  }

  @Test
  void aMetricsPortThatIsTakenIsFoundBeforeAnythingIsMade() throws Exception {
    try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      Path fresh = folder.resolve("new.img");
      Run.of(Server.command(fresh, socket, "--create", "1M", "--metrics", taken.getLocalPort()))
          .failedWith(1, "cannot serve metrics");
    }
    assertThat(folder.toFile().list()).containsExactly("disk.img");
  }

  @Test
  void aRestartedServerHitsOnWhatTheLastOneHeld() throws Exception {
    Path state = folder.resolve("state");
    Files.writeString(state, "not a state file");
    try (Server server = Server.start(image, socket, "--state", state)) {
      io(server, "write -P 9 100M 8M");
      // The second warning comes after the signal.
      assertThat(server.signal("TERM").succeeded().err()).contains("starting cold", "state.old");
    }
    try (Server server = Server.start(image, socket, "--state", state)) {
      Task.await("it is warm", () -> stats().contains("\"warming_up\" : false"));
      io(server, "read -P 9 100M 8M");
      assertThat(server.stop().out()).contains("2048 hits, 0 misses");
    }
  }
}
