package io.pagewell.internal.engine.access;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.RangeClaims;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.engine.writeback.Durability;
import io.pagewell.internal.threads.Job;
import java.io.IOException;

/**
 * Changes a volume's size: on the device first and then in the cache, so that a failure loses
 * nothing. A volume may have one such job at a time.
 *
 * <p>It claims every page whose length changes. So no transfer sees the size change under it, and
 * one that was waiting finds out that its pages are gone.
 */
public final class ResizeJob extends Job {
  private final VolumeIo io;
  private final Durability durability;
  private final long sizeBytes;
  private final RangeClaims.Claim claim;

  public ResizeJob(VolumeIo io, Durability durability, long sizeBytes) {
    this.io = io;
    this.durability = durability;
    this.sizeBytes = sizeBytes;
    long firstPage = Pages.containing(Math.min(sizeBytes, io.pages().sizeBytes()));
    claim = io.claims().on(firstPage, Long.MAX_VALUE);
  }

  @Override
  protected void begin() {
    claim.acquire(this);
    then(() -> call(io.store().errand(this::resize)));
  }

  private void resize() throws IOException {
    io.pages().checkOpen();
    io.pages().checkFits(sizeBytes);
    io.pages().views().beginResize(sizeBytes);
    io.store().setSize(sizeBytes);
    // Before any write can reach the new space, since that is not durable without the size.
    io.pages().resize(sizeBytes, durability.noteNewSize());
  }

  @Override
  protected void cleanUp() {
    io.pages().views().endResize();
    claim.release();
  }
}
