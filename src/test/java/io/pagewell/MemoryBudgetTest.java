package io.pagewell;

import static io.pagewell.BlockCache.PAGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.pagewell.MemoryBudget.Extras;
import io.pagewell.device.BlockDevice;
import io.pagewell.internal.memory.MemoryLimits;
import io.pagewell.internal.memory.MemoryLimits.Source;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.logging.Filter;
import java.util.logging.Logger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A cache that would not fit when it is full gets the largest capacity that does. */
class MemoryBudgetTest {
  private static final long MIB = 1 << 20;
  private static final int PAGES_PER_MIB = 256;
  private static final Extras PLAIN = new Extras(2048, false, false, false);

  private final Logger log = Logger.getLogger("io.pagewell");
  private final Filter formerFilter = log.getFilter();
  private final List<String> warnings = new ArrayList<>();
  private final List<MemoryBudget> budgets = new ArrayList<>();

  @BeforeEach
  void listen() {
    // Caches that other tests dropped without a close would count until they are collected.
    System.gc();
    log.setFilter(record -> !warnings.add(record.getMessage()));
  }

  @AfterEach
  void release() {
    log.setFilter(formerFilter);
    budgets.forEach(MemoryBudget::close);
  }

  private MemoryBudget budget(Extras extras, long heapMib, long processMib, Source source) {
    MemoryLimits limits = new MemoryLimits(heapMib * MIB, 16 * MIB, processMib * MIB, source, 0);
    MemoryBudget budget = new MemoryBudget(extras, () -> limits);
    budgets.add(budget);
    return budget;
  }

  private static int grantMib(MemoryBudget budget, int mib, String policy) {
    return budget.grant(mib * PAGES_PER_MIB, policy) / PAGES_PER_MIB;
  }

  private int grantMibAlone(Extras extras, long heapMib, int mib, String policy) {
    try (MemoryBudget budget = budget(extras, heapMib, 1 << 20, Source.MACHINE)) {
      return grantMib(budget, mib, policy);
    }
  }

  @ParameterizedTest
  @CsvSource({"256,1024,640", "64,256,64", "32,160,8", "4096,15360,12288", "96,8192,2148"})
  void whatFitsIsGrantedInSilence(long heapMib, long processMib, int mib) {
    assertThat(grantMib(budget(PLAIN, heapMib, processMib, Source.CONTAINER), mib, "frd"))
        .isEqualTo(mib);
    assertThat(warnings).isEmpty();
  }

  @Test
  void aContainerGetsTheLargestCacheThatFitsAndTheRemedy() {
    MemoryBudget budget = budget(PLAIN, 256, 1024, Source.CONTAINER);
    int mib = grantMib(budget, 900, "frd");

    assertThat(mib).isBetween(640, 800);
    assertThat(warnings)
        .singleElement()
        .asString()
        .contains("gets " + mib + " MiB, not 900 MiB", "container's memory limit of 1024 MiB")
        .contains("raise that limit");
    assertThat(grantMib(budget, mib + 1, "frd")).isEqualTo(mib);
    assertThat(grantMib(budget, 100, "frd")).isEqualTo(100);
    assertThat(grantMib(budget, mib, "frd")).isEqualTo(mib);
    assertThat(warnings).hasSize(2);
  }

  @Test
  void theHeapThatTheWarningNamesIsEnough() {
    Extras all = new Extras(6144, true, true, true);
    assertThat(grantMibAlone(all, 32, 2048, "auto")).isLessThan(2048);
    long namedMib = Long.parseLong(warnings.get(0).replaceAll(".*-Xmx(\\d+)m.*", "$1"));

    // Some collectors keep a thirtieth of -Xmx out of the limit that the JVM reports.
    assertThat(grantMibAlone(all, namedMib * 29 / 30, 2048, "auto")).isEqualTo(2048);
  }

  @Test
  void everyUserOfTheHeapCounts() {
    int plain = grantMibAlone(PLAIN, 64, 8192, "frd");

    assertThat(grantMibAlone(PLAIN, 64, 8192, "lru")).isGreaterThan(2 * plain);
    assertThat(grantMibAlone(PLAIN, 64, 8192, "frd:history=8")).isLessThan(plain / 2);
    assertThat(grantMibAlone(new Extras(2048, true, false, false), 64, 8192, "frd"))
        .isLessThan(plain);
    assertThat(grantMibAlone(new Extras(2048, false, true, false), 64, 8192, "frd"))
        .isLessThan(plain);
    assertThat(grantMibAlone(new Extras(2048, false, false, true), 64, 8192, "frd"))
        .isLessThan(plain);
  }

