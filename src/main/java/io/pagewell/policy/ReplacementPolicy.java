package io.pagewell.policy;

/**
 * Decides which page leaves a full cache.
 *
 * <p>A cache of C pages has the slots 0 to C − 1, and each resident page lives in one of them. The
 * caller, a live cache or the simulator, knows which page is where and which slots are empty. The
 * policy keeps only the order of the slots, and any history that it wants.
 *
 * <p>Calls never overlap, though they may come from different threads. A policy must be
 * deterministic and must not block.
 */
public interface ReplacementPolicy {
  /** Stands for no slot. */
  int NONE = -1;

  /** The page in {@code slot} was used. */
  void onHit(int slot);

  /**
   * Admits a page that is not resident.
   *
   * @param page the page's identity, which may be any value
   * @param freeSlot an empty slot, or {@link #NONE} when the cache is full
   * @return the page's slot: {@code freeSlot}, or an occupied slot, whose page is thereby evicted
   */
  int onMiss(long page, int freeSlot);

  /** The page in {@code slot} is gone without having been evicted, as after a trim. */
  void onRemove(int slot);
}
