package io.pagewell.internal.remote;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.filled;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.NbdClient.DISC;
import static io.pagewell.testing.NbdClient.FLUSH;
import static io.pagewell.testing.NbdClient.FUA;
import static io.pagewell.testing.NbdClient.READ;
import static io.pagewell.testing.NbdClient.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.pagewell.device.Extent;
import io.pagewell.internal.remote.ScriptedServer.Request;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.net.SocketException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class UnrulyServerTest {
  private static final Duration LONG = Duration.ofSeconds(50);
  private static final Duration SHORT = Duration.ofSeconds(1);

  private final ScriptedServer server = new ScriptedServer();
  private final byte[] page = pageOf(9);
  private RemoteDevice device;

  UnrulyServerTest() throws IOException {}

  private void connect(int flags, Duration timeout) throws Exception {
    Task opening = Task.start(() -> device = RemoteDevice.open(server.uri, false, timeout));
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

  private Task startRead() {
    return Task.start(() -> device.read(PAGE, ByteBuffer.wrap(page)));
  }

  private Task startWrite(int value) {
    return Task.start(() -> device.write(0, ByteBuffer.wrap(pageOf(value))));
  }

  private void write(int value) throws Exception {
    Task writing = startWrite(value);
    answerWrite(value);
    writing.join();
  }

  private void answerWrite(int value) throws IOException {
    Request request = server.expect(WRITE);
    assertThat(request.data()).isEqualTo(pageOf(value));
    server.reply(request, 0);
  }

  private void sync() throws Exception {
    Task syncing = Task.start(device::sync);
    server.reply(server.expect(FLUSH), 0);
    syncing.join();
  }

  @Test
  void chunksAndRepliesMayComeInAnyOrder() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    Task reading = startRead();
    Request read = server.expect(READ);
    server.data(read, false, PAGE + 3000, filled(PAGE - 3000, 2));
    write(5);
    server.data(read, false, PAGE, filled(1000, 1));
    server.hole(read, false, PAGE + 1000, 2000);
    server.chunk(read.cookie(), true, 0, 0);
    reading.join();
    ByteBuffer expected = ByteBuffer.allocate(PAGE).put(filled(1000, 1));
    assertThat(page).isEqualTo(expected.put(3000, filled(PAGE - 3000, 2)).array());
    assertThat(device.extentAt(1, 99)).isEqualTo(new Extent(99, false));
  }

  @ParameterizedTest
  @CsvSource({
    "gap, incomplete",
    "overlap, overlap",
    "before, outside",
    "beyond, outside",
    "far, outside",
    "cookie, no request",
    "simple, simple reply",
    "type, type 77",
    "noError, without an error",
    "shortError, too short",
    "garbage, not a reply"
  })
  void brokenReplyIsAnErrorAndTheNextReadWorks(String fault, String message) throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    Task reading = startRead();
    try {
      misanswer(server.expect(READ), fault);
    } catch (SocketException e) {
      assertThat(e).as("the client has seen enough").hasMessageMatching(".*(pipe|reset).*");
    }
    assertThatIOException().isThrownBy(reading::join).withMessageContainingAll("protocol", message);
    reading = startRead();
    server.negotiate(ScriptedServer.FLUSH_AND_FUA);
    server.data(server.expect(READ), true, PAGE, pageOf(4));
    reading.join();
    assertThat(page).isEqualTo(pageOf(4));
  }

  private void misanswer(Request read, String fault) throws IOException {
    switch (fault) {
      case "gap" -> server.hole(read, true, PAGE, PAGE - 1);
      case "overlap" -> {
        server.hole(read, false, PAGE, PAGE / 2);
        server.hole(read, true, PAGE, PAGE / 2);
      }
      case "before" -> server.hole(read, true, PAGE - 1, PAGE);
      case "beyond" -> server.hole(read, true, PAGE, -1);
      case "far" -> server.hole(read, true, Long.MAX_VALUE, PAGE);
      case "cookie" -> server.chunk(read.cookie() + 1, true, 0, 0);
      case "simple" -> server.reply(read, 0);
      case "type" -> server.chunk(read.cookie(), true, 77, 0);
      case "noError" -> {
        server.chunk(read.cookie(), true, 0x8001, 6);
        server.out.write(new byte[6]);
      }
      case "shortError" -> server.chunk(read.cookie(), true, 0x8001, 0);
      default -> server.out.write(new byte[20]);
    }
  }

  @Test
  void errorChunkFailsAReadThoughAllItsDataCame() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    Task reading = startRead();
    Request read = server.expect(READ);
    server.chunk(read.cookie(), false, 0x8001, 16);
    server.out.writeBytes("\0\0\0\5\0\12bad\nsector");
    server.data(read, true, PAGE, pageOf(1));
    assertThatIOException().isThrownBy(reading::join).withMessageEndingWith("error; bad sector");
  }

  @Test
  void nothingOvertakesAWriteThatTimedOut() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, SHORT);
    Task reading = startRead();
    Request read = server.expect(READ);
    Task older = startWrite(1);
    Request late = server.expect(WRITE);
    assertThatIOException().isThrownBy(reading::join).withMessageContaining("in time");
    assertThatIOException().isThrownBy(older::join);
    assertThatIOException().isThrownBy(startWrite(2)::join).withMessageContaining("still land");
    assertThat(server.unreadBytes()).as("no request, and no goodbye").isZero();

    server.data(read, true, PAGE, pageOf(1));
    server.reply(late, 0);
    server.expect(DISC);
    assertThat(page).as("a buffer that its owner has back").isEqualTo(pageOf(9));
    server.negotiate(ScriptedServer.FLUSH_AND_FUA);
  }

  @Test
  void failedFlushIsReportedAndItsChangesAreWrittenAgain() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    write(1);
    Task syncing = Task.start(device::sync);
    server.reply(server.expect(FLUSH), 5);
    assertThatIOException().isThrownBy(syncing::join).withMessageContaining("a flush");
    server.reply(server.expect(WRITE), 5);
    answerWrite(1);
    sync();
  }

  @Test
  void durableWriteIsMadeAgainIfOneBesideItFails() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    Task failing = Task.start(() -> device.tryWriteDurable(PAGE, ByteBuffer.wrap(pageOf(1))));
    Request first = server.expect(WRITE);
    Task other = Task.start(() -> device.tryWriteDurable(0, ByteBuffer.wrap(pageOf(2))));
    answerWrite(2);
    readElsewhere();
    assertThat(other.isDone()).isFalse();
    server.reply(first, 5);

    assertThatIOException().isThrownBy(failing::join);
    answerWrite(2);
    other.join();
  }

  @Test
  void readOfAnUnflushedChangeIsMadeAgainIfAFlushBesideItFails() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    write(1);
    Task syncing = Task.start(device::sync);
    Request flush = server.expect(FLUSH);
    Task reading = Task.start(() -> device.read(0, ByteBuffer.wrap(page)));
    server.data(server.expect(READ), true, 0, pageOf(0));
    readElsewhere();
    assertThat(reading.isDone()).isFalse();
    server.reply(flush, 5);

    assertThatIOException().isThrownBy(syncing::join);
    answerWrite(1);
    server.data(server.expect(READ), true, 0, pageOf(1));
    reading.join();
    assertThat(page).isEqualTo(pageOf(1));
  }

  /** It waits for no flush, and shows that the replies before it have arrived. */
  private void readElsewhere() throws Exception {
    Task reading = Task.start(() -> device.read(5 * PAGE, ByteBuffer.allocate(PAGE)));
    server.data(server.expect(READ), true, 5 * PAGE, pageOf(0));
    reading.join();
  }

  @Test
  void flushDoesNotCoverAWriteThatEndedAfterItBegan() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    write(1);
    Task syncing = Task.start(device::sync);
    Request flush = server.expect(FLUSH);
    write(2);
    server.reply(flush, 0);
    syncing.join();
    server.negotiate(ScriptedServer.FLUSH_AND_FUA);
    answerWrite(2);
    sync();
  }

  @Test
  void serverThatShutsDownIsLeftAndAskedAgain() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, LONG);
    Task writing = startWrite(1);
    server.reply(server.expect(WRITE), 108);
    server.expect(DISC);
    server.negotiate(ScriptedServer.FLUSH_AND_FUA | 256);
    answerWrite(1);
    writing.join();
  }

  @ParameterizedTest
  @CsvSource({"1, 0", "9, " + FUA})
  void serverWithoutFlushGetsFuaIfItHasThatAndNothingElse(int flags, int expected)
      throws Exception {
    connect(flags, LONG);
    Task writing = startWrite(1);
    Request request = server.expect(WRITE);
    server.reply(request, 0);
    writing.join();
    assertThat(request.flags()).isEqualTo(expected);
    assertThat(device.tryZero(0, PAGE, false)).isFalse();
    assertThat(device.tryTrim(0, PAGE)).as("done, with nothing sent").isTrue();
    device.sync();
    device.close();
    server.expect(DISC);
  }

  @Test
  void closeEndsAWaitForTheServersReturn() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, Duration.ofDays(1));
    Task reading = startRead();
    server.expect(READ);
    server.accept();
    device.close();
    assertThatIOException().isThrownBy(reading::join).withMessageContaining("closed");
  }

  @ParameterizedTest
  @CsvSource({
    "SSH-2.0-OpenSSH_9.2, not an NBD server",
    "NBDMAGIC0123456789, too old",
    "NBD, in time"
  })
  void otherServicesAreToldApart(String greeting, String message) throws Exception {
    Task opening = Task.start(() -> RemoteDevice.open(server.uri, false, SHORT));
    server.accept();
    server.out.write(greeting.getBytes("US-ASCII"));
    assertThatIOException().isThrownBy(opening::join).withMessageContaining(message);
  }

  @ParameterizedTest
  @CsvSource({
    "http://host/, must start with",
    "nbd:host:10809, must start with",
    "nbd:///disk, needs a host",
    "nbd://host:70000, a port",
    "nbd://me@host, user name",
    "nbd://me@a_host, user name",
    "nbd://a_host:0, a port",
    "nbd://a_host:x, needs a host",
    "nbd://host/a#b, %23",
    "nbd+unix:///disk, ?socket=PATH",
    "nbd+unix:///?socket=%00a, abstract",
    "nbd://host?socket=/s, leave out socket",
    "nbd://host?tls-certificates=/c, nbds://",
    "nbds://host?tls-verify-peer=0, leave out tls-verify-peer",
    "nbds://host?tls-hostname=a&tls-hostname=b, only once"
  })
  void badUriIsNamedWithItsRemedy(URI uri, String remedy) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> new Address(uri))
        .withMessageContainingAll(uri.toString(), remedy);
  }

  @ParameterizedTest
  @CsvSource({"nbd://h, ''", "NBD://h//a%20b, /a b", "nbds+unix:///a+b?socket=s, a+b"})
  void exportNameIsThePathWithoutItsFirstSlash(URI uri, String name) {
    assertThat(new Address(uri).exportName).isEqualTo(name);
  }
}
