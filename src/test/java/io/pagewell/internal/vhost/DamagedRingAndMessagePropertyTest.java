package io.pagewell.internal.vhost;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.GuestQueue.INDIRECT;
import static io.pagewell.testing.GuestQueue.NEXT;
import static io.pagewell.testing.GuestQueue.WRITE;
import static io.pagewell.testing.Monitor.payload;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.internal.os.Handle;
import io.pagewell.testing.Guest;
import io.pagewell.testing.GuestQueue;
import io.pagewell.testing.GuestQueue.Offered;
import io.pagewell.testing.GuestQueue.Part;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.Monitor;
import io.pagewell.testing.Task;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Whatever a guest or its monitor sends, the server answers or hangs up, touches nothing outside
 * the guest's memory, leaks nothing, and goes on serving its other export and the next guest.
 */
class DamagedRingAndMessagePropertyTest {
  private static final int SEEDS = Integer.getInteger("pagewell.vhostSeeds", 100);
  private static final long END = Guest.START + Guest.MEMORY_BYTES;
  private static final Logger LOG = Logger.getLogger("io.pagewell");
  private static final long[] EDGES = {
    0,
    1,
    -1,
    16,
    127,
    128,
    255,
    256,
    512,
    4096,
    65_535,
    1L << 31,
    (1L << 32) - 1,
    Guest.START - 1,
    END - 1,
    END - 512,
    END,
    5L << 30,
    Long.MAX_VALUE,
    Long.MIN_VALUE
  };

  private final List<String> warnings = new CopyOnWriteArrayList<>();
  @TempDir Path folder;
  @TempDir Path otherFolder;
  private Backend backend;
  private Backend other;
  private Guest bystander;

  @BeforeEach
  void start() throws IOException {
    LOG.setFilter(record -> !warnings.add(record.getMessage()));
    backend = new Backend(folder, new MemoryDevice(1 << 20));
    other = new Backend(otherFolder, new MemoryDevice(1 << 20));
    bystander = new Guest();
    bystander.boot(other.socket).write(0, pageOf(9));
  }

  @AfterEach
  void stop() throws Exception {
    try (Backend first = backend;
        Backend second = other;
        Guest running = bystander;
        Guest next = new Guest()) {
      assertThat(running.queues.get(0).read(0, PAGE)).isEqualTo(pageOf(9));
      next.boot(first.socket).write(0, pageOf(1));
      assertThat(warnings).as("faults of our own").noneMatch(line -> line.contains("java."));
    } finally {
      LOG.setFilter(null);
    }
    assertThat(Files.readString(Path.of("/proc/self/maps"))).doesNotContain("memfd:");
  }

  private static long edge(SplittableRandom random) {
    return random.nextInt(4) == 0 ? random.nextLong() : EDGES[random.nextInt(EDGES.length)];
  }

  /** Changes one field of 1, 2, 4 or 8 bytes. */
  private static void damage(ByteBuffer bytes, SplittableRandom random) {
    int width = Math.min(1 << random.nextInt(4), Integer.highestOneBit(bytes.limit()));
    int at = width * random.nextInt(bytes.limit() / width);
    ByteBuffer value = ByteBuffer.allocate(8).order(ByteOrder.LITTLE_ENDIAN).putLong(edge(random));
    bytes.put(at, value.array(), 0, width);
  }

  private static void checkMargins(Guest guest, String what) {
    ByteBuffer blank = ByteBuffer.allocate(Guest.MARGIN_BYTES);
    for (long start : List.of(Guest.START - Guest.MARGIN_BYTES, END)) {
      assertThat(guest.at(start, Guest.MARGIN_BYTES).mismatch(blank)).as(what).isEqualTo(-1);
    }
  }

