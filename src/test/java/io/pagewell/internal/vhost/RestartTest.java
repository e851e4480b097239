package io.pagewell.internal.vhost;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.GuestQueue.FLUSH;
import static io.pagewell.testing.GuestQueue.IN;
import static io.pagewell.testing.GuestQueue.IOERR;
import static io.pagewell.testing.GuestQueue.OK;
import static io.pagewell.testing.GuestQueue.OUT;
import static io.pagewell.testing.Monitor.payload;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.CacheMode;
import io.pagewell.internal.os.UnixSocket;
import io.pagewell.testing.Data;
import io.pagewell.testing.Gate;
import io.pagewell.testing.Guest;
import io.pagewell.testing.GuestQueue;
import io.pagewell.testing.GuestQueue.Offered;
import io.pagewell.testing.GuestQueue.Part;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HexFormat;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One server follows another under a running guest. VhostIT kills a real one. */
class RestartTest {
  /** The header and the first queue's part. */
  private static final int REGION_BYTES = 64 + 64 + 1024;

  private final ScriptedDevice device = new ScriptedDevice(1024);
  @TempDir Path folder;
  private Backend backend;
  private Guest guest;
  private GuestQueue queue;

  @BeforeEach
  void boot() throws IOException {
    backend = new Backend(folder, device);
    guest = new Guest(2, 0);
    queue = guest.boot(backend.socket);
  }

  @AfterEach
  void stop() throws IOException {
    guest.close();
    backend.close();
  }

  private void restart() throws IOException {
    backend.close();
    startNext();
  }

  private void startNext() throws IOException {
    backend = new Backend(folder, device);
    guest.reconnect(backend.socket);
  }

  private void crash() throws IOException {
    crash(new Gate());
  }

  /**
   * Leaves the guest's memory and the in-flight region as a crash at this moment would.
   *
   * @param held is opened to let the server stop
   */
  private void crash(Gate held) throws IOException {
    ByteBuffer[] live = {guest.inflightRegion(REGION_BYTES), guest.at(Guest.START, 2 << 20)};
    byte[][] frozen = {new byte[live[0].limit()], new byte[live[1].limit()]};
    live[0].get(0, frozen[0]);
    live[1].get(0, frozen[1]);
    held.open();
    backend.close();
    live[0].put(0, frozen[0]);
    live[1].put(0, frozen[1]);
    startNext();
  }

  @Test
  void aCleanRestartLosesNothing() throws Exception {
    queue.write(0, pageOf(1));
    backend.close();
    Part room = guest.room(PAGE);
    Offered meanwhile = queue.start(IN, 0, room);
    startNext();
    assertThat(queue.await(meanwhile)).isEqualTo(OK);
    assertThat(guest.content(room)).isEqualTo(pageOf(1));
  }

