package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An open tier: its state, its standing workers, and the jobs for its user's requests. Its monitor
 * guards all of that state, in whichever class it lies.
 */
final class Tier {
  static final long TICK_MILLIS = 500;

  /** In write-through mode, copies outlast a crash only once the store has synced. */
  private static final int TICKS_FOR_STORE_SYNC = 4;

  private static final int TICKS_FOR_DAMAGE_WARNING = 120;

  final Host host;
  final Settings settings;
  final Medium ssd;
  final Medium store;

  /** The superblock with which this session began. */
  final Superblock opened;

  final Mode mode;
  final Geometry geometry;
  final Slots slots;
  final Contents contents;
  final Log log;
  final Lag lag;
  final Budget budget;
  final Witness witness;
  final Admission admission;
  final Waiters waiters = new Waiters();
  final StoreSyncs storeSyncs;
  final LogSyncer syncer;
  final Checkpointer checkpointer;
  final Reclaimer reclaimer;
  final Drainer drainer;
  final Voider voider;
  private final Identity identity;

  long hits;
  long misses;
  long checksumFailures;

  /** The position after the last {@code FORGET}. */
  long forgottenEnd;

  private int workers;
  private long ticks;
  private long nextDamageWarningTick;
  private boolean flushedSinceChange = true;
  private boolean closing;
  private boolean stopped;
  private @Nullable Throwable failure;

  /** The superblock must be durable, and the contents must be those of the log before it. */
  Tier(Opener.Parts parts, Superblock opened, Contents contents) throws IOException {
    host = parts.host();
    settings = parts.settings();
    ssd = parts.ssd();
    store = parts.store();
    identity = parts.identity();
    this.opened = opened;
    this.contents = contents;
    mode = opened.mode;
    geometry = opened.geometry;
    slots = contents.slots;
    log = new Log(opened, slots, host);
    lag = new Lag(settings, contents, host, opened.dirtySinceMillis);
    budget = new Budget(settings.dailyBytes(), opened);
    budget.renewIfDue(host.nowMillis());
    witness = new Witness(opened.store, identity.hasChangeTime());
    admission =
        new Admission(geometry.slots(), host.newTable(Admission.tableBytes(geometry.slots())));
    storeSyncs = new StoreSyncs(this);
    syncer = new LogSyncer(this);
    checkpointer = new Checkpointer(this);
    reclaimer = new Reclaimer(this);
    drainer = new Drainer(this);
    voider = new Voider(this);
  }

  /** Starts the workers. The segments before the position have their summaries. */
  void start(long summarized) throws IOException {
    Job summaries = new SummaryWriter(this, summarized);
    List<Job> all =
        List.of(voider, new LogWriter(this), syncer, summaries, checkpointer, reclaimer, drainer);
    workers = all.size();
    for (Job worker : all) {
      host.start(worker, this::onWorkerEnd);
    }
    host.keepTicking(this);
  }

  private synchronized void onWorkerEnd(@Nullable Throwable cause) {
    workers--;
    try {
      if (cause != null) {
        fail(cause);
      }
    } finally {
      waiters.wakeReady();
    }
  }

  Job read(long firstPage, ByteBuffer destination) {
    return new ReadJob(this, firstPage, destination);
  }

  Job write(long firstPage, ByteBuffer source) {
    return mode.logsChanges()
        ? new LoggedChange(this, Kind.WRITE, firstPage, firstPage + Blocks.count(source), source)
        : new ThroughChange(this, StoreChange.write(this, firstPage, source));
  }

  /** Only for write-through mode. */
  Job writeDurably(long firstPage, ByteBuffer source, Runnable onDeclined) {
    return new ThroughChange(this, StoreChange.writeDurably(this, firstPage, source, onDeclined));
  }

  Job erase(Erasure how, long firstPage, long endPage) {
    return mode.logsChanges()
        ? new LoggedChange(this, Kind.of(how), firstPage, endPage, null)
        : new ThroughChange(this, StoreChange.erase(this, how, firstPage, endPage));
  }

  /** A job that makes every change that has ended durable. */
  synchronized Job flush() {
    flushedSinceChange = true;
    return mode.logsChanges() ? syncer.harden(contents.changesEnd()) : storeSyncs.syncForWriter();
  }

  /** A job after which the store alone has every change that had ended, but for lost pages. */
  Job drain() {
    return mode.logsChanges() ? drainer.drain() : storeSyncs.syncAside();
  }

  /** To be called every {@link #TICK_MILLIS}, by one thread. */
  void tick() throws IOException {
    long changeNanos = identity.changeNanos().getAsLong();
    host.start(
        new TierJob(this) {
          @Override
          protected void begin() {
            whenAnyway(() -> true, this::tidy);
          }

          private void tidy() {
            ticks++;
            budget.renewIfDue(host.nowMillis());
            if (!closing) {
              witness.look(changeNanos);
              boolean syncsStore = ticks % TICKS_FOR_STORE_SYNC == 0 && isStoreSyncUseful();
              Job sync = syncsStore ? storeSyncs.syncAside() : Job.ofNothing();
              endWith(new Together(List.of(sync, new Save(Tier.this, false))));
            }
          }
        },
        cause -> {});
  }

