package io.pagewell.internal.vhost;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.GuestQueue.DISCARD;
import static io.pagewell.testing.GuestQueue.FLUSH;
import static io.pagewell.testing.GuestQueue.GET_ID;
import static io.pagewell.testing.GuestQueue.IN;
import static io.pagewell.testing.GuestQueue.IOERR;
import static io.pagewell.testing.GuestQueue.OK;
import static io.pagewell.testing.GuestQueue.OUT;
import static io.pagewell.testing.GuestQueue.UNSUPP;
import static io.pagewell.testing.GuestQueue.WRITE_ZEROES;
import static io.pagewell.testing.Monitor.payload;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import com.sun.management.ThreadMXBean;
import io.pagewell.BlockCache;
import io.pagewell.internal.export.Command;
import io.pagewell.testing.Data;
import io.pagewell.testing.Gate;
import io.pagewell.testing.Guest;
import io.pagewell.testing.GuestQueue;
import io.pagewell.testing.GuestQueue.Offered;
import io.pagewell.testing.GuestQueue.Part;
import io.pagewell.testing.GuestQueue.Used;
import io.pagewell.testing.Monitor;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CountDownLatch;
import java.util.function.LongUnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RequestsTest {
  private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

  private final ScriptedDevice device = new ScriptedDevice(16_384);
  @TempDir Path folder;

  /** The disk is four times the cache, and the indexes of the rings wrap early on. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void queuesReadWhatTheyWroteHoweverTheDataIsCut(boolean eventIndex) throws Exception {
    int shareBytes = 4 << 20;
    byte[] model = Data.random(1, 4 * shareBytes);
    Path image = Files.write(folder.resolve("disk.img"), model);
    BlockCache cache = Backend.builder().capacityBytes(4 << 20).open(image);
    try (Backend backend = new Backend(folder, "", cache);
        Guest guest = new Guest(4, 65_500)) {
      guest.features &= eventIndex ? -1 : ~Guest.EVENT_INDEX;
      guest.boot(backend.socket);
      SplittableRandom random = new SplittableRandom(2);
      for (int step = 0; step < 200; step++) {
        List<Runnable> checks = new ArrayList<>();
        for (int number = 0; number < 4; number++) {
          int sectors = 1 + random.nextInt(step % 50 == 0 ? 7_000 : 100);
          int sector = (number * shareBytes + random.nextInt(shareBytes - 512 * sectors)) / 512;
          GuestQueue queue = guest.queues.get(number);
          checks.add(startRandomRequest(guest, queue, model, sector, sectors, random));
        }
        checks.forEach(Runnable::run);
      }
    }
    assertThat(Arrays.mismatch(Files.readAllBytes(image), model)).isEqualTo(-1);
  }

  private static Runnable startRandomRequest(
      Guest guest,
      GuestQueue queue,
      byte[] model,
      int anySector,
      int sectors,
      SplittableRandom random) {
    boolean write = random.nextBoolean();
    int grain = List.of(1, 512, PAGE).get(random.nextInt(3));
    int sector = grain == PAGE ? anySector & -8 : anySector;
    int start = 512 * sector;
    int end = start + 512 * sectors;
    if (write) {
      System.arraycopy(Data.random(random.nextLong(), end - start), 0, model, start, end - start);
    }
    List<Part> parts = new ArrayList<>();
    for (int at = start; at < end; ) {
      int length = Math.min(end - at, grain * (1 + random.nextInt(1 + 256 * sectors / grain)));
      byte[] content = Arrays.copyOfRange(model, at, at + length);
      parts.add(write ? guest.part(content, false) : guest.room(length));
      at += length;
    }
    queue.indirect = random.nextBoolean();
    Offered request = queue.start(write ? OUT : IN, sector, parts.toArray(Part[]::new));
    return () -> {
      Used used = assertDoesNotThrow(queue::awaitUsed);
      assertThat(used).isEqualTo(new Used(request.head(), write ? 1 : 512 * sectors + 1));
      assertThat(guest.at(request.statusAddress(), 1).get()).isEqualTo((byte) OK);
      ByteArrayOutputStream all = new ByteArrayOutputStream();
      parts.forEach(part -> all.writeBytes(guest.content(part)));
      assertThat(Arrays.mismatch(all.toByteArray(), 0, end - start, model, start, end))
          .isEqualTo(-1);
    };
  }

  @Test
  void theHeaderAndTheStatusMayShareDescriptorsWithTheData() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      byte[] whole = payload(GuestQueue.header(OUT, 8), pageOf(7));
      Part status = guest.room(1);
      Part first = guest.part(Arrays.copyOf(whole, 5), false);
      Part rest = guest.part(Arrays.copyOfRange(whole, 5, whole.length), false);
      queue.offer(queue.chain(List.of(first, rest, status)));
      queue.awaitUsed();
      Part room = guest.room(PAGE + 1);
      queue.offer(queue.chain(List.of(guest.part(GuestQueue.header(IN, 8), false), room)));
      queue.awaitUsed();
      assertThat(guest.content(status)).containsExactly(OK);
      assertThat(guest.content(room)).isEqualTo(payload(pageOf(7), new byte[] {OK}));
    }
  }

  @Test
  void aHitOvertakesAMissAndAFailedMissFailsAlone() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      queue.write(0, pageOf(1));
      Gate gate = new Gate();
      device.onRead =
          () -> {
            gate.run();
            throw new IOException("a bad sector");
          };
      Offered miss = queue.start(IN, 800, guest.room(PAGE), guest.room(PAGE));
      gate.awaitArrival();
      assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(1));
      gate.open();
      assertThat(queue.await(miss)).isEqualTo(IOERR);
      assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(1));
    }
  }

  @Test
  void missesBeyondTheLimitsOnRequestsAndBuffersWaitTheirTurn() throws Exception {
    int queues = 5 * Limits.WORKERS;
    CountDownLatch held = new CountDownLatch(1);
    device.onRead = () -> assertDoesNotThrow(() -> held.await());
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest(queues, 0)) {
      guest.boot(backend.socket);
      Part[] rooms = {guest.room(8 * PAGE), guest.room(8 * PAGE)};
      List<Offered> requests = new ArrayList<>();
      for (GuestQueue queue : guest.queues) {
        queue.indirect = true;
        for (int i = 0; i < GuestQueue.SIZE; i++) {
          requests.add(queue.start(IN, 128L * i, rooms));
        }
      }
      held.countDown();
      for (int i = 0; i < requests.size(); i++) {
        assertThat(guest.queues.get(i % queues).awaitUsed().length()).isEqualTo(16 * PAGE + 1);
      }
      assertThat(requests).allMatch(each -> guest.at(each.statusAddress(), 1).get() == OK);
    }
  }

  @Test
  void aWriteWaitsForAFlushUnlessTheGuestHasNoWriteCache() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      queue.write(0, pageOf(1));
      assertThat(device.calls).isEmpty();
      queue.flush();
      expectCalls("write 0+1", "sync");

      guest.switchWriteCache(false);
      assertThat(guest.monitor.config().get(32)).isZero();
      queue.write(0, pageOf(2));
      expectCalls("write 0+1", "sync");
      assertThat(queue.request(WRITE_ZEROES, 0, guest.part(payload(8L, 8, 1), false))).isZero();
      expectCalls("zero 1+1", "sync");

      guest.switchWriteCache(true);
      queue.write(0, pageOf(3));
      assertThat(device.calls).isEmpty();
    }
  }

  @Test
  void aGuestThatCannotFlushGetsEveryWriteDurable() throws Exception {
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      guest.features &= ~(Guest.FLUSH | Guest.CONFIG_WCE);
      GuestQueue queue = guest.boot(backend.socket);
      for (int missThenHit = 0; missThenHit < 2; missThenHit++) {
        queue.write(0, pageOf(missThenHit));
        expectCalls("write 0+1", "sync");
      }
      device.onSync = ScriptedDevice.failWith(new IOException("no power"));
      assertThat(queue.tryWrite(0, pageOf(2))).isEqualTo(IOERR);
      device.onSync = ScriptedDevice.NOTHING;
    }
  }

  private void expectCalls(String... calls) {
    assertThat(device.calls).containsExactly(calls);
    device.calls.clear();
  }

  @Test
  void discardAndZeroingTakeSeveralRangesAndFreeSpaceOnlyIfAsked() throws Exception {
    Path image = Files.write(folder.resolve("disk.img"), Data.filled(4 << 20, 1));
    try (Backend backend = new Backend(folder, "", Backend.builder().open(image));
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      Part kept = guest.part(payload(1L, 2047, 0), false);
      assertThat(queue.request(WRITE_ZEROES, 0, kept)).isEqualTo(OK);
      assertThat(queue.read(0, 1024)).isEqualTo(payload(Data.filled(512, 1), new byte[512]));
      assertThat(Data.allocatedBytes(image)).isGreaterThanOrEqualTo(4 << 20);

      Part unmapped = guest.part(payload(2048L, 2048, 1), false);
      Part two = guest.part(payload(4096L, 1024, 0, 6144L, 1024, 0), false);
      assertThat(queue.request(WRITE_ZEROES, 0, unmapped)).isEqualTo(OK);
      assertThat(queue.request(DISCARD, 0, two)).isEqualTo(OK);
      assertThat(Data.allocatedBytes(image)).isBetween(2L << 20, (2L << 20) + 65_536);
      assertThat(queue.read(512 * 5120, PAGE)).isEqualTo(pageOf(1));
      assertThat(queue.read(512 * 6144, PAGE)).isEqualTo(pageOf(0));
    }
  }

  @Test
  void aRequestThatMakesNoSenseFailsAndChangesNothing() throws Exception {
    long end = device.sizeBytes() / 512;
    try (Backend backend = new Backend(folder, device);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      Part page = guest.part(pageOf(1), false);
      long endOfMemory = Guest.START + Guest.MEMORY_BYTES;
      assertThat(
              List.of(
                  queue.request(OUT, end - 7, page),
                  queue.request(OUT, -8, page),
                  queue.request(OUT, 1L << 55, page),
                  queue.request(OUT, 0, guest.part(new byte[100], false)),
                  queue.request(OUT, 0, guest.room(PAGE)),
                  queue.request(IN, 0, page),
                  queue.request(IN, 0, guest.room(PAGE), page),
                  queue.request(OUT, 0, page, new Part(endOfMemory - 512, PAGE, false)),
                  queue.request(IN, 0, new Part(Guest.START - 512, PAGE, true)),
                  queue.request(IN, 0, new Part(-512, PAGE, true)),
                  queue.request(IN, 0, new Part(Guest.START, -512, true)),
                  queue.request(GET_ID, 0, page),
                  queue.request(DISCARD, 0),
                  queue.request(DISCARD, 0, guest.part(new byte[17], false)),
                  queue.request(DISCARD, 0, guest.part(new byte[33 * 16], false)),
                  queue.request(DISCARD, 0, guest.part(payload(0L, 8, 0, end, 8, 0), false))))
          .containsOnly(IOERR);
      assertThat(
              List.of(
                  queue.request(99, 0),
                  queue.request(DISCARD, 0, guest.part(payload(0L, 8, 1), false)),
                  queue.request(WRITE_ZEROES, 0, guest.part(payload(0L, 8, 2), false))))
          .containsOnly(UNSUPP);
      assertThat(backend.cache.stats().accesses()).isZero();
      assertThat(device.calls).isEmpty();
      assertThat(guest.content(page)).isEqualTo(pageOf(1));
      queue.write(512 * (end - 8), pageOf(1));
    }
  }

  @Test
  void aReadOnlyDiskSaysSoAndRefusesChanges() throws Exception {
    BlockCache cache = Backend.builder().readOnly(true).open(device);
    try (Backend backend = new Backend(folder, "", cache);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      assertThat(guest.monitor.ask(Monitor.GET_FEATURES).getLong() & Guest.READ_ONLY).isNotZero();
      assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(0));
      assertThat(queue.tryWrite(0, pageOf(1))).isEqualTo(IOERR);
      assertThat(queue.request(DISCARD, 0, guest.part(payload(0L, 8, 0), false))).isEqualTo(IOERR);
      assertThat(queue.request(FLUSH, 0)).isEqualTo(OK);
      assertThat(queue.read(0, PAGE)).isEqualTo(pageOf(0));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "db", "a-name-of-more-than-twenty-bytes"})
  void theSerialIsTheExportsName(String name) throws Exception {
    try (Backend backend = new Backend(folder, name, Backend.builder().open(device));
        Guest guest = new Guest()) {
      Part room = guest.room(20);
      assertThat(guest.boot(backend.socket).request(GET_ID, 0, room)).isEqualTo(OK);
      byte[] serial = (name.isEmpty() ? "pagewell" : name).getBytes(UTF_8);
      assertThat(guest.content(room)).isEqualTo(Arrays.copyOf(serial, 20));
    }
  }

  @Test
  void aScatteredRequestIsCountedTimedAndRecordedOnce() throws Exception {
    Path recording = folder.resolve("run.pwt");
    BlockCache cache = Backend.builder().recordTo(recording).open(device);
    try (Backend backend = new Backend(folder, "", cache);
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      queue.request(OUT, 8, guest.part(pageOf(1), false), guest.part(pageOf(2), false));
      queue.request(IN, 8, guest.room(PAGE), guest.room(PAGE));
      queue.request(IN, 8, guest.room(512), guest.room(2 * PAGE - 512));
      queue.request(IN, 8, guest.room(2 * PAGE), guest.room(PAGE));
      assertThat(List.of(cache.stats().hits(), cache.stats().misses())).containsExactly(6L, 3L);
      assertThat(Arrays.stream(backend.export.latencies(Command.READ).counts()).sum()).isEqualTo(3);
      assertThat(backend.export.clients()).isOne();
    }
    assertThat(eventsIn(recording))
        .containsExactly("WRITE 4096+8192", "READ 4096+8192", "READ 4096+8192", "READ 4096+12288");
  }

  private static List<String> eventsIn(Path recording) throws IOException {
    List<String> events = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(recording)) {
      for (TraceEvent event; (event = reader.next()) != null; ) {
        events.add(event.operation() + " " + event.offsetBytes() + "+" + event.lengthBytes());
      }
    }
    return events;
  }

  @Test
  void hitsAllocateNothingAndAnIdleGuestCostsNothing() throws Exception {
    int hits = 5_000;
    try (Backend backend = new Backend(folder, "", Backend.builder().advice(false).open(device));
        Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      queue.indirect = true;
      Part[] pages = {guest.part(pageOf(1), false), guest.part(pageOf(2), false)};
      Part[] rooms = {guest.room(PAGE), guest.room(PAGE)};
      long allocatedBytes = 0;
      for (int warmUpThenCount = 0; warmUpThenCount < 2; warmUpThenCount++) {
        allocatedBytes = -ofWorkers(THREADS::getThreadAllocatedBytes);
        for (int i = 0; i < hits; i++) {
          assertThat(i % 2 == 0 ? queue.request(OUT, 0, pages) : queue.request(IN, 0, rooms))
              .isEqualTo(OK);
        }
        allocatedBytes += ofWorkers(THREADS::getThreadAllocatedBytes);
      }
      assertThat(allocatedBytes).as("the smallest object has 16 bytes").isLessThan(4L * hits);
      Task.await(
          "the worker sleeps",
          () -> {
            long before = ofWorkers(THREADS::getThreadCpuTime);
            Thread.sleep(200);
            return ofWorkers(THREADS::getThreadCpuTime) == before;
          });
    }
  }

  private static long ofWorkers(LongUnaryOperator figure) {
    long[] ids =
        Thread.getAllStackTraces().keySet().stream()
            .filter(thread -> thread.getName().equals("pagewell-vhost-queues"))
            .mapToLong(Thread::getId)
            .toArray();
    assertThat(ids).isNotEmpty();
    return Arrays.stream(ids).map(figure).sum();
  }
}
