package io.pagewell;

import io.pagewell.internal.engine.Pool;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.directory.Directory;
import io.pagewell.internal.engine.warm.SavedState;
import io.pagewell.internal.engine.warm.StateFile;
import io.pagewell.internal.front.RequestLog;
import io.pagewell.internal.ssd.Figures;
import io.pagewell.internal.trace.io.SameFile;
import io.pagewell.internal.trace.record.RecordingHeader;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One budget of memory and one policy for any number of {@link BlockCache}s, which open and close
 * independently. Memory goes to whichever of them can use it.
 *
 * <pre>{@code
 * try (CachePool pool = BlockCache.builder().capacityBytes(4L << 30).openPool();
 *     BlockCache table = BlockCache.builder().pool(pool).open(tableFile);
 *     BlockCache index = BlockCache.builder().pool(pool).open(indexFile)) {
 *   ...
 * }
 * }</pre>
 *
 * <p>Each cache keeps its own mode, durability, failures, read-ahead and statistics. A store that
 * hangs, fails or is flooded with writes holds up only its own cache. Any thread may call any
 * method.
 */
public final class CachePool implements Closeable {
  private final Pool engine;
  private final MemoryBudget budget;
  private final RequestLog log;

  /** Held for a change of capacity or policy. A close does not take it, and so can end one. */
  private final Object reshaping = new Object();

  private final Object closing = new Object();

  /** The open caches. Guarded by itself, as are the next two fields. */
  private final Set<Controls> members = new LinkedHashSet<>();

  private boolean closed;
  private Figures closedTiers = Figures.NONE;

  /** It is set before the pool starts. */
  private @Nullable SavedState state;

  /** A cache that has memory of its own has a pool too, which is not shared. */
  CachePool(PoolConfig config, MemoryBudget budget) throws IOException {
    this.budget = budget;
    log = new RequestLog(config.shared());
    engine = new Pool(config);
  }

  RequestLog log() {
    return log;
  }

  Pool engine() {
    return engine;
  }

  void keepStateIn(StateFile file) {
    state = new SavedState(engine, file, true);
  }

  @Nullable SavedState state() {
    return state;
  }

  boolean hasStateIn(Path file) throws IOException {
    return state != null && SameFile.areOneFile(file, state.path());
  }

  /** If this throws, nothing runs and nothing needs a close. */
  void start() throws IOException {
    try {
      engine.start();
    } catch (IOException e) {
      log.close();
      throw e;
    }
  }

  void add(Controls member) throws IOException {
    synchronized (members) {
      if (closed) {
        throw new IOException("the pool is closed");
      }
      log.add(member.log());
      members.add(member);
    }
  }

  /**
   * Shrinks the pool, if need be, for the first remote disk or recording, which need heap, and for
   * the index of a tier that has just opened.
   */
  void makeRoom(boolean remote, boolean recording, boolean tier) throws IOException {
    if (tier || !budget.counts(remote, recording)) {
      synchronized (reshaping) {
        PoolConfig now = engine.config();
        int pages = budget.countAlso(remote, recording, now.policy());
        if (pages < now.capacityPages()) {
          configure(pages, now.policy());
          engine.releaseSurplus();
        }
      }
    }
  }

  void onClosed(Controls member) {
    if (!engine.config().shared()) {
      end();
      return;
    }
    engine.remove(member.volume());
    log.remove(member.log());
    synchronized (members) {
      members.remove(member);
      closedTiers = closedTiers.plus(member.tierFigures().totalsOnly());
    }
  }

  private List<Controls> members() {
    synchronized (members) {
      return List.copyOf(members);
    }
  }

  /**
   * The figures of all its caches together, closed ones included. The mode is write-back unless all
   * the open ones have another, and the I/O is direct if that of each is.
   */
  public CacheStats stats() {
    List<Controls> open = members();
    boolean warmingUp = open.stream().anyMatch(Controls::isWarmingUp);
    boolean direct = !open.isEmpty() && open.stream().allMatch(each -> each.volume().isDirect());
    List<CacheMode> modes = open.stream().map(Controls::mode).distinct().toList();
    CacheMode mode = modes.size() == 1 ? modes.get(0) : CacheMode.WRITE_BACK;
    return stats(engine.snapshot(), mode, direct, warmingUp, tierFigures());
  }

