package io.pagewell.internal.engine.io;

import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.FrameRun;
import io.pagewell.internal.engine.directory.MissCursor;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Reads a reserved run of frames from the store, serves the request that missed them, and publishes
 * them. Every miss and every read ahead goes this way.
 */
public class Load extends Job {
  private final VolumeIo io;
  private final FrameRun run;
  private final MissCursor cursor;
  private final RangeClaims.Claim claim;
  private final TransferBuffers.Loan loan;

  /** The request's own buffer, if the device reads straight into that. */
  private final @Nullable ByteBuffer target;

  private long startNanos;
  private long elapsedNanos;

  /**
   * Once it has started, it is for this job to publish or abandon the run.
   *
   * @param cursor the part of the request that lies in the run
   * @param ownsData whether nobody else can change the cursor's buffer until the request ends
   */
  public Load(VolumeIo io, FrameRun run, MissCursor cursor, boolean ownsData) {
    this.io = io;
    this.run = run;
    this.cursor = cursor;
    claim = io.claims().on(run.firstPage(), run.endPage());
    loan = io.readBuffers().loanOf(run.pages());
    ByteBuffer data = cursor.data();
    boolean fits =
        ownsData
            && data != null
            && data.isDirect()
            && data.alignmentOffset(cursor.index(), Pages.BYTES) == 0
            // Never a short last page, which may grow before it is read.
            && cursor.endBytes() - cursor.offsetBytes() == Pages.start(run.pages());
    target = fits && cursor.access().reads() && io.store().startsTransfers() ? data : null;
  }

  @Override
  protected final void begin() {
    if (target == null) {
      loan.acquire(this);
    }
    then(this::claim);
  }

  /** The claim lasts until the frames are valid, or a zeroing could slip in and miss them. */
  private void claim() {
    claim.acquire(this);
    then(this::read);
  }

  private void read() throws IOException {
    boolean servesData = cursor.access().reads() || cursor.access().writes();
    io.pages().checkServes(servesData ? cursor.endBytes() : Pages.start(run.endPage() - 1) + 1);
    if (cursor.access().isDemand()) {
      io.store().demand().note();
    }
    ByteBuffer buffer = target == null ? loan.buffer() : target;
    int index = target == null ? 0 : cursor.index();
    startNanos = System.nanoTime();
    afterChildren(() -> publish(buffer, index));
    call(io.store().transfer(Transfer.Kind.READ, run.firstPage(), run.pages(), buffer, index));
  }

  private void publish(ByteBuffer buffer, int index) throws IOException {
    elapsedNanos = System.nanoTime() - startNanos;
    Frames frames = io.pages().frames();
    for (int i = 0; i < run.pages(); i++) {
      if (run.frame(i) == Frames.NONE) {
        continue;
      }
      int length = io.store().bytesIn(run.firstPage() + i, 1);
      frames.copyIn(run.frame(i), 0, buffer, index + i * Pages.BYTES, length);
      if (target == null) {
        cursor.servePage(frames, run.frame(i));
      }
    }
    io.pages().publish(run, cursor);
  }

  /** How long the device took, or 0 if it has not delivered. */
  protected final long elapsedNanos() {
    return elapsedNanos;
  }

  @Override
  protected void cleanUp() {
    io.pages().abandon(run);
    claim.release();
    loan.release();
  }
}
