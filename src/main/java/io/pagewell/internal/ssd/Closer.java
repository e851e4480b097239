package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;

/** Drains and closes a tier, and says what became of its dirty data. */
final class Closer {
  private static final int TICKS_FOR_PROGRESS = 4;

  private Closer() {}

  /** Waits until the store has synced every change that had ended. */
  static void drain(Tier tier) throws IOException {
    drainAllButLost(tier);
    synchronized (tier) {
      if (!tier.contents.lostPages.isEmpty()) {
        throw lostPages(tier.settings.path(), Backlog.ofPages(tier.contents.lostPages));
      }
    }
  }

  static void drainAllButLost(Tier tier) throws IOException {
    Progress progress = new Progress(tier);
    Job drain =
        new TierJob(tier) {
          @Override
          protected void begin() {
            afterAnyway(tier.drain(), () -> progress.over = true);
          }
        };
    try {
      tier.host.run(new Together(List.of(drain, progress)));
    } catch (IOException e) {
      synchronized (tier) {
        throw tier.mode.logsChanges() ? undrained(tier, e) : e;
      }
    }
  }

  private static IOException undrained(Tier tier, IOException cause) {
    if (tier.hasFailed()) {
      String loss = Backlog.of(tier.contents).describeLoss(tier.mode);
      return new IOException(Failures.describe(cause) + ". " + loss, cause);
    }
    return Failures.because(
        "%d bytes are still in %s, from where 'pagewell ssd drain' or the next start takes them: "
            .formatted(tier.lag.bytes(), tier.settings.path()),
        cause);
  }

  static IOException lostPages(Path path, Backlog lost) {
    return new IOException(
        "%s was damaged, and the store lacks %s; write them anew, or run 'pagewell ssd drain --accept-loss'"
            .formatted(path, lost));
  }

  /** Leaves the tier ready for the next start, even if it cannot be drained. */
  static void close(Tier tier, boolean drains) throws IOException {
    try {
      try {
        if (drains && tier.mode.logsChanges()) {
          drain(tier);
        }
      } catch (IOException e) {
        settleAfter(tier, e);
        throw e;
      }
      settle(tier);
    } finally {
      tier.stop();
      warnOfWhatStays(tier, drains);
    }
  }

  private static void settleAfter(Tier tier, IOException first) {
    try {
      tier.settle();
    } catch (IOException e) {
      first.addSuppressed(e);
    }
  }

  private static void settle(Tier tier) throws IOException {
    try {
      tier.settle();
    } catch (IOException e) {
      synchronized (tier) {
        if (tier.mode.logsChanges()) {
          throw undrained(tier, e);
        } else if (!tier.isBypassed() || !tier.witness.isStoreSynced()) {
          throw e;
        }
      }
    }
  }

  private static void warnOfWhatStays(Tier tier, boolean drained) {
    Path path = tier.settings.path();
    synchronized (tier) {
      if (tier.isBypassed() && !tier.voider.isDone()) {
        tier.host.warn(
            "%s could not be marked as out of date; if it comes back, run 'pagewell ssd discard' on it before using it"
                .formatted(path));
      } else if (!drained && !tier.hasFailed() && tier.contents.isAhead()) {
        tier.host.warn(
            "%s keeps %d bytes that the store lacks; use the store only with this tier, or run 'pagewell ssd drain'"
                .formatted(path, tier.figures().dirtyBytes()));
      }
    }
  }

  /** Tells every few seconds how much is left. */
  private static final class Progress extends TierJob {
    private boolean over;

    Progress(Tier tier) {
      super(tier);
    }

    @Override
    protected void begin() {
      whenAnyway(() -> true, this::await);
    }

    private void await() {
      long due = tier.ticks() + TICKS_FOR_PROGRESS;
      whenAnyway(() -> over || tier.ticks() >= due, this::tell);
    }

    private void tell() {
      if (!over) {
        tier.host.inform(
            String.format(
                Locale.ROOT,
                "draining %s: %.1f MiB left",
                tier.settings.path(),
                tier.lag.bytes() / 1048576.0));
        await();
      }
    }
  }
}
