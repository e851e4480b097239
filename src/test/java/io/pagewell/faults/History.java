package io.pagewell.faults;

import static org.junit.jupiter.api.Assertions.fail;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.ToLongFunction;

/**
 * What the threads did, with the times of one shared clock, and the rules that it must meet.
 *
 * <p>Both rules have one form. A sector may show a value only if some write of that value had
 * begun, and was not <i>replaced</i>: followed, after its end, by the whole of a write that had
 * taken hold. For a read, a write takes hold when it returns. For a power cut, it does so when it,
 * or a flush begun after it, returns as durable. A failed write may show, but replaces nothing.
 *
 * <p>A sector beyond the end counts as zeroes, so a shrink is a zeroing too.
 */
final class History {
  private static final long NEVER = Long.MAX_VALUE;

  record Write(int value, int first, int end, long began, long ended, boolean ok, boolean durable) {
    boolean covers(int sector) {
      return sector >= first && sector < end;
    }
  }

  record Read(int first, int[] values, long began, long ended) {}

  record Flush(long began, long ended) {}

  record Resize(int sectors, long began, long ended) {}

  /** Those that succeeded, in their order. */
  final List<Resize> resizes = new ArrayList<>();

  final Queue<Write> writes = new ConcurrentLinkedQueue<>();
  final Queue<Read> reads = new ConcurrentLinkedQueue<>();

  /** Those that succeeded. */
  final Queue<Flush> flushes = new ConcurrentLinkedQueue<>();

  private final int sectors;

  History(int sectors) {
    this.sectors = sectors;
    writes.add(new Write(Sectors.ZERO, 0, sectors, -2, -1, true, true));
  }

  /** Checks the reads that ended before this time. */
  void checkReads(long endTime) {
    Rule rule = new Rule(write -> write.ok() ? write.ended() : NEVER);
    for (Read read : reads) {
      for (int i = 0; i < read.values().length && read.ended() < endTime; i++) {
        int sector = read.first() + i;
        rule.check(sector, read.values()[i], read.began(), read.ended(), "a read");
        if (i > 0 && sector % Sectors.PER_PAGE != 0) {
          rule.checkNotTorn(sector, read.values()[i - 1], read.values()[i]);
        }
      }
    }
  }

  void checkCuts(List<SimulatedDisk.Cut> cuts) {
    Rule rule = new Rule(this::durableFrom);
    for (SimulatedDisk.Cut cut : cuts) {
      checkSize(cut);
      for (int sector = 0; sector < sectors; sector++) {
        rule.check(sector, cut.sectors()[sector], cut.time(), cut.time(), "a power cut");
      }
    }
  }

  /** A cut leaves the size of the last flush, or a later one. */
  private void checkSize(SimulatedDisk.Cut cut) {
    boolean possible = cut.size() == sectors;
    for (Resize resize : resizes) {
      if (resize.began() < cut.time()) {
        boolean replaces = flushedFrom(resize.ended()) < cut.time();
        possible = cut.size() == resize.sectors() || (possible && !replaces);
      }
    }
    if (!possible) {
      fail(
          "a power cut at %d leaves %d sectors, after %s"
              .formatted(cut.time(), cut.size(), resizes));
    }
  }

  private long durableFrom(Write write) {
    if (!write.ok() || write.durable()) {
      return write.ok() ? write.ended() : NEVER;
    }
    return flushedFrom(write.ended());
  }

  private long flushedFrom(long time) {
    return flushes.stream()
        .filter(flush -> flush.began() > time)
        .mapToLong(Flush::ended)
        .min()
        .orElse(NEVER);
  }

  private final class Rule {
    private final Map<Integer, Write> byValue = new HashMap<>();
    private final List<Write> zeroings = new ArrayList<>();

    /**
     * For each sector: from each time on, the write that began last of those that had taken hold.
     */
    private final List<TreeMap<Long, Write>> newest = new ArrayList<>();

    Rule(ToLongFunction<Write> takesHold) {
      for (int sector = 0; sector < sectors; sector++) {
        newest.add(new TreeMap<>());
      }
      List<Map.Entry<Long, Write>> inOrder = new ArrayList<>();
      for (Write write : writes) {
        inOrder.add(Map.entry(takesHold.applyAsLong(write), write));
        if (write.value() == Sectors.ZERO) {
          zeroings.add(write);
        } else {
          byValue.put(write.value(), write);
        }
      }
      inOrder.sort(Comparator.comparing(Map.Entry::getKey));
      inOrder.forEach(entry -> add(entry.getKey(), entry.getValue()));
    }

    private void add(long time, Write write) {
      for (int sector = write.first(); sector < write.end(); sector++) {
        TreeMap<Long, Write> timeline = newest.get(sector);
        if (timeline.isEmpty() || timeline.lastEntry().getValue().began() < write.began()) {
          timeline.put(time, write);
        }
      }
    }

    void check(int sector, int value, long from, long to, String what) {
      Write replacer = newest.get(sector).lowerEntry(from).getValue();
      Write source = byValue.get(value);
      List<Write> sources = source == null ? List.of() : List.of(source);
      for (Write write : value == Sectors.ZERO ? zeroings : sources) {
        if (write.covers(sector) && write.began() < to && write.ended() > replacer.began()) {
          return;
        }
      }
      String shown = value == Sectors.GARBAGE ? "garbage" : value + " of " + source;
      fail(
          "%s at %d shows %s in sector %d, after %s"
              .formatted(what, from, shown, sector, replacer));
    }

    /** Neighbours in one page differ only if the later write left one of them out. */
    void checkNotTorn(int sector, int valueBefore, int value) {
      Write left = byValue.get(valueBefore);
      Write right = byValue.get(value);
      if (left == null || right == null || left.equals(right)) {
        return;
      }
      boolean leftCanBeLater = !left.covers(sector) && left.ended() > right.began();
      boolean rightCanBeLater = !right.covers(sector - 1) && right.ended() > left.began();
      boolean disjoint = !left.covers(sector) && !right.covers(sector - 1);
      if (!leftCanBeLater && !rightCanBeLater && !disjoint) {
        fail("a read shows a page torn at sector %d: %s, %s".formatted(sector, left, right));
      }
    }
  }
}
