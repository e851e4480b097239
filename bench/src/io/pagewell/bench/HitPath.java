package io.pagewell.bench;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.pagewell.BlockCache;
import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.SplittableRandom;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Threads;
import org.openjdk.jmh.annotations.Warmup;

/** Copies one random 4 KiB page of 1 GiB to or from a direct buffer, by each means. */
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.NANOSECONDS)
@Warmup(iterations = 3, time = 500, timeUnit = TimeUnit.MILLISECONDS)
@Measurement(iterations = 4, time = 500, timeUnit = TimeUnit.MILLISECONDS)
@Fork(1)
public class HitPath {
  private static final int PAGE = BlockCache.PAGE_BYTES;
  private static final int PAGES = 1 << 18;
  private static final long BYTES = (long) PAGES * PAGE;
  private static final int DRAWS = 1 << 22;

  /** One thread's buffer, and its place among the draws. */
  @State(Scope.Thread)
  public static class Caller {
    final ByteBuffer buffer = ByteBuffer.allocateDirect(2 * PAGE).alignedSlice(PAGE).slice(0, PAGE);
    private int place = ThreadLocalRandom.current().nextInt(DRAWS);

    long nextPage(Drawn pages) {
      return pages.draws[place++ & (DRAWS - 1)];
    }
  }

  /**
   * Random pages, drawn beforehand. Picking from a list of resident pages while timed would add a
   * wait for memory, whereas the processor fetches these ahead.
   */
  public static class Drawn {
    private int[] draws;

    void drawFrom(int[] pages) {
      draws = new SplittableRandom().ints(DRAWS, 0, pages.length).map(i -> pages[i]).toArray();
    }

    void drawFromAll() {
      drawFrom(IntStream.range(0, PAGES).toArray());
    }
  }

  /**
   * A cache that has evicted for long, so that its pages lie scattered over the store and over the
   * frames. Every page is dirty and nothing is written back, so only hits are timed.
   */
  @State(Scope.Benchmark)
  public static class Pagewell extends Drawn {
    private static final int STORE_PAGES = 4 * PAGES;
    private static final int EVICTIONS = 4 * PAGES;

    final ByteBuffer content = ByteBuffer.allocateDirect(PAGE);
    BlockCache cache;
    private long missesBefore;

    boolean hasAdvice() {
      return false;
    }

    void load() throws IOException {
      SplittableRandom random = new SplittableRandom(1);
      while (cache.stats().evictions() < EVICTIONS) {
        for (int i = 0; i < PAGES / 8; i++) {
          cache.readPage(random.nextInt(STORE_PAGES), content.clear());
        }
      }
    }

    @Setup
    public void fill() throws IOException {
      cache =
          BlockCache.builder()
              .capacityBytes(BYTES)
              .dirtyLimitBytes(4 * BYTES)
              .dirtyAge(Duration.ofHours(1))
              .advice(hasAdvice())
              .open(new Blank((long) STORE_PAGES * PAGE));
      load();
      missesBefore = cache.stats().misses();
      IntStream.Builder found = IntStream.builder();
      for (int page = 0; page < STORE_PAGES; page++) {
        if (cache.tryRead((long) page * PAGE, content.clear())) {
          cache.writePage(page, content.clear());
          found.add(page);
        }
      }
      int[] resident = found.build().toArray();
      if (resident.length < 0.99 * PAGES) {
        throw new IllegalStateException("only " + resident.length + " pages are resident");
      }
      drawFrom(resident);
    }

    @TearDown
    public void close() throws IOException {
      if (cache.stats().misses() != missesBefore) {
        throw new IllegalStateException("not every access hit: " + cache.stats());
      }
      cache.close();
    }
  }

  /** With the shadow caches at work. */
  @State(Scope.Benchmark)
  public static class Advised extends Pagewell {
    @Override
    boolean hasAdvice() {
      return true;
    }
  }

  /** The same kind of memory as the frames, huge pages included. */
  @State(Scope.Benchmark)
  public static class Bare extends Drawn {
    NativeMemory memory;

    /** As large as the page table, and holding each page's offset. */
    NativeMemory table;

    @Setup
    public void fill() throws IOException {
      drawFromAll();
      memory = new NativeMemory(BYTES);
      table = new NativeMemory(PAGES * 16L);
      for (long offset = 0; offset < BYTES; offset += PAGE) {
        memory.putLong(offset, 1);
        table.putLong(offset / PAGE * 16, offset);
      }
    }
  }

  /** A file that is wholly in the kernel's cache. */
  @State(Scope.Benchmark)
  public static class Kernel extends Drawn {
    FileChannel file;

    @Setup
    public void fill() throws IOException {
      drawFromAll();
      file =
          FileChannel.open(
              Files.createTempFile("pagewell-bench", ".img"),
              StandardOpenOption.READ,
              StandardOpenOption.WRITE,
              StandardOpenOption.DELETE_ON_CLOSE);
      ByteBuffer content = ByteBuffer.allocateDirect(1 << 20);
      while (file.position() < BYTES) {
        file.write(content.clear());
      }
      file.force(false);
    }

    @TearDown
    public void close() throws IOException {
      file.close();
    }
  }

  /** A bounded Caffeine cache with a direct buffer for each page. */
  @State(Scope.Benchmark)
  public static class Buffers extends Drawn {
    final Cache<Long, ByteBuffer> cache = Caffeine.newBuilder().maximumSize(PAGES).build();

    @Setup
    public void fill() {
      drawFromAll();
      for (long page = 0; page < PAGES; page++) {
        cache.put(page, ByteBuffer.allocateDirect(PAGE));
      }
    }
  }

  @Benchmark
  public int read(Pagewell pagewell, Caller caller) throws IOException {
    return pagewell.cache.readPage(caller.nextPage(pagewell), caller.buffer.clear());
  }

  @Benchmark
  @Threads(2)
  public int readOn2Threads(Pagewell pagewell, Caller caller) throws IOException {
    return read(pagewell, caller);
  }

  @Benchmark
  public int readWithAdvice(Advised pagewell, Caller caller) throws IOException {
    return read(pagewell, caller);
  }

  @Benchmark
  public int write(Pagewell pagewell, Caller caller) throws IOException {
    return pagewell.cache.writePage(caller.nextPage(pagewell), caller.buffer.clear());
  }

  @Benchmark
  public void bareRead(Bare bare, Caller caller) {
    bare.memory.copyTo(caller.nextPage(bare) * PAGE, caller.buffer, 0, PAGE);
  }

  @Benchmark
  @Threads(2)
  public void bareReadOn2Threads(Bare bare, Caller caller) {
    bareRead(bare, caller);
  }

  /** The least that any cache must do: one look-up, and then the copy. */
  @Benchmark
  public void bareLookUp(Bare bare, Caller caller) {
    bare.memory.copyTo(bare.table.getLong(caller.nextPage(bare) * 16), caller.buffer, 0, PAGE);
  }

  @Benchmark
  public void bareWrite(Bare bare, Caller caller) {
    bare.memory.copyFrom(caller.nextPage(bare) * PAGE, caller.buffer, 0, PAGE);
  }

  @Benchmark
  public int fileChannel(Kernel kernel, Caller caller) throws IOException {
    return kernel.file.read(caller.buffer.clear(), caller.nextPage(kernel) * PAGE);
  }

  @Benchmark
  public ByteBuffer caffeine(Buffers buffers, Caller caller) {
    return caller.buffer.put(0, buffers.cache.getIfPresent(caller.nextPage(buffers)), 0, PAGE);
  }
}
