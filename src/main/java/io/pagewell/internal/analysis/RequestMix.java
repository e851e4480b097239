package io.pagewell.internal.analysis;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import it.unimi.dsi.fastutil.ints.Int2LongOpenHashMap;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;

/** What can be told of a trace's requests as they go by, in memory that does not grow with them. */
public final class RequestMix {
  private static final int BUSIEST_VOLUMES = 10;

  private static final class Counts {
    long requests;
    long bytes;
    final long[] bySize = new long[Long.SIZE];
  }

  private final Map<Operation, Counts> counts = new EnumMap<>(Operation.class);
  private final Int2LongOpenHashMap lastEndByVolume = new Int2LongOpenHashMap();
  private final HeatMap.Sampler sampler = new HeatMap.Sampler();
  private final VolumeCounts volumeCounts = new VolumeCounts();
  private long sequentialRequests;
  private long commits;
  private long earliestNanos = Long.MAX_VALUE;
  private long latestNanos = Long.MIN_VALUE;
  private boolean byPageId;

  RequestMix() {
    lastEndByVolume.defaultReturnValue(-1);
  }

  void add(TraceEvent event) {
    Counts kind = of(event.operation());
    kind.requests++;
    commits += event.operation() == Operation.FLUSH || event.isDurable() ? 1 : 0;
    long bytes = kind.bytes + event.lengthBytes();
    kind.bytes = bytes < 0 ? Long.MAX_VALUE : bytes;
    earliestNanos = Math.min(earliestNanos, event.timeNanos());
    latestNanos = Math.max(latestNanos, event.timeNanos());
    if (event.operation() == Operation.READ || event.operation() == Operation.WRITE) {
      kind.bySize[Bucket.powerOf(Math.max(0, event.lengthBytes() - 1))]++;
      long end = event.offsetBytes() + event.lengthBytes();
      sequentialRequests += lastEndByVolume.put(event.volume(), end) == event.offsetBytes() ? 1 : 0;
      byPageId |= event.hasPageId();
      sampler.add(event);
      volumeCounts.add(event);
    }
  }

  private Counts of(Operation operation) {
    return counts.computeIfAbsent(operation, unused -> new Counts());
  }

  /** Reads and writes. */
  public long requests() {
    return requests(Operation.READ) + requests(Operation.WRITE);
  }

  public long requests(Operation operation) {
    return of(operation).requests;
  }

  public long bytes(Operation operation) {
    return of(operation).bytes;
  }

  /** Reads and writes that start where the one before them on their volume ended. */
  public long sequentialRequests() {
    return sequentialRequests;
  }

  /** The volumes that are read or written. Page ids have none, whatever their top bits. */
  public int volumes() {
    return byPageId ? 1 : lastEndByVolume.size();
  }

  /** Up to ten volumes with the most reads and writes, the busiest first. */
  public List<VolumeCounts.Volume> busiestVolumes() {
    return volumeCounts.busiest(BUSIEST_VOLUMES);
  }

  /** Flushes, and requests that had to be durable. */
  public long commits() {
    return commits;
  }

  /** Whether the requests name pages by an id, and not by their place on a disk. */
  public boolean byPageId() {
    return byPageId;
  }

  long earliestNanos() {
    return earliestNanos;
  }

  /** From the earliest request to the latest; 0 for a trace without times. */
  public long durationNanos() {
    return latestNanos < earliestNanos ? 0 : Math.max(0, latestNanos - earliestNanos);
  }

  /** The sizes of reads or of writes, in bars that each end on a power of two. */
  public List<Bucket> sizes(Operation operation) {
    List<Bucket> buckets = new ArrayList<>();
    for (int power = 0; power < Long.SIZE - 1; power++) {
      buckets.add(new Bucket((1L << power >>> 1) + 1, 1L << power, of(operation).bySize[power]));
    }
    return Bucket.trimmed(buckets);
  }

  public HeatMap heatMap() {
    return sampler.toMap();
  }
}
