package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.RESIDENT;
import static io.pagewell.internal.engine.Frames.has;
import static io.pagewell.internal.engine.HitBuffer.RING_ENTRIES;

import java.util.concurrent.locks.ReentrantLock;

/**
 * Tells the policy and the statistics of hits, in batches.
 *
 * <p>An entry is the low half of the page, the frame plus 1, and a bit for a write. The page is
 * there to recognise a frame that was reused while its hit waited.
 */
final class HitLog {
  private final HitBuffer buffer = new HitBuffer();
  private final ReentrantLock lock;
  private final Frames frames;
  private final Directory directory;
  private final Counters counters;

  /** Guarded by the lock. */
  private final long[] batch = new long[RING_ENTRIES];

  private final int[] slots = new int[RING_ENTRIES];

  HitLog(Directory directory) {
    this.directory = directory;
    lock = directory.lock;
    frames = directory.frames;

    counters = directory.counters;
  }

  /** Needs no lock. */
  void record(int frame, long page, boolean write) {
    long entry = page << 32 | (frame + 1L) << 1 | (write ? 1 : 0);
    int held = buffer.offer(entry);
    if (held >= RING_ENTRIES / 2) {
      drainOwn(entry, held == RING_ENTRIES);
    }
  }

  private void drainOwn(long entry, boolean refused) {
    if (refused && !buffer.isContended()) {
      // A lone caller is promised the simulator's hits, so it waits for the cleaner to step aside.
      lock.lock();
    } else if (!lock.tryLock()) {
      if (refused) {
        counters.add((entry & 1) == 0 ? Counter.READ_HITS : Counter.WRITE_HITS, 1);
        counters.add(Counter.DROPPED_HITS, 1);
      }
      return;
    }
    try {
      apply(buffer.drainOwn(batch));
      if (refused) {
        batch[0] = entry;
        apply(1);
      }
    } finally {
      lock.unlock();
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
      if (has(frames.state(frame), RESIDENT) && (int) frames.page(frame) == (int) (entry >>> 32)) {
        slots[live++] = frames.slot(frame);
        directory.noteHit(frame);
      }
    }
    counters.add(Counter.READ_HITS, count - writes);
    counters.add(Counter.WRITE_HITS, writes);
    counters.add(Counter.DROPPED_HITS, count - live);
    directory.residency.onHits(slots, live);
  }
}
