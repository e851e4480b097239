package io.pagewell.internal.threads;

import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A loop's alarms that are set, in a binary heap with the earliest on top. So an alarm that is not
 * due costs the loop nothing, however many there are. Only {@link #makeRoom} allocates.
 */
final class Alarms {
  static final int NOT_SET = -1;

  // Guarded by this, as are the alarms' places and times.
  private Loop.@Nullable Alarm[] heap = new Loop.Alarm[4];
  private int size;
  private int live;

  /** For one more alarm, until that is {@linkplain #retire retired}. */
  synchronized void makeRoom() {
    if (live == heap.length) {
      heap = Arrays.copyOf(heap, 2 * live);
    }
    live++;
  }

  synchronized void retire(Loop.Alarm alarm) {
    if (!alarm.retired) {
      alarm.retired = true;
      live--;
      unset(alarm);
    }
  }

  synchronized void set(Loop.Alarm alarm, long dueNanos) {
    if (!alarm.retired) {
      alarm.dueNanos = dueNanos;
      sift(alarm, alarm.place == NOT_SET ? size++ : alarm.place);
    }
  }

  synchronized void unset(Loop.Alarm alarm) {
    int place = alarm.place;
    if (place != NOT_SET) {
      alarm.place = NOT_SET;
      Loop.Alarm last = at(--size);
      heap[size] = null;
      if (place < size) {
        sift(last, place);
      }
    }
  }

  /** Rings the alarms that are due, and returns the time until the next, up to a limit. */
  synchronized long ringDue(long limitNanos) {
    while (size > 0) {
      Loop.Alarm first = at(0);
      long leftNanos = first.dueNanos - System.nanoTime();
      if (leftNanos > 0) {
        return Math.min(leftNanos, limitNanos);
      }
      unset(first);
      first.ring();
    }
    return limitNanos;
  }

  /** Moves an alarm from this place, up or down, to where its time belongs. */
  private void sift(Loop.Alarm alarm, int start) {
    int place = start;
    while (place > 0 && isBefore(alarm, at((place - 1) / 2))) {
      place = moveTo(place, (place - 1) / 2);
    }
    for (int child; (child = 2 * place + 1) < size; ) {
      child += child + 1 < size && isBefore(at(child + 1), at(child)) ? 1 : 0;
      if (!isBefore(at(child), alarm)) {
        break;
      }
      place = moveTo(place, child);
    }
    heap[place] = alarm;
    alarm.place = place;
  }

  /** Returns the place that has become empty. */
  private int moveTo(int place, int from) {
    heap[place] = at(from);
    at(place).place = place;
    return from;
  }

  private static boolean isBefore(Loop.Alarm one, Loop.Alarm other) {
    return one.dueNanos - other.dueNanos < 0;
  }

  private Loop.Alarm at(int place) {
    return Objects.requireNonNull(heap[place]);
  }
}
