package io.pagewell.faults;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CacheMode;
import io.pagewell.CacheStats;
import io.pagewell.PageView;
import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.internal.front.Disks;
import io.pagewell.internal.policy.Policies;
import io.pagewell.testing.Data;
import io.pagewell.testing.MemoryDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * One simulated disk of a trial: its cache, the requests that threads send it, and their checks.
 */
final class Tenant {
  private static final List<String> POLICIES = Policies.builtInNames();

  private final Plan plan;
  private final AtomicLong clock = new AtomicLong();
  private final AtomicInteger lastValue = new AtomicInteger();
  private final SimulatedDisk disk;
  private final History history;
  private final CacheBuilder builder;
  private final BlockCache cache;

  /** Whether it shares its pool with a disk that may fail. */
  private final boolean hasBadNeighbour;

  private interface Call {
    void run() throws IOException;
  }

  Tenant(Plan plan, CacheBuilder builder, boolean hasBadNeighbour) throws IOException {
    this.plan = plan;
    this.builder = builder;
    this.hasBadNeighbour = hasBadNeighbour;
    disk =
        plan.deviceStartsTransfers()
            ? new StartingDisk(plan, clock::incrementAndGet)
            : new SimulatedDisk(plan, clock::incrementAndGet);
    history = new History(plan.sectors());
    cache = builder.open(disk);
  }

  /** Heals the disk, closes the cache and checks it all. Returns what has been exercised. */
  Map<String, Long> finish() throws IOException {
    disk.heal();
    read(0, sectors(), false);
    boolean lost = close();
    disk.cutPower();

    assertThat(disk.breaches()).isEmpty();
    // Once the device has dropped data that the cache no longer had, reads cannot be right.
    history.checkReads(lost ? disk.firstDropTime() : Long.MAX_VALUE);
    history.checkCuts(disk.cuts());
    return Map.of(
        "power cuts",
        (long) disk.cuts().size(),
        "pages served from read-ahead",
        cache.stats().readAheadHits(),
        "transfers without a thread",
        disk instanceof StartingDisk starting ? (long) starting.startedTransfers() : 0L,
        "changes of size",
        (long) history.resizes.size(),
        "disks beside a failing one",
        hasBadNeighbour ? 1L : 0L);
  }

  private int sectors() {
    return (int) (cache.sizeBytes() / Sectors.BYTES);
  }

  /** On a healed disk, close may fail only for data that a failed sync dropped. */
  private boolean close() throws IOException {
    // This waits out a write-back that was doomed before the disk healed.
    succeeds(cache::flush);
    long began = clock.incrementAndGet();
    try {
      cache.close();
      history.flushes.add(new History.Flush(began, clock.incrementAndGet()));
      return false;
    } catch (IOException e) {
      boolean dropped = disk.firstDropTime() < began && e.getMessage().contains("no longer holds");
      if (disk.hasPower() && !dropped) {
        throw e;
      }
      return true;
    }
  }

  void work(int thread) throws IOException {
    SplittableRandom random =
        new SplittableRandom((plan.seed() * 31 + plan.sectors()) * 31 + thread);
    Queue<Call> inFlight = new ArrayDeque<>();
    for (int i = 0; i < plan.operationsPerThread(); i++) {
      if (plan.steered() && random.nextInt(plan.hot() ? 100 : 10) == 0) {
        steer(random);
      }
      if (plan.resizes() && thread == 0 && random.nextInt(plan.hot() ? 20 : 6) == 0) {
        resize(random.nextInt(3) == 0 ? plan.sectors() : random.nextInt(plan.sectors()));
      }
      if (plan.disks() > 0 && random.nextInt(plan.hot() ? 400 : 30) == 0) {
        succeeds(() -> visit(random.nextBoolean()));
      }
      if (random.nextInt(plan.hot() ? 400 : 20) == 0) {
        scan(random.nextInt(plan.sectors()), random.nextInt(4, 17));
      }
      int first = random.nextInt(plan.sectors());
      int count = 1 + random.nextInt(random.nextInt(4) == 0 ? 80 : 12);
      if (plan.hot() || random.nextBoolean()) {
        first -= first % Sectors.PER_PAGE;
        count = plan.hot() ? Sectors.PER_PAGE : (count + 7) / 8 * Sectors.PER_PAGE;
      }
      int choice = random.nextInt(plan.hot() && i % 100 != 0 ? 72 : 100);
      operate(
          choice, first, Math.min(count, plan.sectors() - first), random.nextBoolean(), inFlight);
      while (inFlight.size() > (i + 1 == plan.operationsPerThread() ? 0 : random.nextInt(4))) {
        succeeds(inFlight.remove());
      }
    }
  }

  private void steer(SplittableRandom random) throws IOException {
    switch (random.nextInt(4)) {
      case 0 -> succeeds(() -> cache.setMode(CacheMode.values()[random.nextInt(3)]));
      case 1 -> succeeds(() -> cache.setPolicy(POLICIES.get(random.nextInt(POLICIES.size()))));
      default -> {
        long pages = random.nextInt(1 + 4 * plan.reservePages(), 40);
        // This writes every disk's evicted pages back, so it may report a neighbour's failure.
        succeeds(() -> cache.resize(pages * PAGE), plan.hasDeviceFaults() || hasBadNeighbour);
      }
    }
  }