  @Test
  void aCleanRestartLosesNothingWhileTheGuestIsPausedOrDisconnected() throws Exception {
    queue.write(0, pageOf(1));
    guest.stopQueue(0);
    restart();
    queue.write(PAGE, pageOf(2));
    guest.monitor.close();
    Task.await("the client has left", () -> backend.export.clients() == 0);
    restart();
    assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(1));
    assertThat(queue.read(PAGE, PAGE)).isEqualTo(pageOf(2));
  }

  @ParameterizedTest
  @ValueSource(strings = {"hit", "miss", "zeroes", "on another queue", "before a reboot"})
  void afterACrashWithAnUnflushedWriteEveryRequestFailsUntilAReboot(String kind) throws Exception {
    queue.write(0, pageOf(1));
    queue.flush();
    switch (kind) {
      case "hit" -> queue.write(0, pageOf(2));
      case "zeroes" ->
          queue.request(GuestQueue.WRITE_ZEROES, 0, guest.part(payload(0L, 1, 0), false));
      case "on another queue" -> guest.queues.get(1).write(0, pageOf(2));
      default -> queue.write(PAGE, pageOf(2));
    }
    if (kind.equals("before a reboot")) {
      guest.reboot();
    }
    crash();
    assertThat(queue.tryRead(0)).isEqualTo(IOERR);
    assertThat(queue.request(FLUSH, 0)).isEqualTo(IOERR);
    restart();
    assertThat(queue.tryWrite(0, pageOf(3))).isEqualTo(IOERR);
    guest.reboot();
    assertThat(queue.tryRead(0)).isEqualTo(OK);
  }

  @Test
  void aFlushCoversNoWriteThatEndsAfterItBegan() throws Exception {
    queue.write(0, pageOf(1));
    Gate gate = new Gate();
    device.onSync = gate;
    Offered flush = queue.start(FLUSH, 0);
    gate.awaitArrival();
    guest.queues.get(1).write(0, pageOf(2));
    gate.open();
    assertThat(queue.await(flush)).isEqualTo(OK);
    crash();
    assertThat(queue.tryRead(0)).isEqualTo(IOERR);
  }

  @Test
  void aStopThatCannotStoreTheWritesCountsAsACrash() throws Exception {
    queue.write(0, pageOf(1));
    device.onWrite = ScriptedDevice.failWith(new IOException("no space"));
    assertThat(queue.request(FLUSH, 0)).isEqualTo(IOERR);
    assertThatThrownBy(backend::close).hasMessageContaining("lost");
    device.onWrite = ScriptedDevice.NOTHING;
    startNext();
    assertThat(queue.tryRead(0)).isEqualTo(IOERR);
  }

  @Test
  void afterACrashThatLostNothingEachUnansweredRequestIsAnsweredOnce() throws Exception {
    queue.write(0, pageOf(1));
    queue.flush();
    Gate gate = new Gate();
    device.onRead = gate;
    Offered overtaken = queue.start(OUT, 80, guest.part(Data.filled(512, 2), false));
    gate.awaitArrival();
    assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(1));
    crash(gate);
    assertThat(queue.await(overtaken)).isEqualTo(OK);
    assertThat(queue.read(80 * 512, 512)).isEqualTo(Data.filled(512, 2));
    assertThat(guest.stopQueue(0)).isEqualTo(5);
    assertThat(queue.usedIndex()).isEqualTo(5);
  }

  @Test
  void aCrashIsHarmlessOnceUnflushedWritesHaveBeenWrittenBack() throws Exception {
    backend.cache.setMode(CacheMode.WRITE_THROUGH);
    queue.write(0, pageOf(1));
    Task.await("it has synced", () -> guest.inflightRegion(32).getLong(24) == 0);
    assertThat(device.calls).endsWith("write 0+1", "sync");
    crash();
    assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(1));
  }

  /** QEMU does not tell the next server, and the guest sends no flushes. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void theSwitchForTheWriteCacheOutlivesTheServer(boolean on) throws Exception {
    guest.switchWriteCache(on);
    crash();
    guest.reboot();
    device.calls.clear();
    queue.write(0, pageOf(1));
    assertThat(device.calls).hasSize(on ? 0 : 2);
  }

  @Test
  void withoutARegionAGuestGoesOnAfterAStopButNotAfterACrash() throws Exception {
    queue.flush();
    guest.keepsInflightRegion = false;
    restart();
    device.calls.clear();
    queue.write(0, pageOf(1));
    assertThat(device.calls).as("the switch is unknown").containsExactly("write 0+1", "sync");
    restart();
    assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(1));
    backend.close();
    UnixSocket.listen(backend.socket).close();
    startNext();
    assertThat(queue.tryRead(0)).isEqualTo(IOERR);
  }

  /**
   * A region of the first version. Its server was answering the request at descriptor 0, and died
   * just before or just after it had put that in the used ring.
   */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aRegionOfTheFirstVersionIsUnderstood(boolean answered) throws Exception {
    Offered request;
    if (answered) {
      request = queue.start(IN, 0, guest.room(PAGE));
      assertThat(queue.await(request)).isEqualTo(OK);
      backend.close();
    } else {
      backend.close();
      request = queue.start(IN, 0, guest.room(PAGE));
    }
    String header =
        "505756484f535401 02000000 00040000 0700000000000000 0000000000000000 0000400000000000 0200";
    guest.inflightRegion(REGION_BYTES).put(new byte[REGION_BYTES]).put(0, hex(header));
    guest.inflightRegion(REGION_BYTES).put(64, hex("01000000 01")).put(128, hex("01"));
    startNext();
    if (!answered) {
      assertThat(queue.await(request)).isEqualTo(OK);
    }
    queue.write(0, pageOf(1));
    assertThat(guest.stopQueue(0)).isEqualTo(2);
    assertThat(queue.usedIndex()).isEqualTo(2);
  }

  private static byte[] hex(String digits) {
    return HexFormat.of().parseHex(digits.replace(" ", ""));
  }
}