  private Figures tierFigures() {
    synchronized (members) {
      return members.stream().map(Controls::tierFigures).reduce(closedTiers, Figures::plus);
    }
  }

  CacheStats stats(
      Directory.Snapshot counts, CacheMode mode, boolean direct, boolean warmingUp, Figures tiers) {
    return new CacheStats(
        counts, mode, direct, log.file(), log.droppedEvents(), warmingUp, new SsdStats(tiers));
  }

  /** As {@link BlockCache#setPolicy}. */
  public void setPolicy(String policy) throws IOException {
    synchronized (reshaping) {
      budget.changePolicy(policy);
      configure(engine.config().capacityPages(), policy);
    }
  }

  /**
   * As {@link BlockCache#resize}.
   *
   * @throws IllegalArgumentException if the caches' reserves would not fit
   */
  public void resize(long capacityBytes) throws IOException {
    int wantedPages = CacheBuilder.capacityPages(capacityBytes);
    synchronized (reshaping) {
      String policy = engine.config().policy();
      configure(budget.grant(wantedPages, policy), policy);
      engine.releaseSurplus();
    }
  }

  /** The budget has granted it, and takes that back if it fails. */
  private void configure(int capacityPages, String policy) throws IOException {
    try {
      engine.configure(capacityPages, policy);
    } catch (IOException | RuntimeException e) {
      budget.revert(engine.config().capacityPages(), engine.config().policy());
      throw e;
    }
  }

  /**
   * Records the requests of all its caches from now on, as {@link CacheBuilder#recordTo} does. Each
   * cache is a volume of the recording, under its {@link CacheBuilder#name}.
   *
   * @throws IllegalStateException if it is recording already
   */
  public void startRecording(Path recording) throws IOException {
    if (hasStateIn(recording)) {
      throw new IllegalArgumentException(
          recording + " is the recording; keep the state in another file");
    }
    if (engine.config().shared()) {
      makeRoom(false, true, false);
    }
    CacheStats now = stats();
    boolean warm = now.residentPages() > 0 || now.warmingUp();
    int pages = (int) now.capacityPages();
    log.start(
        recording,
        new RecordingHeader(
            RecordingHeader.ANY_SIZE, pages, now.policy(), now.mode().toString(), warm));
  }

  /** As {@link BlockCache#stopRecording}. */
  public void stopRecording() throws IOException {
    log.stop();
  }

  /**
   * Closes the caches that are still open, and then gives the memory back. A second call does
   * nothing.
   *
   * @throws IOException if the close of a cache does. The others are closed all the same, and their
   *     failures are suppressed in it.
   */
  @Override
  public void close() throws IOException {
    synchronized (closing) {
      Controls[] open;
      @Nullable Throwable[] failures;
      synchronized (members) {
        if (closed) {
          return;
        }
        // All that needs heap comes first: the memory must not go while a cache is still open.
        open = members.toArray(new Controls[0]);
        failures = new Throwable[open.length];
        closed = true;
      }
      closeAll(open, failures);
      end();
      throwAny(failures);
    }
  }

  /** All flush at once, so that a store which hangs keeps no other's data from being stored. */
  private static void closeAll(Controls[] open, @Nullable Throwable[] failures) {
    for (int i = 1; i < open.length; i++) {
      open[i].startFlush();
    }
    for (int i = 0; i < open.length; i++) {
      try {
        open[i].close(true);
      } catch (Throwable e) {
        failures[i] = e;
      }
    }
  }

  private static void throwAny(@Nullable Throwable[] failures) throws IOException {
    IOException first = null;
    for (Throwable failure : failures) {
      if (failure != null && first == null) {
        first = Failures.because("", failure);
      } else if (failure != null && first != null) {
        first.addSuppressed(failure);
      }
    }
    if (first != null) {
      throw first;
    }
  }

  private void end() {
    try (log;
        budget) {
      if (state != null) {
        state.close();
      }
      engine.close();
    }
  }
}
