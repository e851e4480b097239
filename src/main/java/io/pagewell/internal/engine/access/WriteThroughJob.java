package io.pagewell.internal.engine.access;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.HitPath;
import io.pagewell.internal.engine.directory.MissCursor;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.engine.writeback.Durability;
import io.pagewell.internal.engine.writeback.RunWrite;
import io.pagewell.internal.engine.writeback.WriteBack;

/**
 * A write that goes to the store before it ends, and to stable storage if it is durable. It goes a
 * run at a time, so that a large request never has much of the cache dirty.
 */
public final class WriteThroughJob extends CursorJob {
  private final WriteBack writeBack;
  private final Durability durability;
  private final boolean durable;
  private final long mark;
  private boolean needsSync;

  public WriteThroughJob(
      VolumeIo io, HitPath hitPath, WriteBack writeBack, MissCursor cursor, boolean durable) {
    super(io, hitPath, cursor);
    this.writeBack = writeBack;
    this.durable = durable;
    durability = writeBack.durability();
    mark = durability.mark();
  }

  @Override
  protected void begin() {
    if (cursor.isAtEnd()) {
      if (durable && needsSync) {
        call(durability.sync(mark));
      }
      return;
    }
    long firstPage = cursor.page();
    int pages = (int) Math.min(cursor.endPage() - firstPage, Pages.MAX_RUN);
    MissCursor part = cursor.split(pages);
    long unsyncedChanges = durability.unsyncedChanges();
    RunWrite write =
        writeBack.run(
            firstPage,
            pages,
            () -> durable && !needsSync && durability.isNothingAtRiskSince(unsyncedChanges));
    afterChildren(() -> store(part, write));
    hitPath.serveHits(part);
    if (!part.isAtEnd()) {
      call(new RequestJob(io, hitPath, part, false));
    }
  }

  private void store(MissCursor part, RunWrite write) {
    cursor.addHits(part.hits());
    afterChildren(
        () -> {
          needsSync |= !write.wasDurable();
          begin();
        });
    call(write);
  }
}
