package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.FrameLife.Reservation;
import io.pagewell.internal.engine.directory.VolumePages.Outcome;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.threads.Job;
import java.io.IOException;

/**
 * Decides what becomes of a page that the hit path could not serve. A job serves its request from
 * the frames that it has reserved before anyone else can use them, and never waits for a frame on
 * which one of those depends, so it gets on however small the cache is. Every method needs the
 * directory's lock.
 */
final class Admission {
  private final FrameLife life;
  private final Frames frames;
  private final Room room;

  Admission(FrameLife life, Room room) {
    this.life = life;
    this.room = room;
    frames = life.frames;
  }

  Outcome advance(VolumePages volume, MissCursor cursor, FrameRun run, Job job) throws IOException {
    Access access = cursor.access();
    if (life.frozen && access.admits() && !access.isDemand()) {
      // A request can bypass the policy meanwhile, but a prefetch that did would be in vain.
      room.awaitThaw(job);
      return Outcome.WAITING;
    }
    if (access == Access.FILL && life.residency.freeSlots() == 0) {
      cursor.skipToEnd();
      return Outcome.SERVED;
    }
    long key = volume.keyOf(cursor.page());
    int frame = life.table.find(key);
    if (frame != NONE && FrameState.isLoading(frames.state(frame))) {
      room.awaitLoad(key, job);
      return Outcome.WAITING;
    }
    boolean dirty = frame != NONE && FrameState.isDirty(frames.state(frame));
    if (access.writes() && !dirty && volume.quotas.dirtyRoom() <= 0) {
      room.awaitDirtyRoom(volume, cursor.roomWait(), job);
      return Outcome.WAITING;
    }
    return frame == NONE
        ? reserve(volume, cursor, run, job)
        : servePresent(volume, cursor, frame, job);
  }

  private Outcome servePresent(VolumePages volume, MissCursor cursor, int found, Job job)
      throws IOException {
    Access access = cursor.access();
    int frame = found;
    long state = frames.latch(frame);
    // A loop, since a view can be opened on the new frame before it is latched.
    while (access.writes() && FrameState.isViewed(state)) {
      frames.unlatch(frame, state);
      if (!room.makeFrameFor(volume, false)) {
        room.awaitFrame(volume, cursor.roomWait(), job);
        return Outcome.WAITING;
      } else if (life.table.find(volume.keyOf(cursor.page())) != frame) {
        // Its view has closed, and it was the page to be shed.
        return Outcome.SERVED;
      }
      frame = life.move(frame);
      state = frames.latch(frame);
    }
    long key = frames.key(frame);
    boolean hit = FrameState.isResident(state);
    boolean wasAhead = FrameState.isAhead(state);
    boolean admits = access.admits() && !life.frozen;
    state = !hit && admits ? life.admit(frame, state) : state;
    state = access.writes() ? life.noteWrite(volume, frame, state) : state;
    try {
      cursor.servePage(frames, frame);
      state = cursor.pinIfAsked(frame, state);
    } finally {
      // A page that bypasses the cache stays until its reader has reached the end of it.
      boolean stays = access == Access.READ_AROUND && Pages.within(cursor.offsetBytes()) != 0;
      life.settle(frame, stays ? state : FrameState.noLongerAhead(state));
    }
    if (!hit) {
      noteMisses(volume, access, admits, key, 1);
      volume.counters().add(Counter.READ_AHEAD_HITS, wasAhead && access.reads() ? 1 : 0);
    } else if (access.isDemand()) {
      cursor.addHits(1);
      volume.counters().add(access.writes() ? Counter.WRITE_HITS : Counter.READ_HITS, 1);
      life.noteHit(frame);
      life.residency.onHit(frame);
    }
    return Outcome.SERVED;
  }

