package io.pagewell.internal.engine.access;

import io.pagewell.internal.engine.directory.FrameRun;
import io.pagewell.internal.engine.directory.HitPath;
import io.pagewell.internal.engine.directory.MissCursor;
import io.pagewell.internal.engine.directory.VolumePages.Outcome;
import io.pagewell.internal.engine.io.Load;
import io.pagewell.internal.engine.io.VolumeIo;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Takes a read, a write or a prefetch through its pages in order, from the first that is no hit. A
 * page that has a frame is served from there. For a run that has none it reserves frames, and fills
 * them with the request's data if that covers them, or else through a {@link Load}.
 *
 * <p>It goes on while its loads are in flight, so a request with cached pages here and there still
 * costs one round trip.
 */
public final class RequestJob extends CursorJob {
  private static final int MAX_LOADS_IN_FLIGHT = 16;

  /**
   * A long prefetch of cached pages would hold up an event loop. No other request goes this far.
   */
  private static final int STEPS_IN_PLACE = 16_384;

  private final boolean ownsData;

  /** What it has reserved and not yet published or handed to a load. Mostly it is empty. */
  private @Nullable FrameRun run;

  private int loads;

  /** False at the start, since the caller has tried the first page, and after a wait. */
  private boolean mayHit;

  /**
   * Makes the job for the rest of a request.
   *
   * @param ownsData whether nobody else can change the cursor's buffer until the request ends
   */
  public RequestJob(VolumeIo io, HitPath hitPath, MissCursor cursor, boolean ownsData) {
    super(io, hitPath, cursor);
    this.ownsData = ownsData;
  }

  @Override
  protected void begin() throws IOException {
    for (int steps = 1; failure() == null; steps++) {
      if (steps % STEPS_IN_PLACE == 0 && !hasCaller()) {
        thenBlocking(io.store().errands(), this::begin);
        return;
      }
      // A job that has waited for room must take the lock again, which wakes the next in line.
      if (mayHit) {
        hitPath.serveHits(cursor);
      }
      if (cursor.isAtEnd()) {
        return;
      }
      if (run == null) {
        run = new FrameRun(cursor.endPage() - cursor.page());
      }
      Outcome outcome = io.pages().advance(cursor, run, this);
      mayHit = outcome != Outcome.WAITING;
      if (outcome == Outcome.WAITING) {
        then(this::begin);
        return;
      }
      if (outcome == Outcome.RESERVED && !fill(run)) {
        return;
      }
    }
  }

  /** Returns whether this step may go on. */
  private boolean fill(FrameRun reserved) throws IOException {
    if (cursor.access().writes() && cursor.wholePages(io.pages().sizeBytes()) > 0) {
      cursor.overwrite(io.pages().frames(), reserved);
      io.pages().publish(reserved, cursor);
      return true;
    }
    Load load = new Load(io, reserved, cursor.split(reserved.pages()), ownsData);
    run = null;
    // A caller who waits does a transfer sooner than another thread could be woken for it.
    boolean alone = hasCaller() && !io.store().startsTransfers();
    if (!cursor.isAtEnd() && !alone && ++loads % MAX_LOADS_IN_FLIGHT != 0) {
      spawn(load);
      return true;
    }
    call(load);
    if (!cursor.isAtEnd()) {
      afterChildren(this::begin);
    }
    return false;
  }

  @Override
  protected void cleanUp() {
    if (run != null) {
      io.pages().abandon(run);
    }
    if (!mayHit && failure() != null) {
      io.pages().leaveQueue();
    }
  }
}
