package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.NbdClient.BLOCK_STATUS;
import static io.pagewell.testing.NbdClient.FLUSH;
import static io.pagewell.testing.NbdClient.READ;
import static io.pagewell.testing.NbdClient.request;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.BlockCache;
import io.pagewell.Caches;
import io.pagewell.internal.export.Export;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.NbdClient.OptionReply;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Served;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Clients choose among exports, and one export's trouble is no other's. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SeveralExportsTest {
  private static final int MIB = 1 << 20;
  private static final int ERR_POLICY = 0x80000002;
  private static final int ERR_UNKNOWN = 0x80000006;
  private static final int EINVAL = 22;
  private static final int CONNECTIONS = 4;

  /** Its limits in time are so long that none can end a wait that a test provokes. */
  private final Rig rig =
      new Rig(Caches.ofPages(1024), new Limits(CONNECTIONS, 32 * MIB, 600_000, 600_000));

  private final ScriptedDevice device = new ScriptedDevice(Rig.SIZE / PAGE);
  private final Export export = attach("b", device);
  private final CompletableFuture<Boolean> recovery = new CompletableFuture<>();
  private final AtomicInteger hungCalls = new AtomicInteger();

  SeveralExportsTest() throws IOException {}

  private Export attach(String name, ScriptedDevice store) throws IOException {
    return Served.attach(rig.exports, name, BlockCache.builder().pool(rig.pool).open(store));
  }

  private void hang() {
    hungCalls.incrementAndGet();
    recovery.join();
  }

  @AfterEach
  void stop() throws IOException {
    recovery.complete(true);
    rig.close();
  }

  private static String text(OptionReply reply) {
    return UTF_8.decode(reply.data()).toString();
  }

  @Test
  void theListHasEachExportAndEachNameLeadsToItsOwnDisk() throws IOException {
    attach("dísk/3", new ScriptedDevice(3));
    NbdClient lister = rig.dial().greet(3).sendOption(3, new byte[0]);
    List<String> names = new ArrayList<>();
    for (OptionReply reply; (reply = lister.optionReply()).type() == 2; ) {
      assertThat(reply.data().getInt()).isEqualTo(reply.data().remaining());
      names.add(text(reply));
    }
    assertThat(names).containsExactly("", "b", "dísk/3");

    lister.sendOption(1, "dísk/3".getBytes(UTF_8));
    assertThat(lister.receive(10).getLong()).isEqualTo(3 * PAGE);
    lister.write(0, pageOf(3));
    rig.connect("b").write(0, pageOf(2));
    assertThat(rig.connect().read(0, PAGE)).isEqualTo(pageOf(0));
    assertThat(rig.connect("b").read(0, PAGE)).isEqualTo(pageOf(2));
    assertThat(lister.read(0, PAGE)).isEqualTo(pageOf(3));
  }

  @Test
  void anUnknownNameIsRefusedWithThoseThatExist() throws IOException {
    NbdClient client = rig.dial().greet(3);
    OptionReply refusal = client.tryGo("c");
    assertThat(refusal.type()).isEqualTo(ERR_UNKNOWN);
    assertThat(text(refusal)).contains("no export 'c'", "'b'");
    assertThat(client.go("b").read(0, 1)).containsOnly(0);
  }

  @Test
  void blockStatusThatWasSelectedForOneExportIsNotGivenOnAnother() throws IOException {
    for (String name : List.of("b", "")) {
      NbdClient client = rig.dial().greet(3).sendOption(8, new byte[0]);
      client.optionReply();
      ByteBuffer selection = ByteBuffer.allocate(28).putInt(1).put((byte) 'b').putInt(1).putInt(15);
      client.sendOption(10, selection.put("base:allocation".getBytes(UTF_8)).array());
      client.optionReply();
      client.optionReply();
      assertThat(client.go(name).call(BLOCK_STATUS, 0, 0, PAGE))
          .isEqualTo(name.isEmpty() ? EINVAL : 0);
    }
  }

  @Test
  void requestsSentBehindTheLastOptionAreAnsweredAfterIt() throws IOException {
    rig.connect();
    for (int writes = 0; writes < 2; writes++) {
      NbdClient hasty = rig.dial().greet(3);
      ByteBuffer all = ByteBuffer.allocate(16 + writes * (28 + PAGE) + 28);
      all.put(NbdClient.option(1, new byte[0]));
      if (writes > 0) {
        all.put(request(NbdClient.WRITE, 0, 7, 0, PAGE)).put(pageOf(1));
      }
      hasty.send(all.put(request(NbdClient.DISC, 0, 0, 0, 0)).array());
      assertThat(hasty.receive(10).getLong()).isEqualTo(Rig.SIZE);
      assertThat(hasty.awaitHangUp()).isEqualTo(16L * writes);
    }
    assertThat(rig.connect().read(0, PAGE)).isEqualTo(pageOf(1));
  }

  @Test
  void aWriteThatHangsHoldsUpNoneToTheSameBytesOfAnotherExport() throws Exception {
    device.onRead = this::hang;
    rig.connect("b").sendWrite(1, 0, 1, new byte[1]);
    Task.await("it hangs", () -> hungCalls.get() > 0);
    assertThat(rig.connect().write(0, pageOf(1))).isZero();
  }

  @Test
  void exportsThatHangWithAllTheRequestMemoryHoldUpNoOther() throws Exception {
    ScriptedDevice third = new ScriptedDevice(Rig.SIZE / PAGE);
    attach("c", third);
    for (ScriptedDevice store : List.of(device, third)) {
      store.onRead = this::hang;
      NbdClient client = rig.connect(store == device ? "b" : "c");
      client.send(request(READ, 0, 1, 0, 32 * MIB));
      client.send(request(READ, 0, 2, 32 * MIB, 32 * MIB));
      Task.await("it has its memory", () -> !store.calls.isEmpty());
    }

    NbdClient healthy = rig.connect();
    assertThat(healthy.write(0, new byte[8 * MIB])).isZero();
    assertThat(healthy.read(0, 32 * MIB)).hasSize(32 * MIB);
    assertThat(healthy.call(FLUSH, 0, 0, 0)).isZero();
  }

  @Test
  void clientsThatKeepComingBackToAHungExportUseUpOnlyItsConnections() throws Exception {
    device.onRead = this::hang;
    for (int i = 1; i <= CONNECTIONS; i++) {
      int calls = i;
      try (NbdClient client = rig.connect("b")) {
        client.send(request(READ, 0, 1, i * (long) MIB, PAGE));
        Task.await("it hangs", () -> hungCalls.get() == calls);
      }
    }
    NbdClient late = rig.dial().greet(3);
    assertThat(late.tryGo("b").type()).isEqualTo(ERR_POLICY);

    assertThat(late.go("").read(0, 1)).containsOnly(0);
    for (int i = 1; i < CONNECTIONS; i++) {
      assertThat(rig.connect().read(0, 1)).containsOnly(0);
    }
  }

  /** With checks across exports, the fifth newcomer would wait for room to read the backlog. */
  @Test
  void newcomersNeitherWaitForAnotherExportsStalledClientNorEndIt() throws Exception {
    device.onSync = this::hang;
    NbdClient stalled = rig.connect("b");
    int requests = 1025 + 48;
    Task sending =
        Task.start(
            () -> {
              for (int i = 0; i < 1025; i++) {
                stalled.send(request(FLUSH, 0, i, 0, 0));
              }
              for (int i = 1025; i < requests; i++) {
                stalled.sendWrite(i, 0, 0, new byte[MIB]);
              }
            });
    Task.await("it hangs", () -> hungCalls.get() > 0);
    Export healthy = rig.exports.get("");
    for (int i = 0; i < 10; i++) {
      rig.connect().close();
      Task.await("it has left", () -> healthy.clients() == 0);
    }

    recovery.complete(true);
    for (int i = 0; i < requests; i++) {
      assertThat(stalled.reply().error()).isZero();
    }
    sending.join();
  }

  @Test
  void anExportIsDetachedOnlyWithoutClientsAndWithItsDataStored() throws Exception {
    NbdClient client = rig.connect("b");
    device.onWrite = ScriptedDevice.failWith(new IOException("no cable"));
    client.write(0, pageOf(1));
    assertThatThrownBy(() -> rig.exports.detach(export, true)).hasMessageContaining("1 client");
    assertThat(client.write(PAGE, pageOf(2))).isZero();
    client.close();
    Task.await("it has left", () -> export.clients() == 0);
    assertThatThrownBy(() -> rig.exports.detach(export, true))
        .hasMessageContainingAll("stays attached", "no cable");
    try (NbdClient again = rig.connect("b")) {
      assertThat(again.read(0, PAGE)).isEqualTo(pageOf(1));
    }

    Task.await("it has left", () -> export.clients() == 0);
    device.onWrite = ScriptedDevice.NOTHING;
    device.onSync = this::hang;
    Task detaching = Task.start(() -> rig.exports.detach(export, true));
    Task.await("it flushes", () -> hungCalls.get() > 0);
    assertThat(text(rig.dial().greet(3).tryGo("b"))).contains("being detached");
    rig.exports.detach(attach("c", new ScriptedDevice(1)), true);
    recovery.complete(true);
    detaching.join();
    assertThat(device.page(1)).isEqualTo(pageOf(2));
    assertThat(device.calls).endsWith("sync", "close");
    assertThat(text(rig.dial().greet(3).tryGo("b"))).contains("no export 'b'");
  }

  @Test
  void aStopStoresAndClosesTheOtherExportsWhileOneHangs() throws Exception {
    rig.device.onSync = this::hang;
    rig.connect().send(request(FLUSH, 0, 1, 0, 0));
    rig.connect("b").write(0, pageOf(1));
    Task.await("it hangs", () -> hungCalls.get() > 0);

    rig.exports.startToClose();
    Task stopping = Task.start(rig.server::close);
    Task.await("the other is closed", () -> device.calls.contains("close"));
    assertThat(device.page(0)).isEqualTo(pageOf(1));
    assertThat(rig.device.calls).doesNotContain("close");
    recovery.complete(true);
    stopping.join();
  }
}
