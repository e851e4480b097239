package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.advice.Advisor;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.engine.frame.FreeFrames;
import io.pagewell.internal.engine.frame.PageTable;
import io.pagewell.internal.threads.Job;
import java.io.IOException;

/**
 * Changes a directory's capacity or policy while it is in use. The long work is done without the
 * lock or in short steps under it, so hits go on. So do misses, which bypass the policy meanwhile.
 * One thread at a time may use it.
 */
public final class Reshaper {
  private static final int PAGES_PER_STEP = 256;
  private static final int FRAMES_PER_STEP = 1024;

  private final Directory directory;
  private final DirectoryLock lock;
  private final FrameLife life;
  private final Frames frames;

  public Reshaper(Directory directory) {
    this.directory = directory;
    lock = directory.lock;
    life = directory.life;
    frames = life.frames;
  }

  /**
   * Has a new policy take over the pages, or the best of them. All that can fail comes first, and
   * leaves the cache as it was.
   */
  public void configure(PoolConfig next) throws IOException {
    Residency successor = new Residency(frames, next, directory.onPolicyFailure);
    Advisor advisor = new Advisor(next);
    frames.growTo(next.frameCount());
    life.newlyDirty.growTo(next.frameCount());
    if (!life.table.hasRoomFor(next.frameCount())) {
      growTable(new PageTable(frames, next.frameCount()));
    }
    setFrozen(true);
    try (Ranking ranking = Ranking.of(directory, null)) {
      teach(successor, ranking);
      lock.lock();
      try (lock) {
        life.residency = successor;
        life.advisor = advisor;
        life.stamps.setCapacity(next.capacityPages());
        life.config = next;
        seatOrEvict(successor, ranking);
        limitFrames();
      }
    } finally {
      setFrozen(false);
    }
  }

  private void setFrozen(boolean frozen) {
    lock.lock();
    try (lock) {
      life.frozen = frozen;
      directory.room.wakeAll();
      life.volumes.hurryCleaners();
    }
  }

  /** Fills the larger table from the lowest frame up. Meanwhile each change goes to both. */
  private void growTable(PageTable larger) {
    if (life.freeFrames.everUsed() > FRAMES_PER_STEP) {
      larger.touch();
    }
    lock.lock();
    try (lock) {
      life.nextTable = larger;
      life.framesInNextTable = 0;
      while (life.framesInNextTable < life.freeFrames.everUsed()) {
        int frame = life.framesInNextTable++;
        if (FrameState.isMapped(frames.state(frame))) {
          larger.add(frame);
        }
        pauseAfter(frame, FRAMES_PER_STEP);
      }
      life.table = larger;
      life.nextTable = null;
    }
  }

  /**
   * Shows the pages to a policy that nobody else has yet. The best come first, since FRD and LIRS
   * protect the first pages that they see. Then each page that was hit is hit again, the best last,
   * which puts the other policies in order. The ranking notes each page's slot, unless a later page
   * has taken that.
   */
  private static void teach(Residency successor, Ranking ranking) throws IOException {
    int count = Math.min(ranking.size(), successor.freeSlots());
    // For now the slots hold ranks in place of frames, which may yet change.
    for (int rank = 0; rank < count; rank++) {
      ranking.setNewSlot(rank, successor.chooseSlot(ranking.key(rank)));
      successor.setOccupant(ranking.newSlot(rank), rank);
    }
    for (int rank = count - 1; rank >= 0; rank--) {
      int slot = ranking.newSlot(rank);
      if (successor.occupant(slot) != rank) {
        ranking.setNewSlot(rank, NONE);
        continue;
      }
      successor.setOccupant(slot, NONE);
      if (ranking.wasReused(rank)) {
        successor.onHitIn(slot);
      }
    }
    Throwable failure = successor.failure();
    if (failure != null) {
      throw Failures.because("the new policy failed, so nothing has changed: ", failure);
    }
  }

  private void seatOrEvict(Residency successor, Ranking ranking) {
    for (int rank = 0; rank < ranking.size(); rank++) {
      int slot = ranking.newSlot(rank);
      int frame = life.table.find(ranking.key(rank));
      boolean resident = frame != NONE && FrameState.isResident(frames.state(frame));
      if (resident && slot != NONE) {
        successor.seat(frame, slot);
      } else if (resident) {
        life.evict(frame, frames.latch(frame));
      } else if (slot != NONE) {
        successor.release(slot);
      }
      pauseAfter(rank, PAGES_PER_STEP);
    }
  }

  /**
   * Frames at or above a lower limit stay in use until they are released. The limit comes down only
   * so far that the reserve is free below it, since pages that cannot be written may fill the rest.
   */
  private void limitFrames() {
    FreeFrames free = life.freeFrames;
    int wanted = life.config.frameCount();
    int oldLimit = free.limit();
    if (wanted < oldLimit) {
      free.clear();
    }
    while (free.limit() < wanted || (life.spareFrames() < 0 && free.limit() < oldLimit)) {
      free.raiseLimit(wanted);
      pauseAfter(free.limit(), FRAMES_PER_STEP);
    }
  }

  private void pauseAfter(int index, int stepSize) {
    if ((index + 1) % stepSize == 0) {
      lock.pause();
    }
  }

  /** Whether frames beyond those that the capacity needs have been used. */
  public boolean hasSurplus() {
    lock.lock();
    try (lock) {
      return life.freeFrames.everUsed() > life.config.frameCount();
    }
  }

  /**
   * A job that gives the memory of a pool that has shrunk back to the system. Pages move down into
   * the frames that remain, so that what is freed is whole huge pages. It needs a caller, and ends
   * with an error if the pool closes.
   */
  public Job releaseSurplus() {
    return new Job() {
      private final RoomWait wait = new RoomWait();
      private int limit;
      private int end;
      private int frame;

      @Override
      protected void begin() {
        lock.lock();
        try (lock) {
          limitFrames();
          limit = life.freeFrames.limit();
          end = life.freeFrames.everUsed();
          frame = limit;
        }
        then(this::vacate);
      }

      private void vacate() throws IOException {
        lock.lock();
        try (lock) {
          wait.noteWoken(life.counters);
          directory.hitLog.drain();
          for (; frame < end; frame++) {
            directory.checkOpen();
            if (!tryVacate(frame, wait, this)) {
              then(this::vacate);
              return;
            }
            pauseAfter(frame, PAGES_PER_STEP);
          }
        }
        discardFree(limit, end);
      }
    };
  }

  private boolean tryVacate(int frame, RoomWait wait, Job job) throws IOException {
    long state = frames.state(frame);
    if (FrameState.isLoading(state)) {
      directory.room.awaitLoad(frames.key(frame), job);
      return false;
    } else if (FrameState.isAhead(state)) {
      life.drop(frame, frames.latch(frame));
    } else if (FrameState.isMapped(state) && !directory.room.hasFrameFor(false)) {
      directory.room.awaitFrame(wait, job);
      return false;
    } else if (FrameState.isMapped(state)) {
      life.move(frame);
    }
    return true;
  }

  /** No lock is needed, since a frame above the limit that is free stays free. */
  private void discardFree(int firstFrame, int endFrame) {
    int start = firstFrame;
    for (int frame = firstFrame; frame < endFrame; frame++) {
      if (!FrameState.isFree(frames.state(frame))) {
        frames.discardData(start, frame);
        start = frame + 1;
      }
    }
    // A huge page reaches beyond the last frame that was used.
    frames.discardData(start, Integer.MAX_VALUE);
  }
}
