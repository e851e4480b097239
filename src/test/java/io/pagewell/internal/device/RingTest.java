package io.pagewell.internal.device;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.Native;
import io.netty.channel.unix.FileDescriptor;
import io.pagewell.internal.os.ThreadRing;
import io.pagewell.internal.threads.Relay;
import io.pagewell.internal.threads.Task;
import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import jnr.ffi.LibraryLoader;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A local image's transfers over io_uring, on the device's ring and on an event loop's. */
class RingTest {
  private static final short POLLIN = 1;
  private static final int PAGES = 1024;
  private static final byte[] CONTENT = random(1, PAGES * PAGE + 100);

  @TempDir Path folder;
  private Path image;
  private FileDescriptor eventFd;

  @BeforeEach
  void makeTheImage() throws IOException {
    Call.assumeIoUring();
    image = Files.write(folder.resolve("disk.img"), CONTENT);
    Epoll.ensureAvailability();
    eventFd = Native.newEventFd();
  }

  @AfterEach
  void restore() throws IOException {
    System.clearProperty("pagewell.ioUring");
    Threads.startThrough(Thread::start);
    if (eventFd != null) {
      eventFd.close();
    }
  }

  private AsyncDevice open(boolean direct) throws IOException {
    return (AsyncDevice) Images.open(image, false, direct);
  }

  private ThreadRing attach() {
    return Objects.requireNonNull(ThreadRing.attach(eventFd.intValue()));
  }

  private static byte[] content(int page, int pages) {
    return Arrays.copyOfRange(CONTENT, page * PAGE, (page + pages) * PAGE);
  }

  private static List<Call> readEveryPage(AsyncDevice device) {
    List<Call> reads = new ArrayList<>();
    for (long page = 0; page < PAGES; page++) {
      reads.add(Call.read(page * PAGE, PAGE).startOn(device));
    }
    return reads;
  }

  private static void assertEveryPageIsRight(List<Call> reads) throws IOException {
    for (int page = 0; page < PAGES; page++) {
      assertThat(reads.get(page).await()).isEqualTo(PAGE);
      assertThat(reads.get(page).buffer()).isEqualTo(ByteBuffer.wrap(content(page, 1)));
    }
  }

