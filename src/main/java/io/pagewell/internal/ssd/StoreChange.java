package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The one way to change the store, so that the {@link Witness} knows of every change. */
final class StoreChange extends TierJob {
  final long firstPage;
  final long endPage;
  final @Nullable ByteBuffer data;
  private Job call = Job.ofNothing();
  private boolean contentKnown = true;
  private volatile boolean declined;
  private boolean announced;
  private boolean succeeded;

  private StoreChange(Tier tier, long firstPage, long endPage, @Nullable ByteBuffer data) {
    super(tier);
    this.firstPage = firstPage;
    this.endPage = endPage;
    this.data = data;
  }

  static StoreChange write(Tier tier, long firstPage, ByteBuffer data) {
    StoreChange change = new StoreChange(tier, firstPage, firstPage + Blocks.count(data), data);
    change.call = tier.store.write(firstPage, data);
    return change;
  }

  static StoreChange writeDurably(Tier tier, long firstPage, ByteBuffer data, Runnable onDeclined) {
    StoreChange change = new StoreChange(tier, firstPage, firstPage + Blocks.count(data), data);
    change.call =
        tier.store.writeDurably(
            firstPage,
            data,
            () -> {
              change.declined = true;
              onDeclined.run();
            });
    return change;
  }

  static StoreChange erase(Tier tier, Erasure how, long firstPage, long endPage) {
    StoreChange change = of(tier, firstPage, endPage, tier.store.erase(how, firstPage, endPage));
    change.contentKnown = how != Erasure.TRIM;
    return change;
  }

  /** A call that leaves the pages with any content. */
  static StoreChange of(Tier tier, long firstPage, long endPage, Job call) {
    StoreChange change = new StoreChange(tier, firstPage, endPage, null);
    change.call = call;
    change.contentKnown = false;
    return change;
  }

  boolean wasDeclined() {
    return declined;
  }

  @Override
  protected void begin() {
    whenAnyway(() -> true, this::announce);
  }

  private void announce() throws IOException {
    announced = true;
    tier.witness.begin(firstPage, endPage);
    proceed();
  }

  private void proceed() throws IOException {
    Throwable failure = takeFailure();
    if (tier.isBypassed()) {
      whenAnyway(tier.voider::hasTried, this::change);
    } else if (failure != null) {
      throw Failures.because("", failure);
    } else if (tier.witness.allows(firstPage, endPage, tier.host.nowMillis())) {
      change();
    } else {
      afterAnyway(tier.checkpointer.checkpoint(), this::proceed);
    }
  }

  private void change() {
    afterAnyway(call, () -> succeeded = failure() == null && !declined);
  }

  @Override
  protected void cleanUp() {
    synchronized (tier) {
      if (announced) {
        tier.witness.end();
      }
      if (succeeded && contentKnown) {
        tier.witness.learn(firstPage, endPage, data);
      }
    }
  }
}
