package io.pagewell.internal.engine.warm;

import io.pagewell.internal.engine.Pool;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.warm.StateFile.PageList;
import io.pagewell.internal.engine.warm.StateFile.StoreId;
import io.pagewell.internal.threads.Loop;
import io.pagewell.internal.threads.Task;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * What a state file says of one store or of a pool's. It gives each volume that opens its list of
 * pages, and saves the lists now and then and at close. It is only a hint, so no failure of it is
 * more than a warning.
 */
public final class SavedState {
  private static final long SAVE_NANOS = TimeUnit.MINUTES.toNanos(5);

  private final Pool pool;
  private final StateFile file;

  /** Whether it is a pool's, and so also keeps the lists of stores that are not open. */
  private final boolean shared;

  private final Loop.Alarm saveAlarm;
  private final AtomicBoolean saveIsQueued = new AtomicBoolean();

  /** False until the alarm first rings, which only sets it. Its action alone uses this. */
  private boolean alarmIsSet;

  /** Held for a save, so that a slow disk under the file holds up no volume's opening. */
  private final Object saving = new Object();

  // This object's lock guards the rest.
  private final Set<WarmRestart> open = new LinkedHashSet<>();

  /** The lists of stores that are not open, from the one that has waited longest. */
  private final Map<StoreId, long[]> waiting = new LinkedHashMap<>();

  private long waitingPages;
  private boolean everJoined;
  private boolean closed;

  /** Reads the file. Nothing runs until a volume joins, and until then it needs no close. */
  public SavedState(Pool pool, StateFile file, boolean shared) {
    this.pool = pool;
    this.file = file;
    this.shared = shared;
    saveAlarm = pool.loop().newAlarm(this::onAlarm);
    try {
      List<PageList> lists = new ArrayList<>(file.read(pool.config().capacityPages()));
      Collections.reverse(lists);
      lists.forEach(this::keep);
    } catch (IOException e) {
      Failures.warn("starting cold, since " + file.path() + " is of no use: " + e.getMessage());
    }
  }

  public Path path() {
    return file.path();
  }

  /** The name is the store's path or URI, or nothing if it has none. */
  public synchronized WarmRestart join(Volume volume, String storeName) {
    long[] pages = take(StoreId.of(storeName, volume.sizeBytes()));
    // In a pool's file, a store without a list is usually just new.
    boolean isForAnother = shared ? waiting.size() == 1 && !everJoined : !waiting.isEmpty();
    if (pages.length == 0 && isForAnother) {
      Failures.warn(
          ("starting cold" + (storeName.isEmpty() ? "" : " on " + storeName) + ", since " + path())
              + " was saved for another backing store, or one of another size");
    }
    if (!shared) {
      waiting.clear();
      waitingPages = 0;
    }
    return new WarmRestart(this, volume, storeName, pages);
  }

  synchronized void onStarted(WarmRestart member) {
    open.add(member);
    if (!everJoined) {
      everJoined = true;
      saveAlarm.ring();
    }
  }

  private long[] take(StoreId store) {
    long[] pages = waiting.remove(store);
    waitingPages -= pages == null ? 0 : pages.length;
    return pages == null ? WarmRestart.NO_PAGES : pages;
  }

  /** Forgets the oldest lists once there are more than the cache could hold. */
  private synchronized void keep(PageList list) {
    take(list.store());
    if (list.pages().length > 0 || !shared) {
      waiting.put(list.store(), list.pages());
      waitingPages += list.pages().length;
    }
    for (Iterator<long[]> oldest = waiting.values().iterator(); waiting.size() > 1; ) {
      int pages = oldest.next().length;
      if (waitingPages - pages < pool.config().capacityPages()
          && waiting.size() <= StateFile.MAX_LISTS) {
        break;
      }
      oldest.remove();
      waitingPages -= pages;
    }
  }

  /** Notes the pages of a volume that has closed, unless its store is about to be deleted. */
  void leave(WarmRestart member, boolean keepsList) {
    PageList list = null;
    try {
      list = keepsList || !shared ? member.list() : null;
    } catch (IOException | OutOfMemoryError e) {
      warnOfLostSave(e);
    }
    synchronized (this) {
      open.remove(member);
      if (list != null) {
        keep(list);
      }
    }
    if (!shared && stop() && list != null) {
      save(true);
    }
  }

  private void onAlarm() {
    saveAlarm.ringIn(SAVE_NANOS);
    // A save that is stuck on its disk must not be joined by another every five minutes.
    if (alarmIsSet && !saveIsQueued.get()) {
      pool.loop()
          .runAside(
              new Task() {
                @Override
                public void run() {
                  saveWhileOpen();
                }
              });
    }
    alarmIsSet = true;
  }

  private void saveWhileOpen() {
    if (saveIsQueued.compareAndSet(false, true)) {
      try {
        save(false);
      } finally {
        saveIsQueued.set(false);
      }
    }
  }

  /** Saves for the last time, unless no store was ever opened. */
  public void close() {
    if (stop()) {
      save(true);
    }
  }

  private synchronized boolean stop() {
    saveAlarm.retire();
    closed = true;
    return everJoined;
  }

  private void save(boolean last) {
    synchronized (saving) {
      try {
        List<WarmRestart> members;
        List<PageList> older = new ArrayList<>();
        synchronized (this) {
          if (closed && !last) {
            return;
          }
          members = List.copyOf(open);
          waiting.forEach((store, pages) -> older.add(new PageList(store, pages)));
        }
        List<PageList> lists = new ArrayList<>();
        for (WarmRestart member : members) {
          lists.add(member.listWhileOpen());
        }
        Collections.reverse(older);
        lists.addAll(older);
        file.write(cutToCapacity(lists));
      } catch (IOException | OutOfMemoryError e) {
        warnOfLostSave(e);
      }
    }
  }

  /** The stores that are open come first, so it is the others that lose pages. */
  private List<PageList> cutToCapacity(List<PageList> lists) {
    List<PageList> kept = new ArrayList<>();
    int room = pool.config().capacityPages();
    for (PageList list : lists) {
      PageList part = list.first(room);
      if ((part.pages().length > 0 || lists.size() == 1) && kept.size() < StateFile.MAX_LISTS) {
        kept.add(part);
        room -= part.pages().length;
      }
    }
    return kept;
  }

  private void warnOfLostSave(Throwable cause) {
    Failures.warn("cannot save the state to " + file.path() + ": " + Failures.describe(cause));
  }
}
