package io.pagewell.internal.ssd;

import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the store's {@link Fingerprint} true through our own changes, so that after a crash they
 * are not taken for another's.
 *
 * <p>Before a watched page is written, a superblock must give up its checksum. The new one counts
 * once the store has synced. While the store is idle, the superblock has its exact change time.
 * Otherwise it has a lease, a time a little ahead, which is renewed.
 */
final class Witness {
  private static final long LEASE_MILLIS = 2000;
  private static final long MARGIN_MILLIS = 500;

  private final boolean hasChangeTime;
  private final Fingerprint current;

  /** The places that have a new checksum, which counts once the store has synced that change. */
  private final BitSet unsynced = new BitSet();

  private final long[] changeOfPlace;

  /** The fingerprints on the SSD, and on the way there. They may be the same. */
  private Fingerprint saved;

  private Fingerprint saving;
  private int changesInFlight;
  private long changes;
  private long syncedChanges;
  private long changesAtLastLook;
  private long seenNanos;
  private long savingSinceMillis;
  private long savingMillis;
  private boolean idle = true;

  Witness(Fingerprint saved, boolean hasChangeTime) {
    this.saved = saved;
    this.hasChangeTime = hasChangeTime;
    saving = saved;
    current = saved.copy();
    seenNanos = saved.changedByNanos;
    changeOfPlace = new long[saved.checksums.length];
  }

  /** Announces a change of the store. */
  void begin(long firstPage, long endPage) {
    changesInFlight++;
    idle = false;
    int first = current.placeFrom(firstPage);
    int end = current.placeFrom(endPage);
    current.known.clear(first, end);
    unsynced.clear(first, end);
  }

  /** Whether a change that was announced may start now. If not, a checkpoint must come first. */
  boolean allows(long firstPage, long endPage, long nowMillis) {
    int first = current.placeFrom(firstPage);
    int end = current.placeFrom(endPage);
    return allows(saved, first, end, nowMillis) && allows(saving, first, end, nowMillis);
  }

  private boolean allows(Fingerprint print, int firstPlace, int endPlace, long nowMillis) {
    int claimed = print.known.nextSetBit(firstPlace);
    return (claimed < 0 || claimed >= endPlace)
        && (!hasChangeTime || print.changedByNanos >= nanos(nowMillis + MARGIN_MILLIS));
  }

  /** Ends what {@link #begin} began, however it went. */
  void end() {
    changesInFlight--;
    changes++;
  }

  /** After {@link #end}: the pages now hold this data, or else zeroes. */
  void learn(long firstPage, long endPage, @Nullable ByteBuffer data) {
    for (int place = current.placeFrom(firstPage); place < current.placeFrom(endPage); place++) {
      current.checksums[place] =
          data == null
              ? Blocks.CHECKSUM_OF_ZEROES
              : Blocks.checksum(data, (int) (current.pageAt(place) - firstPage));
      changeOfPlace[place] = changes;
      unsynced.set(place);
    }
  }

  /** The changes that have ended. */
  long changes() {
    return changes;
  }

  boolean isStoreSynced() {
    return syncedChanges == changes;
  }

  boolean awaitsSync() {
    return !unsynced.isEmpty();
  }

  void onStoreSynced(long coveredChanges) {
    syncedChanges = coveredChanges;
    for (int place = unsynced.nextSetBit(0); place >= 0; place = unsynced.nextSetBit(place + 1)) {
      if (changeOfPlace[place] <= coveredChanges) {
        unsynced.clear(place);
        current.known.set(place);
      }
    }
  }

  void onStoreSyncFailed() {
    unsynced.clear();
  }

  void setSizes(long sizeBytes, long otherSizeBytes) {
    current.sizeBytes = sizeBytes;
    current.otherSizeBytes = otherSizeBytes;
  }

  /** Takes the store's change time, which must have been read since the last call. */
  void look(long changeNanos) {
    idle = changesInFlight == 0 && changes == changesAtLastLook;
    changesAtLastLook = changes;
    seenNanos = changeNanos == 0 ? seenNanos : changeNanos;
  }

  /** Takes the store's change time, which was read after the last change had ended. */
  void seal(long changeNanos) {
    changesAtLastLook = changes;
    look(changeNanos);
  }

  /** Whether a checkpoint would say something new. */
  boolean hasNews() {
    return !current.known.equals(saved.known)
        || (hasChangeTime && (!idle || seenNanos != saved.changedByNanos));
  }

  /** The fingerprint for the next superblock. */
  Fingerprint startSaving(long nowMillis) {
    savingSinceMillis = nowMillis;
    // The store's clock may be ahead of ours, as on NFS. A slow SSD must not use the lease up.
    long leaseNanos = Math.max(seenNanos, nanos(nowMillis)) + nanos(LEASE_MILLIS + savingMillis);
    current.changedByNanos = idle || !hasChangeTime ? seenNanos : leaseNanos;
    saving = current.copy();
    return saving;
  }

  void onSaved(long nowMillis) {
    savingMillis = Math.max(0, nowMillis - savingSinceMillis);
    saved = saving;
  }

  private static long nanos(long millis) {
    return TimeUnit.MILLISECONDS.toNanos(millis);
  }
}
