package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A job that waits for conditions on the tier's state. Each method here names the job's next step,
 * so a step calls one of them at most. No transfer starts while the tier's lock is held.
 */
abstract class TierJob extends Job {
  final Tier tier;

  /** Links the jobs that wait. Guarded by the tier. */
  @Nullable TierJob nextWaiter;

  private final Step attempt = this::attempt;
  private BooleanSupplier condition = () -> true;
  private Step action = attempt;
  private boolean needsTier;

  TierJob(Tier tier) {
    this.tier = tier;
  }

  /** A job that runs an action under the lock, whatever has become of the tier. */
  static Job of(Tier tier, Step action) {
    return of(tier, () -> true, action);
  }

  /** A job that waits for a condition, whatever becomes of the tier. */
  static Job until(Tier tier, BooleanSupplier condition) {
    return of(tier, condition, () -> {});
  }

  private static Job of(Tier tier, BooleanSupplier condition, Step action) {
    return new TierJob(tier) {
      @Override
      protected void begin() {
        whenAnyway(condition, action);
      }
    };
  }

  /**
   * Runs the action under the lock, once the condition holds. If the tier fails or stops first, the
   * job fails.
   */
  final void when(BooleanSupplier newCondition, Step newAction) {
    whenAnyway(newCondition, newAction);
    needsTier = true;
  }

  /** As {@link #when}, whatever becomes of the tier. */
  final void whenAnyway(BooleanSupplier newCondition, Step newAction) {
    condition = newCondition;
    action = newAction;
    needsTier = false;
    then(attempt);
  }

  /** Runs the action under the lock, unless the tier has failed or stopped. */
  final void locked(Step newAction) {
    when(() -> true, newAction);
  }

  /** Runs the child, and after its success the action, as {@link #locked} does. */
  final void after(Job child, Step newAction) {
    then(
        () -> {
          afterChildren(() -> locked(newAction));
          call(child);
        });
  }

  /** Runs the child, and then the action under the lock, whatever became of it or of the tier. */
  final void afterAnyway(Job child, Step newAction) {
    Step conclusion = () -> whenAnyway(() -> true, newAction);
    then(
        () -> {
          afterChildrenAnyway(conclusion);
          call(child);
        });
  }

  /** Runs the child, and ends as that does. */
  final void endWith(Job child) {
    then(() -> call(child));
  }

  /** Returns a child's failure, if any, and goes on as if there were none. */
  final @Nullable Throwable takeFailure() {
    Throwable failure = failure();
    clearFailure();
    return failure;
  }

  final boolean isReady() {
    return (needsTier && tier.isHalted()) || condition.getAsBoolean();
  }

  private void attempt() throws IOException {
    synchronized (tier) {
      if (!isReady()) {
        then(attempt);
        tier.waiters.add(this);
        return;
      }
      if (needsTier) {
        tier.requireRunning();
      }
      try {
        action.run();
      } catch (RuntimeException | Error e) {
        // The state may be half changed, and the log is the only thing left to trust.
        tier.fail(e);
        throw e;
      } finally {
        tier.waiters.wakeReady();
      }
    }
  }
}
