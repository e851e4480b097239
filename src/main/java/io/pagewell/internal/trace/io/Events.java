package io.pagewell.internal.trace.io;

import io.pagewell.internal.trace.format.Source;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Where a {@link Source} puts what it finds. The checks that all formats share are here. */
public final class Events {
  public static final int SECTOR_BYTES = 512;
  public static final long MAX_REQUEST_BYTES = 1L << 30;
  private static final String CHECK_UNITS = "check the units, which --columns sets for a table";
  private static final String EMPTY_REQUESTS = "requests of length 0";

  /** How often a kind of fault was seen, and the details of its first case. */
  private record Cases(long count, String first) {}

  private Supplier<String> place = () -> "the start";
  private final Map<String, Cases> cases = new LinkedHashMap<>();
  private final Timeline timeline = new Timeline(() -> place.get(), this::count);
  private final Volumes volumes = new Volumes();
  private final List<String> warnings = new ArrayList<>();
  private final Map<String, Long> leftOut = new LinkedHashMap<>();

  /** Says how to find the line or record that is being read, for warnings to name it. */
  public void locateWith(Supplier<String> place) {
    this.place = place;
  }

  public void add(
      Operation operation, int volume, long offsetBytes, long lengthBytes, long clockNanos)
      throws BadRecord {
    add(operation, volume, offsetBytes, lengthBytes, clockNanos, false);
  }

  /** The clock may have any origin, and may have wrapped round. */
  public void add(
      Operation operation,
      int volume,
      long offsetBytes,
      long lengthBytes,
      long clockNanos,
      boolean durable)
      throws BadRecord {
    if (operation == Operation.FLUSH) {
      timeline.add(TraceEvent.of(operation, volume, 0, 0, timeline.sinceStart(clockNanos)));
      return;
    }
    checkRange(offsetBytes, lengthBytes);
    if (lengthBytes > MAX_REQUEST_BYTES
        && operation != Operation.TRIM
        && operation != Operation.ZERO) {
      throw BadRecord.ofValue(
          "a request of " + lengthBytes + " bytes is over the limit of 1 GiB; " + CHECK_UNITS);
    }
    if (lengthBytes == 0) {
      leaveOut(EMPTY_REQUESTS);
      return;
    }
    long timeNanos = timeline.sinceStart(clockNanos);
    timeline.add(
        TraceEvent.of(operation, volume, offsetBytes, lengthBytes, timeNanos).withDurable(durable));
  }

  public void addPage(Operation operation, long id, long clockNanos) {
    timeline.add(TraceEvent.ofPage(operation, id).withTimeNanos(timeline.sinceStart(clockNanos)));
  }

  /** Adds an event of our own recording, whose time needs no check. */
  public void add(TraceEvent event) {
    if (event.lengthBytes() == 0 && event.operation() != Operation.FLUSH) {
      leaveOut(EMPTY_REQUESTS);
    } else {
      timeline.addTrusted(event);
    }
  }

  public static void checkRange(long offsetBytes, long lengthBytes) throws BadRecord {
    if ((offsetBytes | lengthBytes | (offsetBytes + lengthBytes)) < 0) {
      throw pastTheEnd();
    }
  }

  public static long toBytes(long units, long unitBytes) throws BadRecord {
    long bytes = units * unitBytes;
    if (bytes < 0 || Math.multiplyHigh(units, unitBytes) != 0) {
      throw pastTheEnd();
    }
    return bytes;
  }

  private static BadRecord pastTheEnd() {
    return BadRecord.ofValue("the request ends past 8 EiB; " + CHECK_UNITS);
  }

  /** Releases the events that were held back. No more will come. */
  public void finish() {
    timeline.finish();
  }

  public boolean hasNext() {
    return timeline.hasNext();
  }

  public @Nullable TraceEvent poll() {
    return timeline.poll();
  }

  public Volumes volumes() {
    return volumes;
  }

  public void warn(String warning) {
    warnings.add(warning);
  }

  /** Adds a warning unless it was given before, as one that every line repeats would be. */
  public void warnOnce(String warning) {
    if (!warnings.contains(warning)) {
      warnings.add(warning);
    }
  }

  /** Counts the present line or record as one more of a kind, which is a plural. */
  public void count(String kind) {
    count(kind, cases.containsKey(kind) ? "" : place.get());
  }

  private void count(String kind, String detail) {
    cases.merge(kind, new Cases(1, detail), (old, one) -> new Cases(old.count() + 1, old.first()));
  }

  /** Counts a sound record that is no event. {@code kind} is a plural. */
  public void leaveOut(String kind) {
    leftOut.merge(kind, 1L, Long::sum);
  }

  public List<String> warnings() {
    List<String> all = new ArrayList<>(warnings);
    cases.forEach(
        (kind, seen) ->
            all.add(
                String.format(
                    Locale.ROOT, "%s: %,d; the first is at %s", kind, seen.count(), seen.first())));
    leftOut.forEach(
        (kind, count) -> all.add(String.format(Locale.ROOT, "%s left out: %,d", kind, count)));
    return all;
  }
}
