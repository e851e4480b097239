package io.pagewell.internal.remote;

import static io.pagewell.internal.device.Transfer.Kind.WRITE_DURABLE;
import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.NbdClient.DISC;
import static io.pagewell.testing.NbdClient.FLUSH;
import static io.pagewell.testing.NbdClient.FUA;
import static io.pagewell.testing.NbdClient.READ;
import static io.pagewell.testing.NbdClient.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.pagewell.internal.device.Transfer.Kind;
import io.pagewell.internal.remote.ScriptedServer.Request;
import io.pagewell.internal.threads.Threads;
import io.pagewell.testing.Authority;
import io.pagewell.testing.Data;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One thread starts the transfers and also plays the server, so any wait in a start would hang. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class StartedTransfersTest {
  private static final Duration LONG = Duration.ofSeconds(50);

  @TempDir Path folder;
  private final ScriptedServer server = new ScriptedServer();
  private RemoteDevice device;

  StartedTransfersTest() throws IOException {}

  private void connect(int flags, long logBytes) throws Exception {
    Task opening =
        Task.start(
            () -> device = new RemoteDevice(server.uri, false, LONG, new LogBudget(logBytes)));
    server.negotiate(flags);
    opening.join();
  }

  private void connect() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, 1 << 20);
  }

  @AfterEach
  void close() throws IOException {
    Threads.startThrough(Thread::start);
    if (device != null) {
      device.close();
    }
    server.close();
  }

  private Pending start(Kind kind, int page) {
    return new Pending(kind, (long) page * PAGE, pageOf(page + 1)).startOn(device);
  }

  private Request expectWrite(int page) throws IOException {
    Request request = server.expect(WRITE);
    assertThat(request.offset()).isEqualTo((long) page * PAGE);
    assertThat(request.data()).isEqualTo(pageOf(page + 1));
    return request;
  }

  private void write(int page) throws Exception {
    Pending writing = start(Kind.WRITE, page);
    server.reply(expectWrite(page), 0);
    writing.join();
  }

  /** Shows that nothing else has been sent, and that the replies before it have arrived. */
  private void readElsewhere() throws Exception {
    Pending reading = start(Kind.READ, 99);
    server.data(server.expect(READ), true, 99 * PAGE, pageOf(7));
    assertThat(reading.join()).isEqualTo(pageOf(7));
  }

  @Test
  void syncAfterADurableWriteAsksTheServerNothing() throws Exception {
    connect();
    Pending writing = start(WRITE_DURABLE, 0);
    Request request = expectWrite(0);
    assertThat(request.flags()).isEqualTo(FUA);
    server.reply(request, 0);
    writing.join();
    assertThat(Pending.sync().startOn(device).hasEnded()).isTrue();
    readElsewhere();
  }

  @Test
  void durableWriteEndsEmptyWithoutFua() throws Exception {
    connect(1 | 4, 1 << 20);
    Pending writing = start(WRITE_DURABLE, 0);
    assertThat(writing.outcome()).isNull();
    assertThat(writing.countBytes).isZero();
    readElsewhere();
  }

  @Test
  void flushesAndDurableWritesTakeTurnsAndSyncsShareAFlush() throws Exception {
    connect();
    write(0);
    start(WRITE_DURABLE, 1);
    Request durable = expectWrite(1);
    Pending sync = Pending.sync().startOn(device);
    Pending otherSync = Pending.sync().startOn(device);
    Pending later = start(WRITE_DURABLE, 2);
    readElsewhere();
    server.reply(durable, 0);
    Request flush = server.expect(FLUSH);
    readElsewhere();
    assertThat(sync.hasEnded()).isFalse();
    server.reply(flush, 0);
    server.reply(expectWrite(2), 0);
    sync.join();
    otherSync.join();
    later.join();
    readElsewhere();
  }

  @Test
  void writesGoOnBesideTheFlushThatMakesRoomAndQueueWhenTheLogIsFull() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, 4 * PAGE);
    write(0);
    write(1);
    write(2);
    Request flush = server.expect(FLUSH);
    write(3);
    Pending queued = start(Kind.WRITE, 4);
    readElsewhere();
    server.reply(flush, 0);
    server.reply(expectWrite(4), 0);
    queued.join();

    server.expect(FLUSH);
    server.negotiate(ScriptedServer.FLUSH_AND_FUA);
    for (int page = 2; page <= 4; page++) {
      server.reply(expectWrite(page), 0);
    }
    readElsewhere();
  }

  @Test
  void writeThatWaitsForRoomFailsWithTheFlush() throws Exception {
    connect(ScriptedServer.FLUSH_AND_FUA, 2 * PAGE);
    write(0);
    write(1);
    Request flush = server.expect(FLUSH);
    Pending queued = start(Kind.WRITE, 2);
    server.reply(flush, 5);
    assertThat(queued.outcome()).isInstanceOf(IOException.class).hasMessageContaining("a flush");
  }

  @Test
  void transfersQueueInAnOutageThatEndsWithoutANewThread() throws Exception {
    List<Thread> threads = new CopyOnWriteArrayList<>();
    Threads.startThrough(
        thread -> {
          threads.add(thread);
          thread.start();
        });
    connect();
    write(0);
    server.accept();
    Pending queued = start(Kind.WRITE, 1);
    server.negotiate(ScriptedServer.FLUSH_AND_FUA);
    server.reply(expectWrite(0), 0);
    server.reply(expectWrite(1), 0);
    queued.join();

    Pending unanswered = start(Kind.READ, 2);
    device.close();
    assertThat(unanswered.failure).hasMessageContaining("closed");
    assertThat(threads).hasSize(2).noneMatch(Thread::isAlive);
    assertThat(start(Kind.READ, 2).failure).hasMessageContaining("closed");
  }

  @Test
  void openThatGetsOnlyOneThreadLeavesNothingBehind() throws Exception {
    List<Thread> threads = new CopyOnWriteArrayList<>();
    Threads.startThrough(
        thread -> {
          if (!threads.isEmpty()) {
            throw new OutOfMemoryError("unable to create native thread");
          }
          threads.add(thread);
          thread.start();
        });
    assertThatIOException().isThrownBy(this::connect).withMessageContaining("ulimit -u");
    server.expect(DISC);
    assertThat(threads).hasSize(1).noneMatch(Thread::isAlive);
  }

  @Test
  void anEndMayStartTheNextTransfer() throws Exception {
    connect();
    Pending sync = Pending.sync();
    Pending writing = new Pending(Kind.WRITE, 0, pageOf(1));
    writing.afterEnd = () -> sync.startOn(device);
    writing.startOn(device);
    server.reply(expectWrite(0), 0);
    server.reply(server.expect(FLUSH), 0);
    sync.join();
  }

  @Test
  void lateDataNeverReachesALargeBufferThatWasGivenBack() throws Exception {
    connect();
    int length = 256 << 10;
    Pending reading = new Pending(Kind.READ, 0, new byte[length]).startOn(device);
    Request read = server.expect(READ);
    start(Kind.WRITE, 100);
    Request write = expectWrite(100);
    start(Kind.READ, 101);
    server.chunk(server.expect(READ).cookie(), true, 0x8001, 6);
    server.out.writeBytes("\0\0\0\154\0\0");
    server.data(read, true, 0, Data.filled(length, 5));
    server.reply(write, 0);
    server.expect(DISC);
    device.close();
    assertThat(reading.outcome()).isNotNull();
    assertThat(reading.buffer().mismatch(ByteBuffer.allocate(length))).isEqualTo(-1);
  }

  /** More bytes than the socket takes, and more requests than there are cookies. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void frozenServerHoldsNoStartUpAndGetsEverythingInTheEnd(boolean tls) throws Exception {
    int large = 1 << 20;
    int pages = Exchanges.CAPACITY + 100;
    byte[] data = Data.random(1, 12 * large + pages * PAGE);
    Path image = Data.sparseFile(folder.resolve("disk.img"), data.length);
    List<Object> arguments = new ArrayList<>(List.of("file", image));
    String query = "";
    if (tls) {
      Authority authority = new Authority(folder.resolve("ca"));
      arguments.add(0, "--tls-certificates=" + authority.issue("server", "dns_name = localhost"));
      arguments.add(0, "--tls=require");
      query = "&tls-certificates=" + authority.folder();
    }
    try (Peer peer = Peer.nbdkit(folder, arguments.toArray())) {
      String uri = peer.uri.toString().replace("nbd+", tls ? "nbds+" : "nbd+") + query;
      device = new RemoteDevice(URI.create(uri), false, LONG, new LogBudget(16 * large));
      for (Kind kind : List.of(Kind.WRITE, Kind.READ)) {
        peer.signal("STOP");
        List<Pending> started = new ArrayList<>();
        for (int at = 0, length; at < data.length; at += length) {
          length = at < 12 * large ? large : PAGE;
          byte[] part = Arrays.copyOfRange(data, at, at + length);
          started.add(new Pending(kind, at, kind == Kind.READ ? new byte[length] : part));
          started.get(started.size() - 1).startOn(device);
        }
        peer.signal("CONT");
        for (Pending pending : started) {
          byte[] got = pending.join();
          int at = (int) pending.offsetBytes();
          assertThat(Arrays.mismatch(got, 0, got.length, data, at, at + got.length)).isEqualTo(-1);
        }
      }
      Pending.sync().startOn(device).join();
    }
    assertThat(Arrays.mismatch(Files.readAllBytes(image), data)).isEqualTo(-1);
  }
}