  /** Only one thread does this. */
  private void resize(int sectors) throws IOException {
    int before = sectors();
    long began = clock.incrementAndGet();
    boolean ok;
    try {
      ok = succeeds(() -> cache.setSize((long) sectors * Sectors.BYTES));
    } catch (IllegalStateException e) {
      assertThat(e).hasMessageContaining("under the open view");
      ok = false;
    }
    long ended = clock.incrementAndGet();
    assertThat(sectors()).isEqualTo(ok ? sectors : before);
    if (ok && sectors != before) {
      history.resizes.add(new History.Resize(sectors, began, ended));
      history.writes.add(new History.Write(Sectors.ZERO, sectors, before, began, ended, ok, false));
    }
  }

  /** Another disk joins the pool for a moment. */
  private void visit(boolean writesBack) throws IOException {
    BlockCache visitor = builder.open(new MemoryDevice(2 * PAGE));
    try {
      visitor.writePage(1, Data.pageOf(0x55));
      assertThat(Data.readPage(visitor, 0)).isEqualTo(Data.pageOf(0));
    } finally {
      if (writesBack) {
        visitor.close();
      } else {
        visitor.abandon();
      }
    }
  }

  /** Sequential reads, which set off read-ahead and the cut-off. */
  private void scan(int from, int step) throws IOException {
    for (int first = from;
        first + step <= Math.min(plan.sectors(), from + 12 * step);
        first += step) {
      read(first, step, false);
    }
  }

  private void operate(int choice, int first, int count, boolean variant, Queue<Call> inFlight)
      throws IOException {
    long offset = (long) first * Sectors.BYTES;
    long length = (long) count * Sectors.BYTES;
    if (choice < 20) {
      read(first, count, variant);
    } else if (choice < 32) {
      succeeds(() -> inFlight.add(startRead(first, count, variant)));
    } else if (choice < 44) {
      inFlight.add(startChange(choice, first, count, variant));
    } else if (choice < 68) {
      write(first, count, false, variant);
    } else if (choice < 72) {
      view(first / Sectors.PER_PAGE, variant);
    } else if (choice < 78) {
      write(first, count, true, false);
    } else if (choice < 83) {
      change(Sectors.ZERO, first, count, false, () -> cache.writeZeroes(offset, length, variant));
    } else if (choice < 87) {
      change(Sectors.ZERO, first, count, false, () -> cache.trim(offset, length));
    } else if (choice < 90) {
      succeeds(() -> cache.prefetch(offset, length));
    } else if (choice < 91) {
      succeeds(this::checkStats);
      succeeds(() -> cache.extents(offset, length, 4));
    } else if (variant) {
      inFlight.add(startFlush());
    } else {
      long began = clock.incrementAndGet();
      if (succeeds(cache::flush)) {
        history.flushes.add(new History.Flush(began, clock.incrementAndGet()));
      }
    }
  }

  private void checkStats() {
    CacheStats stats = cache.stats();
    assertThat(stats.residentPages()).isBetween(0L, stats.capacityPages());
  }

  private void read(int first, int count, boolean tryFirst) throws IOException {
    long offset = (long) first * Sectors.BYTES;
    ByteBuffer data = ByteBuffer.allocate(count * Sectors.BYTES);
    long began = clock.incrementAndGet();
    Call read =
        () -> {
          if (!tryFirst || !cache.tryRead(offset, data)) {
            cache.read(offset, data);
          }
        };
    if (succeeds(read)) {
      noteRead(first, data, began, clock.incrementAndGet());
    }
  }

  /** The thread goes on meanwhile. Returns the wait for the read's end. */
  private Call startRead(int first, int count, boolean asAServer) {
    long offset = (long) first * Sectors.BYTES;
    int length = count * Sectors.BYTES;
    // A server's buffer lies as the offset does, so the disk may read straight into it.
    ByteBuffer data =
        asAServer && !plan.hot()
            ? ByteBuffer.allocateDirect(length + 3 * PAGE)
                .alignedSlice(PAGE)
                .slice((int) (offset % PAGE), length)
            : ByteBuffer.allocate(length);
    long began = clock.incrementAndGet();
    CompletableFuture<Long> ended =
        timed(
            asAServer
                ? served(listener -> Disks.of(cache).read(offset, data, listener))
                : cache.readAsync(offset, data));
    return () -> noteRead(first, data, began, join(ended));
  }

