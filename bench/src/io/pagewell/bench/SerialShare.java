package io.pagewell.bench;

import static io.pagewell.BlockCache.PAGE_BYTES;
import static io.pagewell.bench.Bench.MIB;

import io.pagewell.BlockCache;
import java.io.IOException;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import java.util.concurrent.FutureTask;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;

/**
 * How much of a hit and of a miss is spent under the directory's lock, which no number of cores can
 * share out. One thread reads, while another looks at the lock some ten thousand times a second.
 */
final class SerialShare {
  private static final int PAGES = 1 << 18;
  private static final int READS = 3_000_000;

  private SerialShare() {}

  static void run(Bench bench) throws Exception {
    try (BlockCache cache =
        BlockCache.builder().capacityBytes(1024 * MIB).open(new Blank(1L << 40))) {
      SplittableRandom random = new SplittableRandom(1);
      long[] resident = random.longs(PAGES, 0, 1L << 28).toArray();
      ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES);
      for (long each : resident) {
        cache.readPage(each, page.clear());
      }
      ReentrantLock lock = (ReentrantLock) field(cache, "volume", "pages", "lock", "lock");
      measure("read hit", cache, lock, () -> resident[random.nextInt(PAGES)]);
      measure("read miss", cache, lock, () -> random.nextLong(1L << 28));
    }
  }

  private static void measure(String work, BlockCache cache, ReentrantLock lock, LongSupplier pages)
      throws Exception {
    nanosEach(cache, pages);
    FutureTask<Double> reads = new FutureTask<>(() -> nanosEach(cache, pages));
    new Thread(reads).start();
    long looks = 0;
    long held = 0;
    for (; !reads.isDone(); looks++) {
      held += lock.isLocked() ? 1 : 0;
      LockSupport.parkNanos(50_000);
    }
    double nanos = reads.get();
    new Row("Under the lock in a " + work, "all of it", nanos * held / looks, nanos, "ns")
        .noTarget();
  }

  private static double nanosEach(BlockCache cache, LongSupplier pages) throws IOException {
    ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES);
    long start = System.nanoTime();
    for (int i = 0; i < READS; i++) {
      cache.readPage(pages.getAsLong(), page.clear());
    }
    return (System.nanoTime() - start) / (double) READS;
  }

  private static Object field(Object start, String... path) throws ReflectiveOperationException {
    Object value = start;
    for (String name : path) {
      Field field = value.getClass().getDeclaredField(name);
      field.setAccessible(true);
      value = field.get(value);
    }
    return value;
  }
}