  private boolean isStoreSyncUseful() {
    return !mode.logsChanges()
        && !isHalted()
        && !storeSyncs.isBusy()
        && !witness.isStoreSynced()
        && (contents.mark() < log.head() || witness.awaitsSync());
  }

  long ticks() {
    return ticks;
  }

  long freeBlocks() {
    return contents.tail() + geometry.slots() - log.head();
  }

  boolean hasRoom() {
    return freeBlocks() >= Log.STEP_BLOCKS && log.hasBufferRoom();
  }

  void onChangeAppended(long position) {
    if (flushedSinceChange) {
      flushedSinceChange = false;
      slots.flag(position, Slots.NEW_EPOCH);
    }
    contents.apply(position);
    lag.onChange();
  }

  /** Copies leave the last of the free space to writers, and never wait for any. */
  boolean mayCopy() {
    return !isHalted()
        && !closing
        && freeBlocks() >= geometry.segmentSlots() / 2 + Log.STEP_BLOCKS
        && budget.allows(Pages.start(log.head() - log.written() + Log.STEP_BLOCKS));
  }

  /** Keeps a copy of a page that the store has just read or written, if that seems worth it. */
  void offer(long page, ByteBuffer source, int block, boolean wasHeld) {
    if ((wasHeld || contents.tail() == 0 || admission.hasReturned(page))
        && mayCopy()
        && log.hasBufferRoom()) {
      try {
        appendCopy(page, source, block);
      } catch (RuntimeException | Error e) {
        fail(e);
        waiters.wakeReady();
      }
    }
  }

  void appendCopy(long page, ByteBuffer source, int block) {
    contents.apply(log.appendPage(Kind.COPY, page, source, block));
  }

  /** Counts a page that failed its checksum, or with this error. A clean one is not used again. */
  void noteDamage(long position, @Nullable Throwable error) {
    if (slots.has(position, Slots.DAMAGED)) {
      return;
    }
    slots.flag(position, Slots.DAMAGED);
    checksumFailures++;
    if (ticks >= nextDamageWarningTick) {
      nextDamageWarningTick = ticks + TICKS_FOR_DAMAGE_WARNING;
      host.warn(
          "%s has a damaged page (%s), %d so far; check the SSD"
              .formatted(
                  settings.path(),
                  error == null ? "wrong checksum" : Failures.describe(error),
                  checksumFailures));
    }
  }

  /** Ends all use of the SSD for writing. The caller holds the lock, and wakes the waiters. */
  void fail(Throwable cause) {
    if (isHalted()) {
      return;
    }
    failure = cause;
    String what = "the SSD tier " + settings.path() + " has failed: " + Failures.describe(cause);
    host.warn(
        mode.logsChanges()
            ? what + "; writes fail from now on. " + Backlog.of(contents).describeLoss(mode)
            : what + "; going on without it, and nothing is lost");
  }

  boolean hasFailed() {
    return failure != null;
  }

  /** Whether requests go straight to the store. */
  boolean isBypassed() {
    return failure != null && !mode.logsChanges();
  }

  boolean isClosing() {
    return closing;
  }

  boolean isStopped() {
    return stopped;
  }

  boolean isHalted() {
    return failure != null || stopped;
  }

  void requireRunning() throws IOException {
    if (failure != null) {
      throw new IOException(
          "the SSD tier " + settings.path() + " has failed: " + Failures.describe(failure),
          failure);
    } else if (stopped) {
      throw Failures.closed();
    }
  }

  /** Saves the tier as closed, with whatever dirty data it has. No request may be in flight. */
  void settle() throws IOException {
    host.run(TierJob.of(this, () -> closing = true));
    if (!mode.logsChanges() && !isStoreSynced()) {
      host.run(storeSyncs.syncForWriter());
    }
    host.run(TierJob.until(this, drainer::isIdle));
    long changeNanos = identity.changeNanos().getAsLong();
    host.run(TierJob.of(this, () -> witness.seal(changeNanos)));
    host.run(new Save(this, true));
  }

  private synchronized boolean isStoreSynced() {
    return witness.isStoreSynced();
  }

  /** Ends the workers, and waits until they have. */
  void stop() throws IOException {
    host.run(TierJob.of(this, () -> stopped = true));
    host.run(TierJob.until(this, () -> workers == 0));
    host.keepTicking(null);
  }

  synchronized Figures figures() {
    return new Figures(
        mode,
        hasFailed(),
        hits,
        misses,
        Pages.start(geometry.slots()),
        isBypassed() ? 0 : Pages.start(contents.heldPages()),
        lag.bytes() + Pages.start(contents.lostPages.size()),
        lag.millis(),
        budget.totalBytes(),
        checksumFailures);
  }
}
