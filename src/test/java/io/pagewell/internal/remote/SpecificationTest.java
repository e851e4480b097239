package io.pagewell.internal.remote;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.NbdClient.DISC;
import static io.pagewell.testing.NbdClient.FLUSH;
import static io.pagewell.testing.NbdClient.READ;
import static io.pagewell.testing.NbdClient.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.pagewell.device.Extent;
import io.pagewell.internal.remote.ScriptedServer.Request;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What {@code doc/proto.md} asks of a client, and what follows from its rules for a trim. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SpecificationTest {
  private static final Duration LONG = Duration.ofSeconds(50);
  private static final int ABORT = 2;
  private static final int GO = 7;
  private static final int UNSUPPORTED = 0x80000001;
  private static final int TRIM = 4;
  private static final int ZERO = 6;
  private static final int ALL_ABILITIES = ScriptedServer.FLUSH_AND_FUA | 32 | 64;
  private static final byte[] NOTHING = {};

  @TempDir Path folder;
  private final ScriptedServer server = new ScriptedServer();
  private RemoteDevice device;

  SpecificationTest() throws IOException {}

  private Task startOpening(URI uri) {
    return Task.start(() -> device = RemoteDevice.open(uri, false, LONG));
  }

  private void connect(int flags) throws Exception {
    Task opening = startOpening(server.uri);
    server.negotiate(flags);
    opening.join();
  }

  @AfterEach
  void close() throws IOException {
    if (device != null) {
      device.close();
    }
    server.close();
  }

  private void refuseOptionsUntil(int option) throws IOException {
    server.greet();
    for (int next; (next = server.nextOption()) != option; ) {
      server.answerOption(next, UNSUPPORTED, NOTHING);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "nbd, 7, 6, refused the export",
    "nbd, 8, 5, requires TLS",
    "nbd, 8, 7, shutting down",
    "nbds, 5, 2, does not offer TLS"
  })
  void rejectedClientAborts(String scheme, int option, int error, String message) throws Exception {
    Task opening = startOpening(URI.create(server.uri.toString().replace("nbd", scheme)));
    refuseOptionsUntil(option);
    server.answerOption(option, 0x80000000 | error, new byte[] {'n', 'o'});
    assertThat(server.nextOption()).isEqualTo(ABORT);
    assertThatIOException().isThrownBy(opening::join).withMessageContaining(message);
  }

  @Test
  void unusableExportIsLeftWithAGoodbye() throws Exception {
    Task opening = startOpening(server.uri);
    refuseOptionsUntil(GO);
    server.answerOption(GO, 3, ByteBuffer.allocate(12).putLong(2, 1000).array());
    ByteBuffer blocks = ByteBuffer.allocate(14).putShort((short) 3);
    server.answerOption(GO, 3, blocks.putInt(512).putInt(PAGE).putInt(PAGE).array());
    server.answerOption(GO, 1, NOTHING);
    server.expect(DISC);
    assertThatIOException().isThrownBy(opening::join).withMessageContaining("resize");
  }

  private Task startErasing(int type, int pages) {
    long length = (long) pages * PAGE;
    return Task.start(
        () ->
            assertThat(type == TRIM ? device.tryTrim(0, length) : device.tryZero(0, length, false))
                .isTrue());
  }

  private void answer(int type, int firstPage, int pages, int error) throws IOException {
    Request request = server.expect(type);
    assertThat(request.offset()).isEqualTo((long) firstPage * PAGE);
    assertThat(request.length()).isEqualTo(pages * PAGE);
    server.reply(request, error);
  }

  @ParameterizedTest
  @CsvSource({TRIM + ", 22", ZERO + ", 75", TRIM + ", 1234"})
  void erasureThatIsRefusedForItsLengthGoesInPieces(int type, int error) throws Exception {
    connect(ALL_ABILITIES);
    Task erasing = startErasing(type, 5);
    answer(type, 0, 5, error);
    answer(type, 0, 4, error);
    answer(type, 0, 2, 0);
    answer(type, 2, 2, 0);
    answer(type, 4, 1, 0);
    erasing.join();
  }

  @Test
  void erasureThatIsRefusedAtEveryLengthOrForAnotherReasonFails() throws Exception {
    connect(ALL_ABILITIES);
    Task zeroing = startErasing(ZERO, 2);
    answer(ZERO, 0, 2, 22);
    answer(ZERO, 0, 1, 22);
    assertThatIOException().isThrownBy(zeroing::join).withMessageContaining("Invalid argument");
    Task again = startErasing(ZERO, 2);
    answer(ZERO, 0, 2, 5);
    assertThatIOException().isThrownBy(again::join).withMessageContaining("Input/output");
  }

  @Test
  void loggedErasureThatTheNextServerFindsTooLongGoesInPieces() throws Exception {
    connect(ALL_ABILITIES);
    Task zeroing = startErasing(ZERO, 4);
    answer(ZERO, 0, 4, 0);
    zeroing.join();
    server.negotiate(ALL_ABILITIES);
    answer(ZERO, 0, 4, 22);
    answer(ZERO, 0, 2, 0);
    answer(ZERO, 2, 2, 0);
    Task syncing = Task.start(device::sync);
    answer(FLUSH, 0, 0, 0);
    syncing.join();
  }

  @Test
  void trimThatTheServerLacksSendsNothingAndLeavesTheLogAlone() throws Exception {
    connect(ALL_ABILITIES & ~32);
    Task writing = Task.start(() -> device.write(0, ByteBuffer.wrap(pageOf(1))));
    answer(WRITE, 0, 1, 0);
    writing.join();
    startErasing(TRIM, 8).join();
    assertThat(server.unreadBytes()).isZero();
    server.negotiate(ALL_ABILITIES & ~32);
    assertThat(server.expect(WRITE).data()).isEqualTo(pageOf(1));
  }

  @Test
  void whatATrimLeftIsFlushedBeforeItIsRead() throws Exception {
    connect(ALL_ABILITIES);
    Task trimming = startErasing(TRIM, 2);
    answer(TRIM, 0, 2, 0);
    trimming.join();
    for (int page : new int[] {2, 1}) {
      Task reading = Task.start(() -> device.read((long) page * PAGE, ByteBuffer.allocate(PAGE)));
      if (page < 2) {
        answer(FLUSH, 0, 0, 0);
      }
      server.data(server.expect(READ), true, (long) page * PAGE, pageOf(3));
      reading.join();
    }
  }

  @Test
  void edgesOfATrimAreLeftAsTheyAre() throws Exception {
    Path log = folder.resolve("log");
    String arguments =
        "--filter=log --filter=blocksize-policy memory 1M blocksize-minimum=16K"
            + " blocksize-preferred=16K logfile="
            + log;
    try (Peer peer = Peer.nbdkit(folder, (Object[]) arguments.split(" "))) {
      device = RemoteDevice.open(peer.uri, false, LONG);
      assertThat(device.tryTrim(PAGE, 8 * PAGE)).isTrue();
      assertThat(device.tryTrim(PAGE, PAGE)).isTrue();
    }
    assertThat(Files.readString(log))
        .containsPattern("Trim .* offset=0x4000 count=0x4000")
        .doesNotContain("Write id", "Zero id", "Read id");
  }

  @Test
  void blockStatusAsksForWholeSectors() throws Exception {
    Path log = folder.resolve("log");
    try (Peer peer = Peer.nbdkit(folder, "--filter=log", "memory", "1M", "logfile=" + log)) {
      device = RemoteDevice.open(peer.uri, false, LONG);
      assertThat(device.extentAt(600, 500)).isEqualTo(new Extent(500, true));
    }
    assertThat(Files.readString(log)).containsPattern("Extents .* offset=0x200 count=0x400");
  }
}
