package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.directory.HitBuffer.RING_ENTRIES;

import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;

/**
 * Tells the policy and the statistics of hits, in batches.
 *
 * <p>An entry's upper half is the volume's number and the low bits of the page, which recognise a
 * frame that was reused while its hit waited. The rest is the frame plus 1, and a bit for a write.
 */
final class HitLog {
  private static final int PAGE_BITS = Integer.SIZE - Keys.NUMBER_BITS;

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
  void record(VolumePages volume, int frame, long key, boolean write) {
    long entry = (long) tagOf(key) << 32 | (frame + 1L) << 1 | (write ? 1 : 0);
    int held = buffer.offer(entry);
    if (held >= RING_ENTRIES / 2) {
      drainOwn(volume, entry, held == RING_ENTRIES);
    }
  }

  private static int tagOf(long key) {
    return Keys.numberOf(key) << PAGE_BITS | ((int) key & ((1 << PAGE_BITS) - 1));
  }

  private void drainOwn(VolumePages volume, long entry, boolean refused) {
    if (refused && !buffer.isContended()) {
      // A lone caller is promised the simulator's hits, so it waits out the short step of another.
      lock.lock();
    } else if (!lock.tryLock()) {
      if (refused) {
        volume.counters().add((entry & 1) == 0 ? Counter.READ_HITS : Counter.WRITE_HITS, 1);
        volume.counters().add(Counter.DROPPED_HITS, 1);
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
      int tag = (int) (entry >>> 32);
      int frame = ((int) entry >>> 1) - 1;
      boolean isLive =
          FrameState.isResident(frames.state(frame))
              && tagOf(frames.key(frame)) == tag
              && (!life.frozen || life.residency.holds(frame));
      if (isLive) {
        slots[live++] = frames.slot(frame);
        life.noteHit(frame);
      }
      writes += (int) entry & 1;
      VolumePages volume = life.volumes.find(tag >>> PAGE_BITS);
      if (volume != null) {
        volume.holdings.countHit((entry & 1) != 0, !isLive);
      }
    }
    counters.add(Counter.READ_HITS, count - writes);
    counters.add(Counter.WRITE_HITS, writes);
    counters.add(Counter.DROPPED_HITS, count - live);
    life.residency.onHitsIn(slots, live);
  }
}
