package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.directory.HitBuffer.RING_ENTRIES;

import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;

/**
 * Tells the policy and the statistics of hits, in batches.
 *
 * <p>An entry is the low half of the key, the frame plus 1, and a bit for a write. The key is there
 * to recognise a frame that was reused while its hit waited.
 */
final class HitLog {
  private final HitBuffer buffer = new HitBuffer();
  private final DirectoryLock lock;
  private final FrameLife life;
  private final Frames frames;
  private final Counters counters;

  /** Guarded by the lock. */
  private final long[] batch = new long[RING_ENTRIES];

  private final int[] slots = new int[RING_ENTRIES];

  HitLog(FrameLife life, DirectoryLock lock) {
    this.life = life;
    this.lock = lock;
    frames = life.frames;
    counters = life.counters;
  }

  /** Needs no lock. */
  void record(int frame, long key, boolean write) {
    long entry = key << 32 | (frame + 1L) << 1 | (write ? 1 : 0);
    int held = buffer.offer(entry);
    if (held >= RING_ENTRIES / 2) {
      drainOwn(entry, held == RING_ENTRIES);
    }
  }

  private void drainOwn(long entry, boolean refused) {
    if (refused && !buffer.isContended()) {
      // A lone caller is promised the simulator's hits, so it waits out the short step of another.
      lock.lock();
    } else if (!lock.tryLock()) {
      if (refused) {
        counters.add((entry & 1) == 0 ? Counter.READ_HITS : Counter.WRITE_HITS, 1);
        counters.add(Counter.DROPPED_HITS, 1);
      }
      return;
    }
    try (lock) {
      apply(buffer.drainOwn(batch));
      if (refused) {
        batch[0] = entry;
        apply(1);
      }
    }
  }

  /** Needs the lock. It comes before anything else that the policy is told. */
  void drain() {
    for (int ring = 0; ring < buffer.ringsInUse(); ring++) {
      apply(buffer.drain(ring, batch));
    }
  }

  private void apply(int count) {
    if (count == 0) {
      return;
    }
    int writes = 0;
    int live = 0;

    for (int i = 0; i < count; i++) {
      long entry = batch[i];
      int frame = ((int) entry >>> 1) - 1;
      writes += (int) entry & 1;
      if (FrameState.isResident(frames.state(frame))
          && (int) frames.key(frame) == (int) (entry >>> 32)
          && (!life.frozen || life.residency.holds(frame))) {
        slots[live++] = frames.slot(frame);
        life.noteHit(frame);
      }
    }
    counters.add(Counter.READ_HITS, count - writes);
    counters.add(Counter.WRITE_HITS, writes);
    counters.add(Counter.DROPPED_HITS, count - live);
    life.residency.onHitsIn(slots, live);
  }
}
