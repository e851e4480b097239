package io.pagewell.e2e;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** How {@code serve} starts, refuses to start, and ends. It needs no outside client. */
class ServeIT extends ServedImage {
  private static ProcessBuilder afterShell(String setUp, ProcessBuilder command) {
    command.command().addAll(0, List.of("sh", "-c", setUp + "; exec \"$@\"", "sh"));
    return command;
  }

  @ParameterizedTest
  @ValueSource(strings = {"INT", "TERM"})
  void aSignalFlushesClosesTheRecordingAndExitsWith0(String signal) throws Exception {
    Path recording = folder.resolve("run.pwt");
    ProcessBuilder serve = Server.command(image, socket, "--create", "1M", "--record", recording);
    // As in a script's background job, and from another folder.
    try (Server server = new Server(afterShell("trap '' INT", serve).directory(folder.toFile()));
        NbdClient client = NbdClient.connect(socket)) {
      assertThat(server.uri).isEqualTo("nbd+unix:///?socket=" + socket);
      client.write(0, pageOf(1));
      client.read(0, PAGE);

      Run run = server.signal(signal).succeeded();
      assertThat(run.out()).contains("2, of which 1 hit (50.0%)", "0 events dropped");
      assertThat(run.err()).isEmpty();
    }
    assertThat(Files.readAllBytes(image)).hasSize(MIB).startsWith(pageOf(1));
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder("disk.img", "run.pwt");
    assertThat(Run.pagewell("replay", recording).succeeded().err()).doesNotContain("warning");
  }

  @Test
  void stoppingWithDataThatCannotBeWrittenExitsWith1AndSaysHowMuch() throws Exception {
    ProcessBuilder serve = Server.command(sparseFile(image, 64 * MIB), socket);
    // The kernel then refuses every write beyond 16 MiB at most.
    try (Server server = new Server(afterShell("ulimit -f 16384", serve));
        NbdClient client = NbdClient.connect(socket)) {
      client.write(0, pageOf(1));
      client.write(32 * MIB, new byte[3 * PAGE]);

      Run run = server.signal("TERM");
      assertThat(run.err()).contains("12288 bytes in 3 pages could not be stored", "disk.img");
      assertThat(run.exitCode()).isOne();
    }
    assertThat(Files.readAllBytes(image)).startsWith(pageOf(1));
  }

  @Test
  void badInputIsOneLineAndChangesNothing() throws IOException {
    Files.write(image, pageOf(9));
    Path missing = folder.resolve("missing.img");
    serve(missing).failedWith(1, "missing.img", "no such file");
    serve(folder).failedWith(1, "is a folder");
    serve(image, "--cache", "100").failedWith(2, "too small");
    serve(image, "--cache", "900T").failedWith(2, "too large");
    serve(image, "--cache", "lots").failedWith(2, "'lots' is not a size");
    serve(image, "--policy", "best").failedWith(2, "best", "frd", "lru");
    serve(image, "--policy", "opt").failedWith(2, "opt");
    serve(image, "--mode", "fast").failedWith(2, "write-back");
    serve(image, "--port", "1").failedWith(2, "either --socket");
    serve(image, "--create", "1M").failedWith(1, "exists already");
    serve(image, "--record", image).failedWith(2, "the image itself");
    serve(missing, "--create", "1M", "--record", image).failedWith(1, "disk.img");
    Run.pagewell("serve", image, "--socket", image).failedWith(1, "not a socket");
    Run.pagewell("serve", missing, "--port=0", "--bind=0.0.0.0").failedWith(2, "--insecure");

    assertThat(image).hasBinaryContent(pageOf(9));
    assertThat(folder.toFile().list()).containsExactly("disk.img");
  }

  private Run serve(Path backing, Object... options) {
    return Run.of(Server.command(backing, socket, options));
  }

  @Test
  void aKilledServerHasStoredAllThatWasFlushed() throws Exception {
    int pages = 8192;
    sparseFile(image, (long) pages * PAGE);
    Load load = new Load(pages);
    // Each round starts on the last one's stale socket and lock.
    for (String cache : List.of("64K", "64M", "1M")) {
      killUnder(load, 40, "--cache", cache);
      load.check(ByteBuffer.wrap(Files.readAllBytes(image)));
    }
  }

  @Test
  void aServerWithAnSsdTierIsKilledInEachModeAndLosesNothingThatWasFlushed() throws Exception {
    int pages = 8192;
    sparseFile(image, (long) pages * PAGE);
    Load load = new Load(pages);
    Path tier = image.resolveSibling("disk.tier");
    // Each round recovers what the one before has left, and the last drains it all.
    for (String mode : List.of("write-back", "ordered", "write-through")) {
      killUnder(load, 30, "--cache=1M", "--ssd", tier, "--ssd-size=16M", "--ssd-mode", mode);
    }
    load.check(ByteBuffer.wrap(Files.readAllBytes(image)));
  }

  private void killUnder(Load load, int flushes, Object... options) throws Exception {
    try (Server server = Server.start(image, socket, options)) {
      List<Task> writers = new ArrayList<>();
      for (int i = 0; i < Load.CONNECTIONS; i++) {
        int connection = i;
        writers.add(Task.start(() -> load.writeUntilKilled(socket, connection)));
      }
      int wanted = load.flushes.get() + flushes;
      Task.await("it is under way", () -> load.flushes.get() > wanted || writers.get(0).isDone());
      server.process.destroyForcibly();
      for (Task writer : writers) {
        assertThatThrownBy(writer::join).isInstanceOf(IOException.class);
      }
      assertThat(load.flushes).hasValueGreaterThan(wanted);
    }
  }

  /** Each connection owns every third page, and writes ever higher versions of them. */
  private static final class Load {
    static final int CONNECTIONS = 3;

    final AtomicInteger flushes = new AtomicInteger();
    private final int[] sent;
    private final int[] durable;

    Load(int pages) {
      sent = new int[pages];
      durable = new int[pages];
    }

    void writeUntilKilled(Path socket, int connection) throws IOException {
      SplittableRandom random = new SplittableRandom(flushes.get() + connection);
      List<Integer> unflushed = new ArrayList<>();
      try (NbdClient client = NbdClient.connect(socket)) {
        while (true) {
          int page = random.nextInt(sent.length / CONNECTIONS) * CONNECTIONS + connection;
          boolean fua = random.nextInt(100) == 0;
          client.sendWrite(
              1, fua ? NbdClient.FUA : 0, (long) page * PAGE, content(page, ++sent[page]));
          assertThat(client.reply().error()).isZero();
          unflushed.add(page);
          if (fua) {
            durable[page] = sent[page];
          } else if (random.nextInt(150) == 0) {
            assertThat(client.call(NbdClient.FLUSH, 0, 0, 0)).isZero();
            unflushed.forEach(written -> durable[written] = sent[written]);
            unflushed.clear();
            flushes.incrementAndGet();
          }
        }
      }
    }

    private static byte[] content(int page, int version) {
      ByteBuffer content = ByteBuffer.allocate(PAGE);
      while (content.hasRemaining() && version > 0) {
        content.putInt(version).putInt(page);
      }
      return content.array();
    }

    void check(ByteBuffer stored) {
      for (int page = 0; page < sent.length; page++) {
        int version = stored.getInt(page * PAGE);
        assertThat(version).as("page %d", page).isBetween(durable[page], sent[page]);
        assertThat(stored.slice(page * PAGE, PAGE))
            .isEqualTo(ByteBuffer.wrap(content(page, version)));
      }
    }
  }
}
