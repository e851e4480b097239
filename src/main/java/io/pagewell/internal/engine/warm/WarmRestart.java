package io.pagewell.internal.engine.warm;

import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.warm.StateFile.PageList;
import io.pagewell.internal.engine.warm.StateFile.StoreId;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Loads the pages that a {@link SavedState} lists for one volume, and lists them for the next. */
public final class WarmRestart {
  static final long[] NO_PAGES = {};

  private static final int LOADS_IN_FLIGHT = 16;

  /** The list is cut into this many parts by worth, each in offset order so that reads merge. */
  private static final int TIERS = 8;

  private final SavedState state;
  private final Volume volume;
  private final String storeName;

  /** It is kept until it is loaded: after a load that was cut short, it may still know best. */
  private volatile long[] listed;

  private volatile boolean loading;

  WarmRestart(SavedState state, Volume volume, String storeName, long[] listed) {
    this.state = state;
    this.volume = volume;
    this.storeName = storeName;
    this.listed = listed;
    loading = listed.length > 0;
  }

  /** Whether there are pages still to load. */
  public boolean isLoading() {
    return loading;
  }

  /** Loads in the background. */
  public void start() {
    try {
      state.onStarted(this);
      volume.jobs().start(new Filler(listed), this::onLoaded);
    } catch (IOException | OutOfMemoryError e) {
      onLoaded(e);
    }
  }

  private final class Filler extends Job {
    private final long[] pages;
    private int next;

    Filler(long[] pages) {
      this.pages = pages;
    }

    @Override
    protected void begin() {
      for (int i = 0; i < LOADS_IN_FLIGHT && next < pages.length; i++) {
        int start = next;
        next = StateFile.endOfRun(pages, start);
        long offsetBytes = Pages.start(pages[start]);
        long endBytes = Math.min(offsetBytes + Pages.start(next - start), volume.sizeBytes());
        if (offsetBytes < endBytes) {
          spawn(volume.fillFreeSlots(offsetBytes, endBytes));
        }
      }
      if (next < pages.length) {
        afterChildren(this::begin);
      }
    }
  }

  private void onLoaded(@Nullable Throwable failure) {
    if (failure == null) {
      listed = NO_PAGES;
    }
    loading = false;
    if (failure != null && !volume.isClosed()) {
      Failures.warn("the warm restart has stopped: " + Failures.describe(failure));
    }
  }

  /** As {@link #list}, for a volume that has run for minutes and so knows better than the file. */
  PageList listWhileOpen() throws IOException {
    if (!loading && !volume.isClosed()) {
      listed = NO_PAGES;
    }
    return list();
  }

  /** The pages that the next start should load, in that order. */
  PageList list() throws IOException {
    long[] ranked = volume.residentPagesByWorth();
    long sizeBytes = volume.sizeBytes();
    long[] old = listed;
    int tier = 1 + ranked.length / TIERS;
    for (int start = 0; start < ranked.length; start += tier) {
      Arrays.sort(ranked, start, Math.min(ranked.length, start + tier));
    }
    return new PageList(
        StoreId.of(storeName, sizeBytes), ranked.length < old.length ? old : ranked);
  }

  /**
   * To be called once the volume has closed, and before it leaves its pool.
   *
   * @param keepsList false if a pool need not remember the store
   */
  public void close(boolean keepsList) {
    state.leave(this, keepsList);
  }
}
