package io.pagewell.internal.trace.io;

import io.pagewell.internal.trace.format.Source;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Where a {@link Source} puts what it finds. The checks that all formats share are here. */
public final class Events {
  public static final int SECTOR_BYTES = 512;
  static final long MAX_REQUEST_BYTES = 1L << 30;

  private final ArrayDeque<TraceEvent> queue = new ArrayDeque<>();
  private final Volumes volumes = new Volumes();
  private final List<String> warnings = new ArrayList<>();
  private final Map<String, Long> leftOut = new LinkedHashMap<>();
  private boolean hasOrigin;
  private long originNanos;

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
      add(TraceEvent.of(operation, volume, 0, 0, sinceStart(clockNanos)));
      return;
    }
    checkRange(offsetBytes, lengthBytes);
    if (lengthBytes > MAX_REQUEST_BYTES
        && operation != Operation.TRIM
        && operation != Operation.ZERO) {
      throw BadRecord.ofValue(
          "a request of " + lengthBytes + " bytes is over the limit of 1 GiB; check the units");
    }
    long timeNanos = sinceStart(clockNanos);
    add(TraceEvent.of(operation, volume, offsetBytes, lengthBytes, timeNanos).withDurable(durable));
  }

  public void addPage(Operation operation, long id, long clockNanos) {
    add(TraceEvent.ofPage(operation, id).withTimeNanos(sinceStart(clockNanos)));
  }

  public void add(TraceEvent event) {
    if (event.lengthBytes() == 0 && event.operation() != Operation.FLUSH) {
      leaveOut("requests of length 0");
    } else {
      queue.add(event);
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
    return BadRecord.ofValue("the request ends past 8 EiB; check the units");
  }

  private long sinceStart(long clockNanos) {
    if (!hasOrigin) {
      hasOrigin = true;
      originNanos = clockNanos;
    }
    return clockNanos - originNanos;
  }

  public @Nullable TraceEvent poll() {
    return queue.poll();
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

  /** Counts a sound record that is no event. {@code kind} is a plural. */
  public void leaveOut(String kind) {
    leftOut.merge(kind, 1L, Long::sum);
  }

  public List<String> warnings() {
    List<String> all = new ArrayList<>(warnings);
    leftOut.forEach(
        (kind, count) -> all.add(String.format(Locale.ROOT, "%s left out: %,d", kind, count)));
    return all;
  }
}
