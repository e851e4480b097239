package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.NbdClient.FLUSH;
import static io.pagewell.testing.NbdClient.READ;
import static io.pagewell.testing.NbdClient.WRITE;
import static io.pagewell.testing.NbdClient.request;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.CacheBuilder;
import io.pagewell.Caches;
import io.pagewell.testing.Gate;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.Semaphore;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UnrulyClientTest {
  private static final int MIB = 1 << 20;

  private final CacheBuilder cache = Caches.ofPages(512);

  @Test
  void aConnectionPastTheLimitIsRefusedUntilAnotherLeaves() throws Exception {
    try (Rig export = new Rig(cache, new Limits(2, 64 * MIB, 60_000, 60_000))) {
      NbdClient first = export.connect();
      NbdClient second = export.connect();
      assertThat(export.dial().awaitHangUp()).isZero();
      assertThat(second.read(0, 1)).containsOnly(0);

      first.close();
      Task.await(
          "a client is greeted", () -> export.dial().channel.read(ByteBuffer.allocate(1)) == 1);
    }
  }

  @Test
  void aHandshakeThatDragsOnIsEndedAndAnIdleSessionIsNot() throws IOException {
    try (Rig export = new Rig(cache, new Limits(8, 64 * MIB, 1_500, 60_000))) {
      NbdClient idle = export.connect();
      assertThat(export.dial().greet(3).awaitHangUp()).isZero();
      assertThat(idle.read(0, 1)).containsOnly(0);
    }
  }

  @Test
  void anOversizedOptionIsRefusedBeforeItIsSent() throws IOException {
    try (Rig export = new Rig()) {
      NbdClient client = export.dial().greet(3);
      client.send(ByteBuffer.wrap(NbdClient.option(7, new byte[0])).putInt(12, -1).array());

      assertThat(client.optionReply().type()).isEqualTo(0x80000009);
      assertThat(client.awaitHangUp()).isZero();
    }
  }

  @Test
  void aWriteThatNeverArrivesWholeChangesNothing() throws Exception {
    try (Rig export = new Rig()) {
      NbdClient stalled = export.connect();
      stalled.send(request(WRITE, 0, 1, 0, 2 * PAGE));
      stalled.send(pageOf(1));
      assertThat(export.connect().read(0, PAGE)).isEqualTo(pageOf(0));

      stalled.channel.shutdownOutput();
      assertThat(stalled.awaitHangUp()).isZero();
      assertThat(export.connect().read(0, PAGE)).isEqualTo(pageOf(0));
    }
  }

  @Test
  void aClientThatNeverReadsIsServedOnlyUpToItsLimitAndThenInFull() throws Exception {
    try (Rig export = new Rig(cache, Limits.DEFAULT)) {
      NbdClient deaf = export.connect();
      deaf.send(repeated(200, i -> request(READ, 0, i, 0, MIB)));
      Task.await("it has its 65 MiB", () -> export.cache.stats().accesses() >= 65 * 256);

      NbdClient other = export.connect();
      assertThat(other.read(0, 4 * MIB)).hasSize(4 * MIB);
      assertThat(export.cache.stats().accesses()).isEqualTo((65 + 4) * 256);
      for (int i = 0; i < 200; i++) {
        assertThat(deaf.reply().error()).isZero();
        deaf.receive(MIB);
      }
    }
  }

  @Test
  void everyClientIsGreetedWhileOthersLeave() throws Exception {
    try (Rig export = new Rig()) {
      Task.runAll(
          8,
          thread -> {
            for (int i = 0; i < 250; i++) {
              try (NbdClient client = NbdClient.connect(export.socket)) {
                assertThat(client.read(0, PAGE)).hasSize(PAGE);
              }
            }
          });
    }
  }

  @Test
  void requestsPastTheLimitWaitTheirTurn() throws Exception {
    try (Rig export = new Rig()) {
      NbdClient client = export.connect();
      Gate gate = new Gate();
      export.device.onSync = gate;
      export.cache.prefetch(0, PAGE);
      client.send(repeated(1025, i -> request(i < 1024 ? FLUSH : READ, 0, i, 0, 0)));
      gate.awaitArrival();
      assertThat(export.connect().read(0, 1)).containsOnly(0);
      gate.open();

      assertThat(client.reply().cookie()).as("the hit has waited for a flush").isLessThan(1024);
      for (int i = 0; i < 1024; i++) {
        assertThat(client.reply().error()).isZero();
      }
    }
  }

  @Test
  void clientsThatSitOnTheSharedMemoryAreClosedWhenAnotherNeedsIt() throws IOException {
    try (Rig export = new Rig(cache, new Limits(8, 32 * MIB, 60_000, 300))) {
      NbdClient stalled = export.connect();
      stalled.send(request(WRITE, 0, 1, 0, 16 * MIB));
      stalled.send(new byte[MIB]);
      NbdClient deaf = export.connect();
      assertThat(deaf.call(READ, 0, 0, 16 * MIB)).isZero();

      NbdClient other = export.connect();
      assertThat(other.read(0, MIB)).hasSize(MIB);
      assertThat(other.read(0, 32 * MIB)).hasSize(32 * MIB);
      assertThat(stalled.awaitHangUp()).isZero();
      assertThat(deaf.awaitHangUp()).isLessThan(16 * MIB);
    }
  }

  @Test
  void aDroppedConnectionsWriteCannotLandAfterALaterOnes() throws Exception {
    try (Rig export = new Rig()) {
      // The old write is stuck on the load of its first page, and has yet to reach its second.
      Gate gate = new Gate();
      export.device.onRead = gate;
      NbdClient old = export.connect();
      old.sendWrite(1, 0, PAGE - 1, new byte[PAGE + 1]);
      gate.awaitArrival();
      old.close();

      NbdClient later = export.connect();
      later.sendWrite(2, 0, PAGE, pageOf(2));
      later.sendWrite(3, 0, 5 * PAGE, pageOf(3));
      assertThat(later.reply().cookie()).as("the write elsewhere is not held up").isEqualTo(3);
      gate.open();
      assertThat(later.reply().cookie()).isEqualTo(2);
      assertThat(later.read(PAGE, PAGE)).isEqualTo(pageOf(2));
    }
  }

  /** A client that left in good order is owed its writes; one that vanished must not get them. */
  @ParameterizedTest
  @CsvSource({"false,true,2", "false,false,2", "true,true,1"})
  void writesThatWaitInADroppedConnectionNeverStartAfterALaterOnes(
      boolean saysGoodbye, boolean leavesFirst, int finalValue) throws Exception {
    try (Rig export = new Rig()) {
      // The flushes fill the old connection's allowance, so its write waits unread.
      Gate gate = new Gate();
      export.device.onSync = gate;
      NbdClient old = export.connect();
      export.cache.prefetch(0, PAGE);
      old.send(repeated(1025, i -> request(FLUSH, 0, i, 0, 0)));
      old.sendWrite(2, 0, 0, pageOf(1));
      old.send(saysGoodbye ? request(NbdClient.DISC, 0, 0, 0, 0) : new byte[0]);
      gate.awaitArrival();
      if (leavesFirst) {
        old.channel.shutdownOutput();
      }

      NbdClient later = export.connect();
      old.channel.shutdownOutput();
      // Any newcomer is greeted only once the server has looked at the other sockets.
      export.connect();
      assertThat(later.write(0, pageOf(2))).isZero();
      gate.open();
      old.awaitHangUp();
      assertThat(later.read(0, PAGE)).isEqualTo(pageOf(finalValue));
    }
  }

  @Test
  void oneClientsStuckRequestsStarveNoOtherAndKeepItsPlaceWhenItLeaves() throws Exception {
    try (Rig export = new Rig(cache, new Limits(2, 64 * MIB, 60_000, 60_000))) {
      Semaphore stuck = new Semaphore(0);
      export.device.onRead = stuck::acquireUninterruptibly;
      NbdClient greedy = export.connect();
      NbdClient other = export.connect();
      greedy.send(repeated(500, i -> request(NbdClient.CACHE, 0, i, (i + 1L) * PAGE, PAGE)));
      Task.await("it has its share", () -> stuck.getQueueLength() == 32);
      export.device.onRead = ScriptedDevice.NOTHING;
      assertThat(other.read(0, 1)).containsOnly(0);

      // An answer that it will never read makes its leaving a reset.
      greedy.send(request(READ, 0, 1, 0, 1));
      greedy.receive(1);
      greedy.close();
      for (int i = 0; i < 20; i++) {
        Thread.sleep(5);
        assertThat(export.dial().awaitHangUp()).isZero();
      }
      stuck.release(32);
      Task.await(
          "a client is greeted", () -> export.dial().channel.read(ByteBuffer.allocate(1)) == 1);
      assertThat(export.cache.stats().prefetchedPages()).isEqualTo(32);
    }
  }

  private static byte[] repeated(int count, IntFunction<byte[]> request) {
    ByteBuffer requests = ByteBuffer.allocate(count * 28);
    for (int i = 0; i < count; i++) {
      requests.put(request.apply(i));
    }
    return requests.array();
  }
}
