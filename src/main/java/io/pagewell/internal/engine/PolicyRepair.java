package io.pagewell.internal.engine;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.threads.Loop;
import io.pagewell.internal.threads.Task;
import java.io.IOException;
import java.util.concurrent.TimeUnit;

/**
 * Replaces a policy that has thrown by a new one of its kind. The pause before each try doubles, so
 * a policy that always throws costs little.
 */
final class PolicyRepair extends Task {
  private static final long FIRST_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(50);
  private static final long LONGEST_PAUSE_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final Pool pool;
  private final Loop loop;
  private final Loop.Alarm alarm;

  /** Whether this task is queued or running. While it is not, the loop has the other fields. */
  private volatile boolean busy;

  private boolean scheduled;
  private long dueNanos = System.nanoTime() - 2 * LONGEST_PAUSE_NANOS;
  private long pauseNanos;

  PolicyRepair(Pool pool, Loop loop) {
    this.pool = pool;
    this.loop = loop;
    alarm = loop.newAlarm(this::look);
  }

  void onFailure() {
    alarm.ring();
  }

  private void look() {
    Throwable failure = busy ? null : pool.policyFailure();
    if (failure == null) {
      return;
    }
    long nowNanos = System.nanoTime();
    if (!scheduled) {
      boolean recent = nowNanos - dueNanos < LONGEST_PAUSE_NANOS;
      pauseNanos = recent ? Math.min(2 * pauseNanos, LONGEST_PAUSE_NANOS) : FIRST_PAUSE_NANOS;
      dueNanos = nowNanos + pauseNanos;
      scheduled = true;
      alarm.ringIn(pauseNanos);
      Failures.warn(
          "the policy "
              + pool.config().policy()
              + " failed, so pages leave in turn until it has been started again: "
              + Failures.describe(failure));
    } else if (nowNanos - dueNanos < 0) {
      alarm.ringIn(dueNanos - nowNanos);
    } else {
      scheduled = false;
      busy = true;
      loop.runAside(this);
    }
  }

  @Override
  public void run() {
    try {
      pool.renewPolicyUnlessBusy();
    } catch (IOException e) {
      Failures.warn(Failures.describe(e));
    } finally {
      busy = false;
      alarm.ring();
    }
  }
}