  private static Set<Thread> ringThreads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().startsWith("pagewell-io-uring"))
        .collect(Collectors.toSet());
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void transfersOfAnySizeEndWithTheirOwnBytes(boolean direct) throws IOException {
    byte[] changed = random(2, CONTENT.length);
    Set<Thread> before = ringThreads();
    try (AsyncDevice device = open(direct)) {
      assertEveryPageIsRight(readEveryPage(device));
      for (int done = 0; done < changed.length; ) {
        byte[] rest = Arrays.copyOfRange(changed, done, changed.length);
        int count = Call.write(done, rest).startOn(device).await();
        assertThat(count).isPositive();
        done += count;
      }
      assertThat(Call.sync().startOn(device).await()).isZero();
      Call durable =
          new Call(Transfer.Kind.WRITE_DURABLE, 0, Call.aligned(PAGE), new CompletableFuture<>());
      assertThat(durable.startOn(device).result()).isCompletedWithValue(0);
    }
    assertThat(Files.readAllBytes(image)).isEqualTo(changed);
    assertThat(before).containsAll(ringThreads());
  }

  @Test
  void anErrorIsReportedAndARefusedAlignmentIsHandedBack() throws IOException {
    try (AsyncDevice device = (AsyncDevice) Images.open(image, true, false)) {
      assertThatThrownBy(Call.write(0, content(1, 1)).startOn(device)::await)
          .hasMessageContaining("cannot write " + image);
    }
    try (AsyncDevice device = open(true)) {
      device.sync();
      ByteBuffer odd = Call.aligned(2 * PAGE).slice(1, PAGE);
      Call read = new Call(Transfer.Kind.READ, 0, odd, new CompletableFuture<>());
      // Some file systems take any alignment.
      if (read.startOn(device).await() == Call.HANDED_BACK) {
        assertThat(device.read(0, odd)).isEqualTo(PAGE);
      }
      assertThat(odd).isEqualTo(ByteBuffer.wrap(content(0, 1)));
    }
  }

  @Test
  void itDeclinesWhenSwitchedOffOrWithoutAThread() throws IOException {
    System.setProperty("pagewell.ioUring", "false");
    try (AsyncDevice device = open(true)) {
      assertThat(device.tryStart(Call.read(0, PAGE))).isFalse();
      assertThat(ThreadRing.attach(eventFd.intValue())).isNull();
    }
    System.clearProperty("pagewell.ioUring");
    Threads.startThrough(
        thread -> {
          throw new OutOfMemoryError("unable to create native thread");
        });
    try (AsyncDevice device = open(true)) {
      assertThat(device.tryStart(Call.sync())).isFalse();
    }
  }

  @Test
  void aDeferredTaskMayCloseTheDevice() throws Exception {
    AsyncDevice device = open(true);
    CompletableFuture<Set<Thread>> others = new CompletableFuture<>();
    Set<Thread> before = ringThreads();
    Task close =
        new Task() {
          @Override
          public void run() {
            try {
              device.close();
              Set<Thread> left = ringThreads();
              left.remove(Thread.currentThread());
              others.complete(left);
            } catch (IOException e) {
              others.completeExceptionally(e);
            }
          }
        };
    Call read = Call.read(0, PAGE);
    CompletableFuture<Boolean> deferred = read.result().thenApply(count -> Relay.tryDefer(close));
    read.startOn(device);
    assertThat(before).containsAll(others.get(60, TimeUnit.SECONDS));
    assertThat(deferred).isCompletedWithValue(true);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aLoopThatPollsEndsItsOwnTransfersWithNoSignalAndNoThread(boolean direct) throws IOException {
    Set<Thread> before = ringThreads();
    try (AsyncDevice device = open(direct);
        ThreadRing ring = attach()) {
      ring.stopSignalling();
      assertThat(ring.turn()).isFalse();
      Call write = Call.write(0, content(5, 2));
      Call sync = Call.sync();
      Call read = Call.read(PAGE, PAGE);
      CompletableFuture<?> chain =
          CompletableFuture.allOf(
              write.result().thenRun(() -> sync.startOn(device)),
              sync.result().thenRun(() -> read.startOn(device)));
      write.startOn(device);
      assertThat(ring.inFlight()).isOne();
      while (ring.inFlight() > 0) {
        ring.turn();
      }
      assertThat(chain).isCompleted();
      assertThat(read.result()).isCompletedWithValue(PAGE);
      assertThat(read.buffer()).isEqualTo(ByteBuffer.wrap(content(6, 1)));
      assertThat(takeSignal()).isFalse();
      assertThat(before).containsAll(ringThreads());
    }
  }

  private boolean takeSignal() throws IOException {
    return eventFd.read(ByteBuffer.allocateDirect(Long.BYTES), 0, Long.BYTES) > 0;
  }

  /** Public because jnr-ffi generates its implementation in another class loader. */
  public interface Poll {
    int poll(byte[] descriptors, long count, int timeoutMillis);
  }

  /** Sleeps in the kernel as an event loop does, with nothing but the eventfd to wake it. */
  private void awaitSignal(Poll libc) throws IOException {
    ByteBuffer wanted = ByteBuffer.allocate(8).order(ByteOrder.nativeOrder());
    wanted.putInt(eventFd.intValue()).putShort(POLLIN);
    while (!takeSignal()) {
      assertThat(libc.poll(wanted.array(), 1, 60_000)).as("a wake-up").isNotZero();
    }
  }

  @Test
  void aLoopThatSleepsIsSignalled() throws IOException {
    Poll libc = LibraryLoader.create(Poll.class).load("c");
    try (AsyncDevice device = open(true);
        ThreadRing ring = attach()) {
      for (int i = 0; i < 200; i++) {
        ring.stopSignalling();
        Call call = i % 10 > 0 ? Call.read((long) i * PAGE, PAGE) : Call.sync();
        call.startOn(device);
        assertThat(ring.prepareToSleep()).isFalse();
        ring.stopSignalling();
        assertThat(ring.turn()).isTrue();
        while (ring.inFlight() > 0) {
          if (ring.prepareToSleep()) {
            awaitSignal(libc);
          }
          ring.turn();
        }
        assertThat(call.result()).isCompletedWithValue(call.buffer().limit());
      }
    }
  }

  @Test
  void aFullRingOverflowsToTheDevicesAndCloseEndsTheRest() throws IOException {
    try (AsyncDevice device = open(true)) {
      List<Call> reads;
      try (ThreadRing ring = attach()) {
        reads = readEveryPage(device);
        assertThat(reads.get(PAGES - 1).await()).isEqualTo(PAGE);
        assertThat(reads.get(0).result()).isNotDone();
        assertThat(ring.inFlight()).isBetween(1, PAGES - 1);
      }
      assertThat(reads.get(0).result()).isDone();
      assertEveryPageIsRight(reads);
    }
  }
}
