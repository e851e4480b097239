package io.pagewell.bench;

import static io.pagewell.BlockCache.PAGE_BYTES;
import static io.pagewell.bench.Bench.MIB;

import io.pagewell.BlockCache;
import io.pagewell.CachePool;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;

/**
 * A local disk's rate in a pool whose other disk hangs under a flood of requests, beside its rate
 * in a pool whose other disk is idle. The disk that hangs is a FUSE file whose server is stopped.
 */
final class HungNeighbour {
  private static final long POOL_BYTES = 128 * MIB;
  private static final long DISK_BYTES = 512 * MIB;
  private static final long TURN_NANOS = 100_000_000;
  private static final int FLUSH_EVERY = 1000;

  private HungNeighbour() {}

  static void run(Bench bench) throws Exception {
    Path mount = Files.createDirectory(bench.sockets.resolve("mount"));
    Process server =
        bench.startAndAwait(
            Bench.command("nbdfuse", mount, "--command", "nbdkit", "-s", "null", DISK_BYTES),
            () -> Files.exists(mount.resolve("nbd")));
    bench.runOnClose("fusermount3", "-uz", mount);
    bench.runOnClose("kill", "-CONT", server.pid());
    try (CachePool troubled = BlockCache.builder().capacityBytes(POOL_BYTES).openPool();
        CachePool calm = BlockCache.builder().capacityBytes(POOL_BYTES).openPool()) {
      BlockCache besideHung = open(troubled, bench.image("first", DISK_BYTES));
      BlockCache besideIdle = open(calm, bench.image("second", DISK_BYTES));
      open(calm, bench.image("idle", MIB));
      BlockCache hung = open(troubled, mount.resolve("nbd"));
      bench.output(Bench.command("kill", "-STOP", server.pid()));
      try {
        CompletableFuture<?> flush = flood(hung);
        compare("Work that fits in half of the pool", besideHung, besideIdle, POOL_BYTES / 2);
        compare("Work of four times the pool", besideHung, besideIdle, DISK_BYTES);
        if (flush.isDone()) {
          throw new IllegalStateException("the disk did not hang");
        }
      } finally {
        bench.output(Bench.command("kill", "-CONT", server.pid()));
        hung.abandon();
      }
    }
  }

  private static BlockCache open(CachePool pool, Path file) throws IOException {
    return BlockCache.builder().pool(pool).open(file);
  }

  /** Writes twice the pool's capacity, reads 1,000 other pages and flushes, all without waiting. */
  @SuppressWarnings("FutureReturnValueIgnored")
  private static CompletableFuture<?> flood(BlockCache disk) {
    ByteBuffer data = ByteBuffer.allocateDirect((int) MIB);
    for (long offset = 0; offset < 2 * POOL_BYTES; offset += MIB) {
      disk.writeAsync(offset, data.duplicate());
    }
    for (long page = 0; page < 1000; page++) {
      disk.readAsync(2 * POOL_BYTES + 8 * page * PAGE_BYTES, ByteBuffer.allocate(PAGE_BYTES));
    }
    return disk.flushAsync();
  }

  private static void compare(String work, BlockCache besideHung, BlockCache besideIdle, long bytes)
      throws Exception {
    SplittableRandom random = new SplittableRandom(1);
    for (BlockCache disk : new BlockCache[] {besideHung, besideIdle}) {
      disk.prefetch(0, Math.min(bytes, POOL_BYTES));
      rate(disk, bytes, random);
    }
    double[] rates =
        Turns.medians(
            15 * Turns.ROUNDS,
            () -> rate(besideHung, bytes, random),
            () -> rate(besideIdle, bytes, random));
    new Row(work + ", beside a hung disk", "an idle one", rates[0], rates[1], "/s").atLeast(0.9);
  }

  /** Random pages, of which three in ten are written, with a flush now and then. */
  private static double rate(BlockCache disk, long bytes, SplittableRandom random)
      throws IOException {
    ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES);
    long startNanos = System.nanoTime();
    long requests = 0;
    for (; System.nanoTime() - startNanos < TURN_NANOS; requests += FLUSH_EVERY) {
      for (int i = 0; i < FLUSH_EVERY; i++) {
        long offset = random.nextLong(bytes / PAGE_BYTES) * PAGE_BYTES;
        if (random.nextInt(10) < 3) {
          disk.write(offset, page.clear());
        } else {
          disk.read(offset, page.clear());
        }
      }
      disk.flush();
    }
    return requests * 1e9 / (System.nanoTime() - startNanos);
  }
}
