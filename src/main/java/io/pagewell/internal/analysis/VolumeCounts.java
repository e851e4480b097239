package io.pagewell.internal.analysis;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;

/** The reads and writes of each volume. A trace may have a million, so they share one array. */
public final class VolumeCounts {
  private static final int READS = 0;
  private static final int WRITES = 1;
  private static final int READ_BYTES = 2;
  private static final int WRITE_BYTES = 3;
  private static final int FIELDS = 4;

  /** One volume's counts. */
  public record Volume(int number, long reads, long writes, long readBytes, long writeBytes) {
    public long requests() {
      return reads + writes;
    }
  }

  private long[] counts = new long[FIELDS];

  VolumeCounts() {}

  /** Counts a read or a write. Page ids all belong to volume 0, whatever their top bits. */
  void add(TraceEvent event) {
    int at = event.hasPageId() ? 0 : FIELDS * event.volume();
    if (at >= counts.length) {
      counts = Arrays.copyOf(counts, 2 * at);
    }
    boolean read = event.operation() == Operation.READ;
    counts[at + (read ? READS : WRITES)]++;
    counts[at + (read ? READ_BYTES : WRITE_BYTES)] += event.lengthBytes();
  }

  private long requests(int volume) {
    return counts[FIELDS * volume + READS] + counts[FIELDS * volume + WRITES];
  }

  private IntStream inUse() {
    return IntStream.range(0, counts.length / FIELDS).filter(volume -> requests(volume) > 0);
  }

  /** The volumes with the most requests, the busiest first. */
  public List<Volume> busiest(int count) {
    long[] sorted = inUse().mapToLong(this::requests).sorted().toArray();
    long fewest = sorted.length == 0 ? 0 : sorted[Math.max(0, sorted.length - count)];
    IntStream above = inUse().filter(volume -> requests(volume) > fewest);
    IntStream level = inUse().filter(volume -> requests(volume) == fewest);
    return IntStream.concat(above, level)
        .limit(count)
        .mapToObj(this::volume)
        .sorted(Comparator.comparingLong(volume -> -volume.requests()))
        .toList();
  }

  private Volume volume(int number) {
    int at = FIELDS * number;
    return new Volume(
        number,
        counts[at + READS],
        counts[at + WRITES],
        counts[at + READ_BYTES],
        counts[at + WRITE_BYTES]);
  }
}
