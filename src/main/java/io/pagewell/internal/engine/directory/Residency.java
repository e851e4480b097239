package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.policy.structure.PreparesHits;
import io.pagewell.policy.ReplacementPolicy;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * The policy, and which frame is in which of its slots. Guarded by the directory's lock.
 *
 * <p>Nothing here throws. A policy that throws, or names a wrong slot, may be in any state, so it
 * is not called again. Until a new one takes over, victims are taken from the slots in turn.
 */
final class Residency {
  private static final int PREPARE_FROM_HITS = 8;

  private final Frames frames;
  private final int capacityPages;
  private final Runnable onFailure;

  /**
   * For a slot in use, its frame plus 1. For a released one, the one released before it, less the
   * capacity and so negative. Slots are offered in the order of the simulator's {@code FreeSlots}:
   * the last one released, and then the lowest never used.
   */
  private final NativeMemory occupants;

  private int lastReleased = NONE;
  private int slotsEverUsed;
  private int residentPages;
  private @Nullable ReplacementPolicy policy;
  private @Nullable Throwable failure;
  private int nextVictim;

  @SuppressWarnings("UnusedVariable") // It keeps the reads of prepareHits alive.
  private int prepared;

  Residency(Frames frames, PoolConfig config, Runnable onFailure) throws IOException {
    this.frames = frames;
    this.onFailure = onFailure;
    capacityPages = config.capacityPages();
    policy = Policies.create(config.policy(), capacityPages);
    occupants = new NativeMemory((long) capacityPages * Integer.BYTES);
  }

  int residentPages() {
    return residentPages;
  }

  int freeSlots() {
    return capacityPages - residentPages;
  }

  int slotsEverUsed() {
    return slotsEverUsed;
  }

  @Nullable Throwable failure() {
    return failure;
  }

  /** Whether a resident frame has a slot here, as all do except while a new policy takes over. */
  boolean holds(int frame) {
    return frames.slot(frame) < capacityPages && occupant(frames.slot(frame)) == frame;
  }

  void onHit(int frame) {
    if (holds(frame)) {
      onHitIn(frames.slot(frame));
    }
  }

  void onHitIn(int slot) {
    try {
      if (policy != null) {
        policy.onHit(slot);
      }
    } catch (Throwable e) {
      dismissPolicy(e);
    }
  }

  void onHitsIn(int[] slots, int count) {
    if (count >= PREPARE_FROM_HITS && policy instanceof PreparesHits preparing) {
      prepared += preparing.prepareHits(slots, count);
    }
    for (int i = 0; i < count; i++) {
      onHitIn(slots[i]);
    }
  }

  /** Gives a frame a slot, and returns the frame that has lost it, or {@code NONE}. */
  int admit(int frame) {
    int slot = chooseSlot(frames.key(frame));
    int victim = occupant(slot);
    seat(frame, slot);
    return victim;
  }

  /** The caller must fill the slot, whose occupant is still the old one or {@code NONE}. */
  int chooseSlot(long key) {
    int freeSlot =
        lastReleased != NONE || slotsEverUsed == capacityPages ? lastReleased : slotsEverUsed;
    int slot = askPolicy(key, freeSlot);
    if (slot == NONE) {
      nextVictim = (nextVictim + 1) % capacityPages;
      slot = freeSlot == NONE ? nextVictim : freeSlot;
    }
    if (slot == freeSlot) {
      residentPages++;
      if (slot == lastReleased) {
        lastReleased = entry(slot) + capacityPages;
      } else {
        slotsEverUsed++;
      }
    }
    return slot;
  }

  private int askPolicy(long key, int freeSlot) {
    try {
      if (policy == null) {
        return NONE;
      }
      int slot = policy.onMiss(key, freeSlot);
      if (slot < 0 || slot >= capacityPages || (slot != freeSlot && occupant(slot) == NONE)) {
        throw new IllegalStateException(
            policy.getClass().getName() + " chose slot " + slot + ", neither offered nor occupied");
      }
      return slot;
    } catch (Throwable e) {
      dismissPolicy(e);
      return NONE;
    }
  }

  /** Puts a frame in a slot without telling the policy. */
  void seat(int frame, int slot) {
    setOccupant(slot, frame);
    frames.setSlot(frame, slot);
  }

  /** A resident page has moved to another frame. */
  void replace(int frame, int copy) {
    if (holds(frame)) {
      setOccupant(frames.slot(frame), copy);
    }
    frames.setSlot(copy, frames.slot(frame));
  }

  void remove(int frame) {
    if (holds(frame)) {
      release(frames.slot(frame));
    }
  }

  void release(int slot) {
    occupants.putInt((long) slot * Integer.BYTES, lastReleased - capacityPages);
    lastReleased = slot;
    residentPages--;
    try {
      if (policy != null) {
        policy.onRemove(slot);
      }
    } catch (Throwable e) {
      dismissPolicy(e);
    }
  }

  private void dismissPolicy(Throwable cause) {
    policy = null;
    failure = cause;
    onFailure.run();
  }

  void setOccupant(int slot, int frame) {
    occupants.putInt((long) slot * Integer.BYTES, frame + 1);
  }

  int occupant(int slot) {
    return Math.max(NONE, entry(slot) - 1);
  }

  private int entry(int slot) {
    return occupants.getInt((long) slot * Integer.BYTES);
  }
}
