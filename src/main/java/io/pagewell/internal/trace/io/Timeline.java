package io.pagewell.internal.trace.io;

import io.pagewell.trace.TraceEvent;
import java.util.ArrayDeque;
import java.util.Locale;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The events that wait to be taken, with their times counted from the first and checked against
 * their neighbours'. Real traces hold times that are off by decades, as when blkparse subtracts
 * across CPUs; one of them would set the trace's duration and stall a timed replay. Only the events
 * after a jump tell a wild time from a pause, so a jump is held back until some of them have come.
 */
final class Timeline {
  private static final long SECOND = 1_000_000_000;
  private static final long JUMP_NANOS = 600 * SECOND;
  private static final long DAY_NANOS = 86_400 * SECOND;
  private static final long YEAR_NANOS = 365 * DAY_NANOS;
  private static final int LOOKAHEAD = 64;

  /** Times have come back from a jump when they are within this part of it. */
  private static final int RETURN_DIVISOR = 100;

  private record Held(TraceEvent event, long clockNanos, String place) {}

  /** The oldest event that is ready. It is nearly always the only one, and so needs no queue. */
  private @Nullable TraceEvent next;

  private final ArrayDeque<TraceEvent> later = new ArrayDeque<>();
  private final ArrayDeque<Held> held = new ArrayDeque<>();
  private final Supplier<String> place;
  private final BiConsumer<String, String> warnings;

  // Whether the two queues hold anything, which every event asks.
  private boolean hasLater;
  private boolean isHolding;

  private long released;
  private long originNanos;
  private long lastNanos;

  /** {@code warnings} takes a kind of fault, and the details of one case. */
  Timeline(Supplier<String> place, BiConsumer<String, String> warnings) {
    this.place = place;
    this.warnings = warnings;
  }

  /** The time from the start of the trace. The clock may have any origin, and may have wrapped. */
  long sinceStart(long clockNanos) {
    if (released == 0) {
      originNanos = clockNanos;
    }
    return clockNanos - originNanos;
  }

  /** Adds an event whose time came from {@link #sinceStart}. */
  void add(TraceEvent event) {
    if (!isHolding && !isJump(event.timeNanos() - lastNanos)) {
      release(event);
      return;
    }
    held.add(new Held(event, event.timeNanos() + originNanos, place.get()));
    decide(false);
    isHolding = !held.isEmpty();
  }

  /** Adds an event whose time is beyond doubt. */
  void addTrusted(TraceEvent event) {
    if (next == null) {
      next = event;
    } else {
      later.add(event);
      hasLater = true;
    }
  }

  void finish() {
    decide(true);
  }

  boolean hasNext() {
    return next != null;
  }

  @Nullable TraceEvent poll() {
    TraceEvent event = next;
    next = null;
    if (hasLater) {
      next = later.removeFirst();
      hasLater = !later.isEmpty();
    }
    return event;
  }

  private static boolean isJump(long nanos) {
    return nanos > JUMP_NANOS || nanos < -JUMP_NANOS;
  }

  private void release(TraceEvent event) {
    lastNanos = event.timeNanos();
    released++;
    addTrusted(event);
  }

  private void decide(boolean atEnd) {
    while (!held.isEmpty()) {
      long jumpNanos = stepTo(held.getFirst());
      if (isJump(jumpNanos) && !atEnd && held.size() <= LOOKAHEAD) {
        return;
      }
      Held first = held.removeFirst();
      long step = isJump(jumpNanos) ? stepInPlaceOf(jumpNanos, first) : jumpNanos;
      release(first.event().withTimeNanos(lastNanos + step));
    }
  }

  private long stepTo(Held to) {
    return to.clockNanos() - originNanos - lastNanos;
  }

  private long stepInPlaceOf(long jumpNanos, Held at) {
    double distance = Math.abs((double) jumpNanos);
    String detail = at.place() + ", a jump of " + span(distance);
    for (Held after : held) {
      if (Math.abs((double) stepTo(after)) < distance / RETURN_DIVISOR) {
        warnings.accept(
            "times that are far off, and were replaced by the time before them", detail);
        return 0;
      }
    }
    // A step back at the very start means that the first times were the wild ones.
    if (distance > YEAR_NANOS || (jumpNanos < 0 && released < LOOKAHEAD)) {
      warnings.accept("jumps in time that are left out of the duration", detail);
      originNanos += jumpNanos;
      return 0;
    }
    if (jumpNanos < 0) {
      warnings.accept("steps back in time, where the order of the file is kept", detail);
    } else if (jumpNanos > DAY_NANOS && jumpNanos / RETURN_DIVISOR > lastNanos) {
      warnings.accept("pauses far longer than the trace before them", detail);
    }
    return jumpNanos;
  }

  private static String span(double nanos) {
    double days = nanos / DAY_NANOS;
    if (days >= 2 * 365) {
      return String.format(Locale.ROOT, "%.0f years", days / 365.25);
    }
    return days >= 2
        ? String.format(Locale.ROOT, "%.0f days", days)
        : String.format(Locale.ROOT, "%,.0f minutes", days * 24 * 60);
  }
}
