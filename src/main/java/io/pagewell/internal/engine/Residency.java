package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.NONE;

import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.policy.structure.FreeSlots;
import io.pagewell.internal.policy.structure.PreparesHits;
import io.pagewell.policy.ReplacementPolicy;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;

/** The policy, and which frame is in which of its slots. Guarded by the directory's lock. */
final class Residency {
  private static final int PREPARE_FROM_HITS = 8;

  private final ReplacementPolicy policy;
  private final Frames frames;
  private final int capacityPages;
  private final FreeSlots freeSlots;

  /** For each slot, its frame plus 1. */
  private final NativeMemory occupants;

  @SuppressWarnings("UnusedVariable") // It keeps the reads of prepareHits alive.
  private int prepared;

  Residency(Frames frames, EngineConfig config) throws IOException {
    this.frames = frames;
    capacityPages = config.capacityPages();
    policy = Policies.create(config.policy(), capacityPages);
    freeSlots = new FreeSlots(capacityPages);
    occupants = new NativeMemory((long) capacityPages * Integer.BYTES);
  }

  int residentPages() {
    return capacityPages - freeSlots.count();
  }

  int freeSlots() {
    return freeSlots.count();
  }

  void onHit(int slot) {
    policy.onHit(slot);
  }

  void onHits(int[] slots, int count) {
    if (count >= PREPARE_FROM_HITS && policy instanceof PreparesHits preparing) {
      prepared += preparing.prepareHits(slots, count);
    }
    for (int i = 0; i < count; i++) {
      policy.onHit(slots[i]);
    }
  }

  /**
   * Gives a frame a slot. If the policy throws or misbehaves, nothing here has changed.
   *
   * @return the frame that lost the slot, or {@code NONE}
   */
  int admit(int frame, long page) {
    int slot = chooseSlot(page);
    int victim = occupant(slot);
    seat(frame, slot);
    return victim;
  }

  private int chooseSlot(long page) {
    int freeSlot = freeSlots.peek();
    int slot = policy.onMiss(page, freeSlot);
    if (slot < 0 || slot >= capacityPages || (slot != freeSlot && occupant(slot) == NONE)) {
      throw new IllegalStateException(
          policy.getClass().getName() + " chose slot " + slot + ", neither offered nor occupied");
    }
    if (slot == freeSlot) {
      freeSlots.take();
    }
    return slot;
  }

  /**
   * Takes over the frames of another residency, while this one is still empty. If the policy throws
   * or misbehaves, the other is unharmed.
   *
   * <p>The best come first, since FRD and LIRS protect the first pages that they see. Then each
   * page that was hit is hit again, the best last, which puts the other policies in order.
   *
   * @param ranked the best first
   * @return those that found no place
   */
  IntList adopt(int[] ranked, Usage usage) {
    int[] slots = new int[Math.min(ranked.length, capacityPages)];
    for (int i = 0; i < slots.length; i++) {
      slots[i] = chooseSlot(frames.page(ranked[i]));
      setOccupant(slots[i], ranked[i]);
    }
    for (int i = slots.length - 1; i >= 0; i--) {
      if (occupant(slots[i]) == ranked[i] && usage.wasReused(ranked[i])) {
        policy.onHit(slots[i]);
      }
    }
    IntList left = new IntArrayList(ranked.length - residentPages());
    for (int i = 0; i < ranked.length; i++) {
      if (i < slots.length && occupant(slots[i]) == ranked[i]) {
        frames.setSlot(ranked[i], slots[i]);
      } else {
        left.add(ranked[i]);
      }
    }
    return left;
  }

  /** Puts a frame in a slot without telling the policy. */
  void seat(int frame, int slot) {
    setOccupant(slot, frame);
    frames.setSlot(frame, slot);
  }

  void removeAll(IntList slots) {
    for (int i = 0; i < slots.size(); i++) {
      setOccupant(slots.getInt(i), NONE);
      freeSlots.release(slots.getInt(i));
    }
    for (int i = 0; i < slots.size(); i++) {
      policy.onRemove(slots.getInt(i));
    }
  }

  private void setOccupant(int slot, int frame) {
    occupants.putInt((long) slot * Integer.BYTES, frame + 1);
  }

  private int occupant(int slot) {
    return occupants.getInt((long) slot * Integer.BYTES) - 1;
  }
}
