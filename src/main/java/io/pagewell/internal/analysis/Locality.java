package io.pagewell.internal.analysis;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * How often, and how soon, a trace uses its pages again. All figures are exact. The reuse distance
 * of an access is the number of other pages used since the last access to its page, so an LRU cache
 * hits exactly where it is less than the cache's size. Prefetches play no part.
 */
public final class Locality {
  /** The FRD paper calls a page infrequent if it is used this often or less. */
  public static final int INFREQUENT_USES = 3;

  /** A bound on what is kept for each page: the stack, the counts and the histogram. */
  private static final int BYTES_PER_PAGE = 40;

  /** The classes of the FRD paper: frequent or infrequent, with a short or long reuse distance. */
  public enum PageClass {
    FS,
    FL,
    IS,
    IL
  }

  /** A number of pages, and of the accesses to them. */
  public record Share(long pages, long accesses) {}

  /** The reuses of infrequent pages, by their distance as a share of the cache's size. */
  public record InfrequentReuses(long withinTenth, long withinCache, long beyondCache) {
    public long total() {
      return withinTenth + withinCache + beyondCache;
    }
  }

  private final long accesses;
  private final long distinctPages;
  private final long cachePages;

  /** At index C, the hits of an LRU cache of C pages. */
  private final long[] lruHits;

  /** For each round size, the read hits of an LRU cache that the size below it would miss. */
  private final long[] readHitsByRoundSize = new long[RoundSizes.COUNT];

  private long reads;

  private final long[] pagesByPower = new long[Bucket.POWERS];
  private final long[] pagesByFewUses = new long[INFREQUENT_USES + 1];
  private final long[] infrequentByPower = new long[Bucket.POWERS];
  private final long[] infrequentByReach = new long[3];
  private final long[] classPages = new long[4];
  private final long[] classAccesses = new long[4];

  private Locality(PageTrace trace, long cachePages) {
    this.accesses = trace.accesses();
    this.distinctPages = trace.footprintPages();
    this.cachePages = cachePages;
    this.lruHits = new long[trace.pageNumbers() + 1];
  }

  /** {@code cachePages} is the size against which a distance is short or long. */
  static Locality of(PageTrace trace, long cachePages) throws IOException {
    Runtime runtime = Runtime.getRuntime();
    long neededBytes = (long) BYTES_PER_PAGE * trace.pageNumbers();
    if (trace.pageNumbers() > LruStack.MAX_PAGES || neededBytes > runtime.maxMemory() / 4 * 3) {
      throw new IOException(
          ("the reuse distances of " + trace.pageNumbers() + " pages need more memory; set ")
              + ("JAVA_OPTS=-Xmx" + ((neededBytes >> 19) + 64) + "m, or use --limit or --volume"));
    }
    Locality locality = new Locality(trace, cachePages);
    int[] uses = countUses(trace);
    int[] shortReuses = locality.measureDistances(trace, uses);
    for (int page = 0; page < uses.length; page++) {
      locality.classify(
          Integer.toUnsignedLong(uses[page]), Integer.toUnsignedLong(shortReuses[page]));
    }
    return locality;
  }

  private static int[] countUses(PageTrace trace) {
    int[] uses = new int[trace.pageNumbers()];
    for (long position = 0; position < trace.length(); position++) {
      long step = trace.step(position);
      uses[Step.pageNumber(step)] += Step.isAccess(Step.kind(step)) ? 1 : 0;
    }
    return uses;
  }

  /** Returns how many of each page's reuses were at a short distance. */
  private int[] measureDistances(PageTrace trace, int[] uses) {
    LruStack stack = new LruStack(uses.length);
    int[] shortReuses = new int[uses.length];
    for (long position = 0; position < trace.length(); position++) {
      long step = trace.step(position);
      int page = Step.pageNumber(step);
      if (Step.kind(step) == Step.REMOVE) {
        stack.remove(page);
      }
      int distance = Step.isAccess(Step.kind(step)) ? stack.access(page) : LruStack.ABSENT;
      int read = Step.kind(step) == Step.READ ? 1 : 0;
      reads += read;
      if (distance != LruStack.ABSENT) {
        readHitsByRoundSize[RoundSizes.holding(distance + 1L)] += read;
        lruHits[distance + 1]++;
        shortReuses[page] += distance < cachePages ? 1 : 0;
        if (Integer.toUnsignedLong(uses[page]) <= INFREQUENT_USES) {
          infrequentByPower[Bucket.powerOf(distance)]++;
          infrequentByReach[10L * distance < cachePages ? 0 : distance < cachePages ? 1 : 2]++;
        }
      }
    }
    for (int size = 1; size < lruHits.length; size++) {
      lruHits[size] += lruHits[size - 1];
    }
    return shortReuses;
  }

