package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Writes superblocks, one at a time, and moves the tail and the mark once one is durable. */
final class Checkpointer extends TierJob {
  private final ByteBuffer buffer;
  private Superblock saved;
  private long startedGeneration;
  private long wantedGeneration;
  private long wantedTail;
  private long wantedMark;
  private boolean last;
  private boolean writing;

  Checkpointer(Tier tier) throws IOException {
    super(tier);
    buffer = tier.host.allocate(Superblock.COPIES);
    saved = tier.opened;
    startedGeneration = saved.generation;
    wantedTail = saved.tail;
    wantedMark = saved.mark;
  }

  /** A job that ends once a superblock with the state at its start, or later, is durable. */
  Job checkpoint() {
    return new TierJob(tier) {
      @Override
      protected void begin() {
        locked(
            () -> {
              long generation = startedGeneration + 1;
              wantedGeneration = generation;
              when(() -> saved.generation >= generation, () -> {});
            });
      }
    };
  }

  void moveTail(long position) {
    wantedTail = position;
  }

  /** The store has synced all that the log has before this position. */
  void moveMark(long position) {
    wantedMark = Math.max(wantedMark, position);
  }

  /** Has the next superblock say that the tier was closed. */
  void sayClosed() {
    last = true;
  }

  boolean hasNews() {
    return saved.synced != tier.log.synced() || saved.mark != nextMark() || tier.witness.hasNews();
  }

  /** Whether no superblock is being written, nor ever will be if the tier has halted. */
  boolean isIdle() {
    return !writing;
  }

  /** A superblock that would replace all those written or tried so far. */
  Superblock successor() {
    Superblock next = saved.next();
    next.generation = ++startedGeneration;
    tier.budget.saveTo(next);
    return next;
  }

  @Override
  protected void begin() {
    when(() -> wantedGeneration > startedGeneration, this::write);
  }

  private void write() {
    tier.budget.charge(buffer.limit());
    Superblock next = successor();
    next.tail = wantedTail;
    next.mark = nextMark();
    next.synced = tier.log.synced();
    next.dirtySinceMillis = tier.lag.sinceMillis();
    next.lostPages = tier.contents.lostPages.stream().mapToLong(Long::longValue).toArray();
    next.store = tier.witness.startSaving(tier.host.nowMillis());
    next.state =
        last && tier.witness.isStoreSynced() ? Superblock.State.CLOSED : Superblock.State.OPEN;
    Job write = next.write(tier.ssd, buffer);
    writing = true;
    after(write, () -> after(tier.syncer.syncAll(), () -> adopt(next)));
  }

  private long nextMark() {
    long synced = tier.log.synced();
    boolean storeHasAll =
        tier.mode.logsChanges() ? tier.contents.dirtyEntries() == 0 : tier.witness.isStoreSynced();
    // A session's first record may distrust copies that a later mark would vouch for.
    boolean mayMove = tier.mode.logsChanges() || synced > saved.sessionStart;
    return mayMove
        ? Math.max(saved.mark, storeHasAll ? synced : Math.min(wantedMark, synced))
        : saved.mark;
  }

  private void adopt(Superblock next) {
    writing = false;
    saved = next;
    tier.contents.advance(next);
    tier.lag.onMarkMoved();
    tier.witness.onSaved(tier.host.nowMillis());
    begin();
  }

  @Override
  protected void cleanUp() {
    synchronized (tier) {
      writing = false;
      tier.waiters.wakeReady();
    }
  }
}