  @Test
  void cachesShareTheMemoryUntilTheyClose() {
    MemoryBudget first = budget(PLAIN, 1024, 4096, Source.MACHINE);
    MemoryBudget second = budget(PLAIN, 1024, 4096, Source.MACHINE);

    assertThat(grantMib(first, 2500, "frd")).isEqualTo(2500);
    assertThat(grantMib(second, 2500, "frd")).isBetween(500, 1400);
    assertThat(warnings.get(0)).contains("the machine's memory", "beside the other open caches");
    first.close();
    assertThat(grantMib(second, 2500, "frd")).isEqualTo(2500);
  }

  @Test
  void aHungrierPolicyIsRefusedUntilTheCacheIsSmallEnough() {
    MemoryBudget budget = budget(PLAIN, 64, 1 << 20, Source.MACHINE);
    grantMib(budget, 8192, "frd");
    budget.changePolicy("lirs");

    assertThatIllegalArgumentException()
        .isThrownBy(() -> budget.changePolicy("auto"))
        .withMessageContainingAll("policy auto needs the cache resized to", "-Xmx")
        .satisfies(
            e -> {
              String mib = e.getMessage().replaceAll(".*resized to (\\d+) MiB.*", "$1");
              grantMib(budget, Integer.parseInt(mib), "lirs");
            });
    budget.changePolicy("auto");
  }

  @Test
  void whereNothingFitsASmallCacheStillOpens() {
    assertThat(grantMib(budget(PLAIN, 4, 32, Source.CONTAINER), 256, "frd")).isOne();
    assertThat(budget(PLAIN, 4, 32, Source.CONTAINER).grant(3, "frd")).isEqualTo(3);
  }

  @ParameterizedTest
  @CsvSource({"-XX:+UseG1GC,frd", "-XX:+UseSerialGC,auto"})
  void aCacheThatIsCutToTheHeapServesMissesUntilItsHistoryIsFull(String collector, String policy) {
    List<String> options = List.of("-Xmx28m", collector, "-Dpagewell.memoryBytes=" + (8L << 30));
    Run run = Run.java(options, Filled.class, policy).succeeded();

    assertThat(Long.parseLong(run.out())).as("MiB").isBetween(128L, 1024L);
    assertThat(run.err()).contains("not 2048 MiB", "the Java heap").doesNotContain("run out");
  }

  @Test
  void nearlyAllOfTheMachineIsCutAndThePropertyStandsInForItsMemory() {
    Run run = Run.java(List.of("-Xmx4g"), Greedy.class).succeeded();

    assertThat(run.out()).isEqualTo("cut at open, cut at resize, refused, whole");
  }

  /** A store of zeroes that takes no memory. */
  private static final class Zeroes implements BlockDevice {
    @Override
    public long sizeBytes() {
      return 1L << 40;
    }

    @Override
    public int read(long offset, ByteBuffer destination) {
      int length = destination.remaining();
      destination.position(destination.limit());
      return length;
    }

    @Override
    public int write(long offset, ByteBuffer source) {
      return read(offset, source);
    }

    @Override
    public void sync() {}
  }

  static final class Filled {
    public static void main(String[] args) throws IOException {
      CacheBuilder builder = BlockCache.builder().capacityBytes(2048 * MIB).policy(args[0]);
      try (BlockCache cache = builder.advice(true).open(new Zeroes())) {
        long bytes = cache.stats().capacityPages() * PAGE_BYTES;
        ByteBuffer buffer = ByteBuffer.allocateDirect((int) MIB);
        for (long at = 0; at < 7 * bytes; at += MIB) {
          cache.read(at, buffer.clear());
        }
        cache.setPolicy(args[0] + (args[0].equals("frd") ? ":filter=20%" : ""));
        cache.resize(bytes - MIB);
        System.out.print(bytes / MIB);
      }
    }
  }

  static final class Greedy {
    public static void main(String[] args) throws IOException {
      long nearlyAll = MemoryLimits.totalBytes() / 100 * 99;
      CacheBuilder builder = BlockCache.builder().policy("lru");
      try (BlockCache cache = builder.capacityBytes(nearlyAll).open(new Zeroes())) {
        System.out.print(isCut(cache, nearlyAll) ? "cut at open" : "whole");
        cache.resize(MIB);
        cache.resize(nearlyAll);
        System.out.print(isCut(cache, nearlyAll) ? ", cut at resize" : ", whole");
      }
      System.setProperty("pagewell.memoryBytes", "" + 512 * MIB);
      try {
        builder.capacityBytes(513 * MIB);
      } catch (IllegalArgumentException e) {
        System.out.print(", refused");
      }
      System.setProperty("pagewell.memoryBytes", "" + (128L << 30));
      try (BlockCache cache = builder.capacityBytes(64L << 30).open(new Zeroes())) {
        System.out.print(cache.stats().capacityPages() == 16 << 20 ? ", whole" : ", cut");
      }
    }

    private static boolean isCut(BlockCache cache, long wantedBytes) {
      long bytes = cache.stats().capacityPages() * PAGE_BYTES;
      return bytes > MIB && bytes < wantedBytes / 100 * 95;
    }
  }
}