  private void classify(long uses, long shortReuses) {
    if (uses == 0) {
      return;
    }
    pagesByPower[Bucket.powerOf(uses)]++;
    if (uses <= INFREQUENT_USES) {
      pagesByFewUses[(int) uses]++;
    }
    boolean isShort = shortReuses > 0 && 2 * shortReuses >= uses - 1;
    int index = (uses > INFREQUENT_USES ? 0 : 2) + (isShort ? 0 : 1);
    classPages[index]++;
    classAccesses[index] += uses;
  }

  public long accesses() {
    return accesses;
  }

  public long distinctPages() {
    return distinctPages;
  }

  public long cachePages() {
    return cachePages;
  }

  /** The accesses that any cache could hit: all but a page's first, and its first after a trim. */
  public long reuses() {
    return lruHits[lruHits.length - 1];
  }

  /** The accesses that are reads. */
  public long reads() {
    return reads;
  }

  /** The {@link #reuses} that are reads. */
  public long readReuses() {
    return Arrays.stream(readHitsByRoundSize).sum();
  }

  /** The read hits of an LRU cache of the {@linkplain RoundSizes round size} with this number. */
  public long lruReadHits(int roundSize) {
    return Arrays.stream(readHitsByRoundSize, 0, roundSize + 1).sum();
  }

  public long lruHits(long capacityPages) {
    return lruHits[(int) Math.min(capacityPages, lruHits.length - 1)];
  }

  /** The smallest LRU cache that hits this share of all {@link #reuses}. */
  public long lruPagesFor(double share) {
    long wanted = (long) Math.ceil(share * (double) reuses());
    return IntStream.range(1, lruHits.length)
        .filter(c -> lruHits[c] >= wanted)
        .findFirst()
        .orElse(1);
  }

  /** Sizes from 1 page to the footprint, with this many to each doubling. */
  public long[] curveSizes(int perDoubling) {
    return IntStream.range(0, perDoubling * (Bucket.powerOf(distinctPages) + 1))
        .mapToLong(i -> Math.min(distinctPages, Math.round(Math.pow(2, (double) i / perDoubling))))
        .distinct()
        .toArray();
  }

  /** The reuse distances, in bars that double in width. */
  public List<Bucket> distances() {
    long[] counts = new long[Integer.SIZE];
    Arrays.setAll(counts, power -> lruHits(1L << power) - lruHits(1L << power >>> 1));
    return Bucket.byPowersOfTwo(counts);
  }

  /** One bar for each reuse distance that occurs. */
  public Stream<Bucket> everyDistance() {
    return IntStream.range(0, lruHits.length - 1)
        .filter(distance -> lruHits[distance + 1] > lruHits[distance])
        .mapToObj(d -> new Bucket(d, d, lruHits[d + 1] - lruHits[d]));
  }

  /** The reuse distances of infrequent pages. */
  public List<Bucket> infrequentDistances() {
    return Bucket.byPowersOfTwo(infrequentByPower);
  }

  public InfrequentReuses infrequentReuses() {
    return new InfrequentReuses(infrequentByReach[0], infrequentByReach[1], infrequentByReach[2]);
  }

  /** The pages by how often they are used: once, twice, three times, 4 to 7 times, and so on. */
  public List<Bucket> useCounts() {
    List<Bucket> buckets = new ArrayList<>();
    for (int uses = 1; uses <= INFREQUENT_USES; uses++) {
      buckets.add(new Bucket(uses, uses, pagesByFewUses[uses]));
    }
    for (int power = Bucket.powerOf(INFREQUENT_USES + 1); power < Bucket.POWERS; power++) {
      buckets.add(new Bucket(1L << (power - 1), (1L << power) - 1, pagesByPower[power]));
    }
    return Bucket.trimmed(buckets);
  }

  public long infrequentPages() {
    return Arrays.stream(pagesByFewUses).sum();
  }

  /** The pages used more than once. */
  public long repeatedPages() {
    return distinctPages - pagesByFewUses[1];
  }

  /** The pages used exactly twice. */
  public long twiceUsedPages() {
    return pagesByFewUses[2];
  }

  /** A page's distance is short if at least half of its reuses would hit in the LRU cache. */
  public Share share(PageClass kind) {
    int index = List.of(PageClass.values()).indexOf(kind);
    return new Share(classPages[index], classAccesses[index]);
  }
}
