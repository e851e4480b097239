package io.pagewell.internal.threads;

import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Permits that many disks share, such as buffers or threads, and that no disk can use up for the
 * others.
 *
 * <p>A disk gets one more only while it holds fewer than are free. So one that hangs keeps half of
 * them at most, and the next half of the rest. Should many hang and leave none, the permits that
 * they hold stop counting after a while.
 */
public final class Ration {
  private static final long STALL_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  private final int limit;
  private final Loop.Alarm alarm;

  // Guarded by this, as are the shares' fields.
  private int taken;

  /** So many of those taken are stuck, and do not count against the limit. */
  private int excused;

  /** The shares that have waiting jobs, in the order of their turns. */
  private @Nullable Share firstWaiting;

  private @Nullable Share lastWaiting;
  private int waitingShares;
  private boolean watching;
  private boolean releasedSinceLook;

  public Ration(Loop loop, int limit) {
    this.limit = limit;
    alarm = loop.newAlarm(this::look);
  }

  /** One disk's use of the permits, of which it may hold this many at most. */
  public Share newShare(int maxHeld) {
    return new Share(maxHeld);
  }

  /** The most permits that may be out just now. */
  synchronized int ceiling() {
    return limit + excused;
  }

  private int free() {
    return limit + excused - taken;
  }

  /** Runs now and then while none is free. */
  private synchronized void look() {
    if (free() <= 0 && !releasedSinceLook) {
      excused = taken;
      grant();
    }
    releasedSinceLook = false;
    watching = free() <= 0;
    if (watching) {
      alarm.ringIn(STALL_NANOS);
    }
  }

  private void enqueue(Share share) {
    if (lastWaiting == null) {
      firstWaiting = share;
    } else {
      lastWaiting.next = share;
    }
    lastWaiting = share;
    waitingShares++;
  }

  /** Goes round the waiting shares, a permit at a time, until none of them may have another. */
  private void grant() {
    for (int refused = 0; firstWaiting != null && refused < waitingShares && free() > 0; ) {
      Share share = firstWaiting;
      firstWaiting = share.next;
      lastWaiting = firstWaiting == null ? null : lastWaiting;
      share.next = null;
      waitingShares--;
      Job job = share.mayTake() ? share.waiting.poll() : null;
      if (job == null) {
        refused++;
      } else {
        refused = 0;
        share.take();
        job.resume();
      }
      if (!share.waiting.isEmpty()) {
        enqueue(share);
      }
    }
  }

  /** A semaphore for one disk's jobs, which get their permits in the order of asking. */
  public final class Share {
    private final TaskQueue<Job> waiting = new TaskQueue<>();
    private final int maxHeld;
    private int held;
    private @Nullable Share next;

    private Share(int maxHeld) {
      this.maxHeld = maxHeld;
    }

    /** For a step of the job. The job has a permit when its next step or its clean-up runs. */
    public void acquire(Job job) {
      synchronized (Ration.this) {
        if (waiting.isEmpty() && mayTake()) {
          take();
          return;
        }
        if (waiting.isEmpty()) {
          enqueue(this);
        }
        job.suspend();
        waiting.add(job);
      }
    }

    public void release() {
      synchronized (Ration.this) {
        held--;
        taken--;
        excused = Math.min(excused, taken);
        releasedSinceLook = true;
        grant();
      }
    }

    private boolean mayTake() {
      return held < maxHeld && held < free();
    }

    private void take() {
      held++;
      taken++;
      if (free() <= 0 && !watching) {
        watching = true;
        releasedSinceLook = true;
        alarm.ring();
      }
    }
  }
}
