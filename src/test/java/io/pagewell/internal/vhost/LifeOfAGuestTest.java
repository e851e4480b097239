package io.pagewell.internal.vhost;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.GuestQueue.IN;
import static io.pagewell.testing.GuestQueue.IOERR;
import static io.pagewell.testing.GuestQueue.OK;
import static io.pagewell.testing.GuestQueue.OUT;
import static io.pagewell.testing.Monitor.payload;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.os.Handle;
import io.pagewell.internal.os.SharedMapping;
import io.pagewell.internal.os.UnixSocket;
import io.pagewell.testing.Data;
import io.pagewell.testing.Gate;
import io.pagewell.testing.Guest;
import io.pagewell.testing.GuestQueue;
import io.pagewell.testing.GuestQueue.Offered;
import io.pagewell.testing.GuestQueue.Part;
import io.pagewell.testing.Monitor;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LifeOfAGuestTest {
  private static final long REPLY_ACK_CONFIG_AND_SLOTS = 1 << 3 | 1 << 9 | 1 << 15;

  private final ScriptedDevice device = new ScriptedDevice(1024);
  @TempDir Path folder;

  @Test
  void aPauseWaitsForRequestsInFlightAndLeavesLaterOnesForTheResume() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      Gate gate = new Gate();
      device.onRead = gate;
      Offered held = queue.start(IN, 0, guest.room(PAGE));
      gate.awaitArrival();
      guest.monitor.send(Monitor.GET_VRING_BASE, payload(0, 0));
      gate.open();
      assertThat(guest.monitor.reply(Monitor.GET_VRING_BASE).getInt(4)).isOne();
      assertThat(queue.usedIndex()).isOne();
      assertThat(queue.await(held)).isEqualTo(OK);

      Offered late = queue.start(OUT, 0, guest.part(pageOf(1), false));
      assertThat(guest.stopQueue(0)).isOne();
      guest.resume();
      assertThat(queue.await(late)).isEqualTo(OK);
      guest.reboot();
      assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(1));
    }
  }

  @Test
  void memoryComesAndGoesButNeverFromUnderARequest() throws Exception {
    long start = Guest.START + Guest.MEMORY_BYTES;
    long sizeBytes = 5L << 30;
    byte[] region = payload(0L, Guest.region(start, sizeBytes, 0));
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest();
        Handle file = Handle.memoryFile("more", sizeBytes);
        SharedMapping more = new SharedMapping(file, 0, sizeBytes)) {
      GuestQueue queue = guest.boot(backend.socket);
      byte[] content = Data.random(1, PAGE);
      device.write(8L * PAGE, ByteBuffer.wrap(content));
      queue.write(0, pageOf(1));
      Part across = new Part(start - 512, PAGE, true);
      Part far = new Part(start + sizeBytes - PAGE, PAGE, true);
      assertThat(queue.request(IN, 0, across)).isEqualTo(IOERR);

      guest.monitor.order(Monitor.ADD_MEM_REG, region, file);
      assertThat(guest.monitor.tryOrder(Monitor.ADD_MEM_REG, region, file)).as("twice").isFalse();
      assertThat(queue.request(IN, 0, across)).isEqualTo(OK);
      assertThat(more.buffer(0, PAGE - 512)).isEqualTo(ByteBuffer.wrap(pageOf(1), 0, PAGE - 512));

      Gate gate = new Gate();
      device.onRead = gate;
      Offered held = queue.start(IN, 64, far);
      gate.awaitArrival();
      guest.monitor.send(Monitor.REM_MEM_REG, region);
      Thread.sleep(50);
      gate.open();
      assertThat(guest.monitor.reply(Monitor.REM_MEM_REG).getLong()).isZero();
      assertThat(more.buffer(sizeBytes - PAGE, PAGE)).isEqualTo(ByteBuffer.wrap(content));
      assertThat(queue.await(held)).isEqualTo(OK);
      assertThat(queue.request(IN, 0, far)).isEqualTo(IOERR);
    }
  }

  /** QEMU changes a region by removing it and adding it again. */
  @Test
  void aQueueWaitsWhileTheMemoryOfItsRingsIsAway() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      guest.monitor.order(Monitor.REM_MEM_REG, payload(0L, Guest.mainRegion()));
      Offered request = queue.start(IN, 0, guest.room(PAGE));
      guest.monitor.order(Monitor.ADD_MEM_REG, payload(0L, Guest.mainRegion()), guest.file);
      assertThat(queue.await(request)).isEqualTo(OK);
    }
  }

  @Test
  void aMonitorThatIsKilledMakesWayOnceItsRequestsHaveEnded() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest second = new Guest()) {
      Gate gate = new Gate();
      device.onRead = gate;
      try (Guest first = new Guest()) {
        first.boot(backend.socket).start(OUT, 0, first.part(Data.filled(512, 1), false));
        gate.awaitArrival();
      }
      Task boot = Task.start(() -> second.boot(backend.socket));
      gate.open();
      boot.join();
      assertThat(second.queues.get(0).read(0, 512)).isEqualTo(Data.filled(512, 1));
      assertThat(backend.export.clients()).isOne();
    }
  }

  @Test
  void theSocketIsForItsOwnerAndForOneMonitorAtATime() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(backend.socket)))
          .isEqualTo("rw-------");
      GuestQueue queue = guest.boot(backend.socket);
      try (Monitor second = new Monitor(backend.socket)) {
        second.awaitHangUp();
      }
      queue.write(0, pageOf(1));
    }
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void aRunningGuestIsToldOfANewSize() throws Exception {
    Path image = Data.sparseFile(folder.resolve("disk.img"), 1 << 20);
    try (Backend backend = new Backend(folder, "", Backend.builder().open(image));
        Guest guest = new Guest();
        UnixSocket listener = UnixSocket.listen(folder.resolve("channel"));
        Monitor channel = new Monitor(folder.resolve("channel"));
        UnixSocket farEnd = listener.accept()) {
      GuestQueue queue = guest.boot(backend.socket);
      guest.monitor.order(Monitor.SET_BACKEND_REQ_FD, payload(), farEnd.handle());
      assertThat(queue.tryRead(1 << 20)).isEqualTo(IOERR);
      backend.cache.setSize(2 << 20);
      backend.server.onResized();
      assertThat(channel.read(12)).isEqualTo(ByteBuffer.wrap(payload(2, 1, 0)));
      assertThat(guest.monitor.config().getLong(0)).isEqualTo(4096);
      assertThat(queue.tryRead(1 << 20)).isEqualTo(OK);

      guest.stopQueue(0);
      backend.cache.setSize(3 << 20);
      backend.server.onResized();
      guest.monitor.ask(Monitor.GET_FEATURES);
      assertThat(channel.socket.receive(ByteBuffer.allocateDirect(12), List.of()))
          .as("bytes sent to a monitor whose guest is paused")
          .isZero();
      guest.resume();
      assertThat(channel.read(12)).isEqualTo(ByteBuffer.wrap(payload(2, 1, 0)));
    }
  }

  /** It sets the features first, and never reads the switch for the write cache again. */
  @Test
  void theMessagesOfLibblkioAreServed() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      Monitor monitor = guest.connect(backend.socket, REPLY_ACK_CONFIG_AND_SLOTS | 1);
      monitor.order(Monitor.SET_FEATURES, payload(guest.features));
      assertThat(monitor.ask(Monitor.GET_QUEUE_NUM).getLong()).isEqualTo(256);
      assertThat(monitor.config().getLong(0)).isEqualTo(8192);
      monitor.order(Monitor.ADD_MEM_REG, payload(0L, Guest.mainRegion()), guest.file);
      guest.startQueue(0);
      guest.queues.get(0).write(0, pageOf(1));
      assertThat(device.calls).isEmpty();
    }
  }

  @Test
  void aClientThatNeverReadsTheConfigurationHasAWriteCache() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      guest.keepsInflightRegion = false;
      guest.features &= ~Guest.PROTOCOL_FEATURES;
      guest.connect(backend.socket, 0);
      guest.resume();
      guest.queues.get(0).write(0, pageOf(1));
      assertThat(device.calls).isEmpty();
    }
  }

  /** It asks for the configuration at 0x100, and pauses by disabling the queues. */
  @Test
  void theMessagesOfCloudHypervisorAreServed() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      Monitor monitor = guest.connect(backend.socket, REPLY_ACK_CONFIG_AND_SLOTS | 1 | 1 << 12);
      ByteBuffer reply = monitor.ask(Monitor.GET_CONFIG, 0x100, 60, 1, new byte[60]);
      assertThat(reply.slice(0, 20)).isEqualTo(ByteBuffer.wrap(payload(0x100, 60, 1, 8192L)));
      guest.resume();
      GuestQueue queue = guest.queues.get(0);
      queue.write(0, pageOf(1));
      monitor.order(Monitor.SET_VRING_ENABLE, payload(0, 0));
      Offered request = queue.start(IN, 0, guest.room(PAGE));
      monitor.config();
      assertThat(queue.usedIndex()).isOne();
      monitor.order(Monitor.SET_VRING_ENABLE, payload(0, 1));
      assertThat(queue.await(request)).isEqualTo(OK);
    }
  }

  /** It wants no acknowledgements, and keeps no in-flight region. */
  @Test
  void theMessagesOfFirecrackerAreServed() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      guest.features = 1L << 32 | Guest.PROTOCOL_FEATURES | Guest.EVENT_INDEX | Guest.FLUSH;
      guest.keepsInflightRegion = false;
      assertThat(guest.connect(backend.socket, 1 << 9).config().getLong(0)).isEqualTo(8192);
      guest.resume();
      guest.queues.get(0).write(0, pageOf(1));
      assertThat(guest.queues.get(0).read(0, PAGE)).isEqualTo(pageOf(1));
    }
  }
}
