package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.NONE;

import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.policy.FreeSlots;
import io.pagewell.policy.ReplacementPolicy;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;

/** The policy, and which frame is in which of its slots. Guarded by the directory's lock. */
final class Residency {
  private final ReplacementPolicy policy;
  private final Frames frames;
  private final int capacityPages;
  private final FreeSlots freeSlots;

  /** For each slot, its frame plus 1. */
  private final NativeMemory occupants;

  Residency(ReplacementPolicy policy, Frames frames, int capacityPages) throws IOException {
    this.policy = policy;
    this.frames = frames;
    this.capacityPages = capacityPages;
    freeSlots = new FreeSlots(capacityPages);
    occupants = new NativeMemory((long) capacityPages * Integer.BYTES);
  }

  int residentPages() {
    return capacityPages - freeSlots.count();
  }

  void onHit(int slot) {
    policy.onHit(slot);
  }

  /**
   * Gives a frame a slot. If the policy throws or misbehaves, nothing here has changed.
   *
   * @return the frame that lost the slot, or {@code NONE}
   */
  int admit(int frame, long page) {
    int freeSlot = freeSlots.peek();
    int slot = policy.onMiss(page, freeSlot);
    if (slot < 0 || slot >= capacityPages || (slot != freeSlot && occupant(slot) == NONE)) {
      throw new IllegalStateException(
          policy.getClass().getName() + " chose slot " + slot + ", neither offered nor occupied");
    }
    if (slot == freeSlot) {
      freeSlots.take();
    }
    int victim = occupant(slot);
    seat(frame, slot);
    return victim;
  }

  /** Puts a frame in a slot without telling the policy. */
  void seat(int frame, int slot) {
    occupants.putInt((long) slot * Integer.BYTES, frame + 1);
    frames.setSlot(frame, slot);
  }

  void removeAll(IntList slots) {
    for (int i = 0; i < slots.size(); i++) {
      occupants.putInt((long) slots.getInt(i) * Integer.BYTES, 0);
      freeSlots.release(slots.getInt(i));
    }
    for (int i = 0; i < slots.size(); i++) {
      policy.onRemove(slots.getInt(i));
    }
  }

  private int occupant(int slot) {
    return occupants.getInt((long) slot * Integer.BYTES) - 1;
  }
}