  /** As {@link #startRead}, for a write, a durable write, a zeroing or a trim. */
  private Call startChange(int choice, int first, int count, boolean variant) {
    long offset = (long) first * Sectors.BYTES;
    long length = (long) count * Sectors.BYTES;
    boolean erases = choice >= 42 && !plan.hot();
    boolean durable = choice >= 40 && !erases && !plan.hot();
    int value = erases ? Sectors.ZERO : lastValue.incrementAndGet();
    ByteBuffer data = dataOf(first, count, value);
    AsyncDisk server = Disks.of(cache);
    long began = clock.incrementAndGet();
    CompletableFuture<?> change;
    if (erases && variant) {
      change = served(listener -> server.trim(offset, length, listener));
    } else if (erases) {
      change = served(listener -> server.writeZeroes(offset, length, false, listener));
    } else if (durable) {
      change = served(listener -> server.write(offset, data, true, listener));
    } else {
      change = orFailed(() -> cache.writeAsync(offset, data));
    }
    CompletableFuture<Long> ended = change.handle((nothing, e) -> clock.incrementAndGet());
    return () -> {
      boolean ok = succeeds(() -> join(change));
      history.writes.add(
          new History.Write(value, first, first + count, began, ended.join(), ok, durable));
    };
  }

  private Call startFlush() {
    long began = clock.incrementAndGet();
    CompletableFuture<Long> ended = timed(orFailed(cache::flushAsync));
    return () -> history.flushes.add(new History.Flush(began, join(ended)));
  }

  private static CompletableFuture<?> orFailed(Supplier<CompletableFuture<?>> start) {
    try {
      return start.get();
    } catch (OutOfMemoryError | IndexOutOfBoundsException e) {
      return CompletableFuture.failedFuture(e);
    }
  }

  private static CompletableFuture<?> served(Consumer<AsyncDisk.Listener> start) {
    CompletableFuture<Boolean> ended = new CompletableFuture<>();
    start.accept(
        failure -> {
          if (failure == null) {
            ended.complete(true);
          } else {
            ended.completeExceptionally(failure);
          }
        });
    return ended;
  }

  private CompletableFuture<Long> timed(CompletableFuture<?> request) {
    return request.thenApply(nothing -> clock.incrementAndGet());
  }

  private static <T> T join(CompletableFuture<T> request) throws IOException {
    try {
      return request.join();
    } catch (CompletionException e) {
      if (e.getCause() instanceof IOException cause) {
        throw cause;
      } else if (e.getCause() instanceof OutOfMemoryError cause) {
        throw cause;
      } else if (e.getCause() instanceof IndexOutOfBoundsException cause) {
        throw cause;
      }
      throw e;
    }
  }

  /** A view must show the page as it was when it was taken, even after the page is written. */
  private void view(int page, boolean overwrite) throws IOException {
    int first = page * Sectors.PER_PAGE;
    long began = clock.incrementAndGet();
    PageView[] taken = new PageView[1];
    try {
      if (!succeeds(() -> taken[0] = cache.view(page))) {
        return;
      }
    } catch (IllegalStateException e) {
      assertThat(e).hasMessageContaining("views are open");
      return;
    }
    long ended = clock.incrementAndGet();
    try (PageView view = taken[0]) {
      if (overwrite) {
        write(first, 1, false, false);
      }
      byte[] data = new byte[view.lengthBytes()];
      view.get(0, data, 0, data.length);
      noteRead(first, ByteBuffer.wrap(data), began, ended);
    }
  }

  private void noteRead(int first, ByteBuffer data, long began, long ended) {
    int[] values = new int[data.capacity() / Sectors.BYTES];
    for (int i = 0; i < values.length; i++) {
      values[i] = Sectors.get(data, i * Sectors.BYTES, first + i);
    }
    history.reads.add(new History.Read(first, values, began, ended));
  }

  private void write(int first, int count, boolean durable, boolean tryFirst) throws IOException {
    long offset = (long) first * Sectors.BYTES;
    int value = lastValue.incrementAndGet();
    ByteBuffer data = dataOf(first, count, value);
    Call write =
        () -> {
          if (durable) {
            cache.writeDurable(offset, data);
          } else if (!tryFirst || !cache.tryWrite(offset, data)) {
            cache.write(offset, data);
          }
        };
    change(value, first, count, durable, write);
  }

  private static ByteBuffer dataOf(int first, int count, int value) {
    ByteBuffer data = ByteBuffer.allocate(count * Sectors.BYTES);
    for (int i = 0; i < count; i++) {
      Sectors.put(data, i * Sectors.BYTES, first + i, value);
    }
    return data;
  }

  private void change(int value, int first, int count, boolean durable, Call call)
      throws IOException {
    long began = clock.incrementAndGet();
    boolean ok = succeeds(call);
    long ended = clock.incrementAndGet();
    history.writes.add(new History.Write(value, first, first + count, began, ended, ok, durable));
  }

  private boolean succeeds(Call call) throws IOException {
    return succeeds(call, plan.hasDeviceFaults());
  }

  /** The only errors allowed are those that a disk, a shortage or a shrink made. */
  private boolean succeeds(Call call, boolean diskMayFail) throws IOException {
    try {
      call.run();
      return true;
    } catch (IOException | OutOfMemoryError | IndexOutOfBoundsException e) {
      String why = e.getMessage();
      boolean cutOff = why.contains("outside the store") || why.contains("has shrunk");
      boolean allowed =
          (cutOff && plan.resizes())
              || (why.contains("simulated: ") && diskMayFail)
              || (why.contains("simulated: Java heap") && plan.allocationFailureRate() > 0);
      if (!allowed) {
        throw e;
      }
      return false;
    }
  }
}