  @Test
  void aDamagedRequestIsAnsweredOrEndsItsConnection() throws Exception {
    int answered = 0;
    int hungUp = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
      SplittableRandom random = new SplittableRandom(seed);
      try (Guest guest = new Guest()) {
        GuestQueue queue = guest.boot(backend.socket);
        try {
          for (int i = 0; i < 20; i++, answered++) {
            offerDamaged(guest, queue, random);
          }
        } catch (EOFException e) {
          hungUp++;
        }
        checkMargins(guest, "seed " + seed);
      }
    }
    assertThat(answered).isGreaterThan(SEEDS);
    assertThat(hungUp).isGreaterThan(SEEDS / 2);
  }

  private static void offerDamaged(Guest guest, GuestQueue queue, SplittableRandom random)
      throws IOException {
    int type = List.of(0, 0, 1, 1, 4, 8, 11, 13).get(random.nextInt(8));
    List<Part> data = new ArrayList<>();
    for (int count = 1 + random.nextInt(3); count > 0; count--) {
      byte[] content = type > 8 ? payload(8L, 8, 0) : new byte[512 << random.nextInt(4)];
      data.add(guest.part(content, type == 0 || type == 8));
    }
    queue.indirect = random.nextBoolean();
    Offered request = queue.prepare(type, random.nextInt(2048), data);
    ByteBuffer first = guest.at(queue.descriptors + 16L * request.head(), 16);
    int place = random.nextInt(data.size() + 2);
    long entry =
        queue.indirect
            ? first.getLong(0) + 16L * place
            : queue.descriptors + 16L * ((request.head() + place) % GuestQueue.SIZE);
    switch (random.nextInt(8)) {
      case 0 -> damage(first, random);
      case 1 -> damage(guest.at(data.get(0).address(), 16), random);
      case 2, 3 -> damage(guest.at(first.getLong(0), 16), random);
      default -> damage(guest.at(entry, 16), random);
    }
    queue.offer(request.head());
    assertThat(queue.awaitUsed().head()).isEqualTo(request.head());
  }

  @Test
  void aGuestThatChangesItsRequestsWhileTheyAreReadHarmsOnlyItself() throws Exception {
    for (int seed = 0; seed < SEEDS / 10; seed++) {
      SplittableRandom random = new SplittableRandom(seed);
      try (Guest guest = new Guest()) {
        GuestQueue queue = guest.boot(backend.socket);
        ByteBuffer data = guest.at(queue.descriptors + 16, 12);
        Part room = new Part(END - PAGE, PAGE, true);
        int head = queue.prepare(GuestQueue.IN, 0, List.of(room)).head();
        for (int i = 0; i < 100; i++) {
          int before = queue.usedIndex();
          queue.offer(head);
          for (int changes = 0; changes < 10_000 && queue.usedIndex() == before; changes++) {
            data.putLong(0, END - PAGE * random.nextInt(2)).putInt(8, PAGE << random.nextInt(2));
          }
          queue.awaitUsed();
        }
        checkMargins(guest, "seed " + seed);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"loop", "head", "next", "nested", "table", "status", "index"})
  void aRequestThatCannotEvenBeFailedEndsItsConnection(String fault) throws Exception {
    try (Guest guest = new Guest()) {
      GuestQueue queue = guest.boot(backend.socket);
      long table = queue.descriptors;
      long room = guest.allocate(16);
      switch (fault) {
        case "loop" -> queue.setDescriptor(table, 0, room, 16, NEXT, 0);
        case "next" -> queue.setDescriptor(table, 0, room, 16, NEXT, GuestQueue.SIZE);
        case "nested" -> queue.setDescriptor(table, 0, table, 16, INDIRECT, 0);
        case "table" -> queue.setDescriptor(table, 0, END - 8, 16, INDIRECT, 0);
        case "status" -> queue.setDescriptor(table, 0, END, 1, WRITE, 0);
        default -> queue.prepare(GuestQueue.FLUSH, 0, List.of());
      }
      if (fault.equals("index")) {
        queue.advance(GuestQueue.SIZE + 1);
      } else {
        queue.offer(fault.equals("head") ? GuestQueue.SIZE : 0);
      }
      guest.monitor.awaitHangUp();
      assertThat(queue.usedIndex()).isZero();
      assertThat(warnings).singleElement().asString().contains("closed the connection: ");
    }
  }

  @Test
  void aDamagedMessageIsRefusedOrEndsItsConnection() throws Exception {
    long descriptors = 0;
    for (int seed = 0; seed < 2 * SEEDS; seed++) {
      SplittableRandom random = new SplittableRandom(seed);
      try (Guest guest = new Guest();
          Handle blank = Handle.memoryFile("blank", 8192)) {
        GuestQueue queue = guest.boot(backend.socket);
        queue.start(GuestQueue.IN, 0, guest.room(PAGE));
        for (int i = 0; i < 5 && trySendDamaged(guest, blank, random); i++) {
          queue.start(GuestQueue.OUT, 0, guest.part(pageOf(1), false));
        }
        guest.monitor.close();
        Task.await("the client has left", () -> backend.export.clients() == 0);
        checkMargins(guest, "seed " + seed);
      }
      descriptors = seed == 0 ? openDescriptors() : descriptors;
    }
    long before = descriptors;
    Task.await("every descriptor is closed", () -> openDescriptors() <= before);
  }

  private static long openDescriptors() throws IOException {
    try (Stream<Path> all = Files.list(Path.of("/proc/self/fd"))) {
      return all.count();
    }
  }

  private record Message(int type, byte[] payload, Handle... files) {}

  private static boolean trySendDamaged(Guest guest, Handle blank, SplittableRandom random) {
    GuestQueue queue = guest.queues.get(0);
    List<Message> messages =
        List.of(
            new Message(Monitor.SET_FEATURES, payload(guest.features)),
            new Message(
                Monitor.SET_MEM_TABLE,
                payload(2, 0, Guest.mainRegion(), Guest.region(0, 8192, 0)),
                guest.file,
                blank),
            new Message(Monitor.ADD_MEM_REG, payload(0L, Guest.region(0, 8192, 0)), blank),
            new Message(Monitor.REM_MEM_REG, payload(0L, Guest.mainRegion())),
            new Message(Monitor.SET_VRING_NUM, payload(0, 128)),
            new Message(Monitor.SET_VRING_ADDR, guest.addresses(0)),
            new Message(Monitor.SET_VRING_BASE, payload(0, 0)),
            new Message(Monitor.GET_VRING_BASE, payload(0, 0)),
            new Message(Monitor.SET_VRING_KICK, payload(0L), queue.kick),
            new Message(Monitor.SET_VRING_CALL, payload(0L), queue.call),
            new Message(Monitor.SET_VRING_ENABLE, payload(0, 1)),
            new Message(Monitor.SET_BACKEND_REQ_FD, payload(), blank),
            new Message(Monitor.GET_CONFIG, payload(0, 60, 0, new byte[60])),
            new Message(Monitor.SET_CONFIG, payload(32, 1, 0, new byte[1])),
            new Message(Monitor.GET_INFLIGHT_FD, payload(0L, 0L, 128 << 16 | 1, 0)),
            new Message(Monitor.SET_INFLIGHT_FD, payload(8192L, 0L, 128 << 16 | 1, 0), blank),
            new Message(random.nextInt(45), payload(edge(random))));
    Message message = messages.get(random.nextInt(messages.size()));
    byte[] body = message.payload;
    Handle[] files = message.files;
    int kind = random.nextInt(8);
    if (kind == 0) {
      body = Arrays.copyOf(body, random.nextInt(body.length + 9));
    } else if (kind == 1) {
      files = new Handle[random.nextInt(4)];
      Arrays.fill(files, random.nextBoolean() ? blank : queue.kick);
    } else if (kind > 2 && body.length > 0) {
      damage(ByteBuffer.wrap(body), random);
    }
    byte[] whole = payload(message.type, 9, body.length, body);
    if (kind == 2) {
      damage(ByteBuffer.wrap(whole, 0, 12).slice(), random);
    }
    try {
      guest.monitor.sendRaw(whole, files);
      // After these the server may rightly wait for more, or give no more replies.
      return kind != 2
          && message.type != Monitor.SET_PROTOCOL_FEATURES
          && guest.monitor.reply(message.type) != null;
    } catch (IOException hungUp) {
      return false;
    }
  }

  @Test
  void theInflightRegionCannotBeShrunk() throws Exception {
    try (Monitor monitor = new Monitor(backend.socket)) {
      monitor.ask(Monitor.GET_INFLIGHT_FD, 0L, 0L, 128 << 16 | 1, 0);
      assertThatThrownBy(() -> monitor.received.get(0).setSize(0)).isInstanceOf(IOException.class);
    }
  }

  @Test
  void memoryThatTheFileLacksIsRefusedAndAMessageMayComeInPieces() throws Exception {
    try (Guest guest = new Guest();
        Handle small = Handle.memoryFile("small", PAGE)) {
      GuestQueue queue = guest.boot(backend.socket);
      Monitor monitor = guest.monitor;
      assertThat(
              monitor.tryOrder(Monitor.ADD_MEM_REG, payload(0L, Guest.region(0, PAGE, 1)), small))
          .isFalse();
      assertThat(monitor.tryOrder(Monitor.SET_VRING_CALL, payload(0L), small)).isFalse();
      for (byte each : payload(Monitor.SET_VRING_ENABLE, 9, 8, 0, 1)) {
        monitor.sendRaw(new byte[] {each});
      }
      assertThat(monitor.reply(Monitor.SET_VRING_ENABLE).getLong()).isZero();
      queue.write(0, pageOf(1));
    }
  }
}
