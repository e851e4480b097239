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
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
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
@Warmup(iterations = 2, time = 1)
@Measurement(iterations = 3, time = 1)
@Fork(1)
public class HitPath {
  private static final int PAGE = BlockCache.PAGE_BYTES;
  private static final int PAGES = 1 << 18;
  private static final long BYTES = (long) PAGES * PAGE;

  /** One thread's buffer. */
  @State(Scope.Thread)
  public static class Caller {
    final ByteBuffer buffer = ByteBuffer.allocateDirect(2 * PAGE).alignedSlice(PAGE).slice(0, PAGE);

    long nextPage() {
      return ThreadLocalRandom.current().nextInt(PAGES);
    }
  }

  /** Every page is resident and dirty, and nothing is written back, so only hits are timed. */
  @State(Scope.Benchmark)
  public static class Pagewell {
    BlockCache cache;

    boolean hasAdvice() {
      return false;
    }

    void arrange(List<Integer> loadOrder) {}

    @Setup
    public void fill() throws IOException {
      cache =
          BlockCache.builder()
              .capacityBytes(BYTES)
              .policy("frd")
              .dirtyLimitBytes(4 * BYTES)
              .dirtyAge(Duration.ofHours(1))
              .advice(hasAdvice())
              .open(new Blank(BYTES));
      ByteBuffer content = ByteBuffer.allocateDirect(PAGE);
      List<Integer> pages = new ArrayList<>(IntStream.range(0, PAGES).boxed().toList());
      arrange(pages);
      for (int page : pages) {
        cache.writePage(page, content.clear());
      }
    }

    @TearDown
    public void close() throws IOException {
      if (cache.stats().misses() != PAGES) {
        throw new IllegalStateException("not every access hit: " + cache.stats());
      }
      cache.close();
    }
  }

  /** Loaded in random order, so that no page's frame can be guessed from its neighbour's. */
  @State(Scope.Benchmark)
  public static class Scattered extends Pagewell {
    @Override
    void arrange(List<Integer> loadOrder) {
      Collections.shuffle(loadOrder, new Random(1));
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
  public static class Bare {
    NativeMemory memory;

    /** As large as the page table, and holding each page's offset. */
    NativeMemory table;

    @Setup
    public void fill() throws IOException {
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
  public static class Kernel {
    FileChannel file;

    @Setup
    public void fill() throws IOException {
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
  public static class Buffers {
    final Cache<Long, ByteBuffer> cache = Caffeine.newBuilder().maximumSize(PAGES).build();

    @Setup
    public void fill() {
      for (long page = 0; page < PAGES; page++) {
        cache.put(page, ByteBuffer.allocateDirect(PAGE));
      }
    }
  }

  @Benchmark
  public int read(Pagewell pagewell, Caller caller) throws IOException {
    return pagewell.cache.readPage(caller.nextPage(), caller.buffer.clear());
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
  public int readScattered(Scattered pagewell, Caller caller) throws IOException {
    return read(pagewell, caller);
  }

  @Benchmark
  public int writeScattered(Scattered pagewell, Caller caller) throws IOException {
    return write(pagewell, caller);
  }

  @Benchmark
  public int write(Pagewell pagewell, Caller caller) throws IOException {
    return pagewell.cache.writePage(caller.nextPage(), caller.buffer.clear());
  }

  @Benchmark
  public void bareRead(Bare bare, Caller caller) {
    bare.memory.copyTo(caller.nextPage() * PAGE, caller.buffer, 0, PAGE);
  }

  @Benchmark
  @Threads(2)
  public void bareReadOn2Threads(Bare bare, Caller caller) {
    bareRead(bare, caller);
  }

  /** The least that any cache must do: one look-up, and then the copy. */
  @Benchmark
  public void bareLookUp(Bare bare, Caller caller) {
    bare.memory.copyTo(bare.table.getLong(caller.nextPage() * 16), caller.buffer, 0, PAGE);
  }

  @Benchmark
  public void bareWrite(Bare bare, Caller caller) {
    bare.memory.copyFrom(caller.nextPage() * PAGE, caller.buffer, 0, PAGE);
  }

  @Benchmark
  public int fileChannel(Kernel kernel, Caller caller) throws IOException {
    return kernel.file.read(caller.buffer.clear(), caller.nextPage() * PAGE);
  }

  @Benchmark
  public ByteBuffer caffeine(Buffers buffers, Caller caller) {
    return caller.buffer.put(0, buffers.cache.getIfPresent(caller.nextPage()), 0, PAGE);
  }
}