  private Outcome reserve(VolumePages volume, MissCursor cursor, FrameRun run, Job job)
      throws IOException {
    Access access = cursor.access();
    boolean read = access.reads() && !cursor.pins();
    if (volume.quotas.loadRoom() <= 0) {
      room.awaitLoadRoom(volume, job);
      return Outcome.WAITING;
    }
    boolean hasFrame = room.makeFrameFor(volume, read);
    if (!hasFrame && !read) {
      room.awaitFrame(volume, cursor.roomWait(), job);
      return Outcome.WAITING;
    } else if (!hasFrame && !room.canLendReserve(volume)) {
      room.awaitFrameForRead(volume, cursor.roomWait(), job);
      return Outcome.WAITING;
    }
    // A frame of the reserve must come back at once, so its page is not admitted.
    boolean admits = hasFrame && access.admits() && !life.frozen;
    long maxPages = Math.min(maxRunPages(volume, cursor), volume.quotas.loadRoom());
    run.startAt(cursor.page());
    do {
      life.reserve(volume, run, admits ? Reservation.ADMITTED : Reservation.BYPASSING);
      if (access.writes()) {
        run.pagesForWrite++;
        volume.holdings.loadingForWrites++;
      }
    } while (run.pages() < maxPages
        && run.pages() < run.maxPages()
        && life.table.find(volume.keyOf(run.endPage())) == NONE
        && room.makeFrameFor(volume, read));
    noteMisses(volume, access, admits, volume.keyOf(run.firstPage()), run.pages());
    return Outcome.RESERVED;
  }

  /** A write's run is either whole pages, which need no read, or one partial page. */
  private long maxRunPages(VolumePages volume, MissCursor cursor) {
    long pages = cursor.endPage() - cursor.page();
    if (cursor.access().writes()) {
      return Math.min(cursor.wholePages(volume.sizeBytes()), volume.quotas.dirtyRoom());
    }
    return cursor.access() == Access.FILL ? Math.min(pages, life.residency.freeSlots()) : pages;
  }

  /**
   * Reserves the first stretch of missing pages in the range, or as much of it as has room. The
   * stretch goes on across gaps of up to this many cached pages.
   */
  void reserveAhead(
      VolumePages volume, long firstPage, long endPage, int maxGapPages, FrameRun run) {
    long start = firstPage;
    while (start < endPage && life.table.find(volume.keyOf(start)) != NONE) {
      start++;
    }
    run.startAt(start);
    long limit = Math.min(endPage, start + run.maxPages());
    for (long page = start; page < limit && page - run.endPage() <= maxGapPages; page++) {
      if (life.table.find(volume.keyOf(page)) != NONE) {
        continue;
      }
      if (!volume.quotas.hasRoomAhead()
          || !life.makeRoomAhead()
          || !room.makeFrameFor(volume, true)) {
        return;
      }
      while (run.endPage() < page) {
        run.add(NONE);
      }
      life.reserve(volume, run, Reservation.AHEAD);
    }
  }

  /** Ends the load of a run whose frames hold their pages' data, with the cursor's if it writes. */
  void publish(VolumePages volume, FrameRun run, MissCursor served) {
    for (int i = run.pages() - 1; i >= 0; i--) {
      int frame = run.frame(i);
      if (frame == NONE) {
        continue;
      }
      long state = served.pinIfAsked(frame, life.endLoad(volume, frame, frames.latch(frame)));
      volume.counters().add(Counter.READ_AHEAD_PAGES, FrameState.isAhead(state) ? 1 : 0);
      life.settle(frame, served.access().writes() ? life.noteWrite(volume, frame, state) : state);
    }
    endLoad(volume, run);
  }

  /** Gives back the frames of a load that failed. Those who waited for it try for themselves. */
  void abandon(VolumePages volume, FrameRun run) {
    for (int i = 0; i < run.pages(); i++) {
      if (run.frame(i) != NONE) {
        life.drop(run.frame(i), frames.latch(run.frame(i)));
      }
    }
    endLoad(volume, run);
  }

  private void endLoad(VolumePages volume, FrameRun run) {
    volume.holdings.loadingForWrites -= run.pagesForWrite;
    run.pagesForWrite = 0;
    room.onLoadEnd(volume.keyOf(run.firstPage()), volume.keyOf(run.endPage() - 1));
    run.startAt(run.endPage());
  }

  private void noteMisses(
      VolumePages volume, Access access, boolean admitted, long firstKey, int pages) {
    if (access.isDemand()) {
      volume.counters().add(access.writes() ? Counter.WRITE_MISSES : Counter.READ_MISSES, pages);
      volume.counters().add(Counter.BYPASSED_PAGES, admitted ? 0 : pages);
      for (int i = 0; i < pages; i++) {
        life.noteAccess(firstKey + i);
      }
    } else if (admitted) {
      volume.counters().add(Counter.PREFETCHED_PAGES, pages);
    }
  }
}
