package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import java.io.IOException;
import java.util.List;

/**
 * What a tier that is not in use holds.
 *
 * @param store the name of its store; empty if it has none, or for a program's own device
 * @param closed false after a crash
 * @param dirty what the store lacks, as far as that is known
 * @param dirtySinceMillis when the oldest of that was written, or 0 if that is not known
 * @param damaged whether dirty data may be missing from the log
 */
public record Inspection(
    int version,
    Mode mode,
    long sizeBytes,
    String store,
    long storeBytes,
    boolean closed,
    long usedBytes,
    Backlog dirty,
    long dirtySinceMillis,
    boolean damaged) {

  static Inspection of(Host host, TierFile file, Superblock saved) throws IOException {
    long usedBytes = 0;
    Backlog dirty = new Backlog(List.of());
    boolean damaged = false;
    if (saved.state != Superblock.State.VOID) {
      Recovery recovery = new Recovery(host, file.medium, saved);
      Contents contents = recovery.contents();
      usedBytes = Pages.start(contents.heldPages());
      dirty = Backlog.of(contents);
      damaged = !contents.lostPages.isEmpty() || recovery.hasLostChanges();
    }
    return new Inspection(
        Superblock.VERSION,
        saved.mode,
        saved.sizeBytes,
        saved.state == Superblock.State.VOID ? "" : saved.store.storeName(),
        saved.state == Superblock.State.VOID ? 0 : saved.store.sizeBytes,
        saved.state != Superblock.State.OPEN,
        usedBytes,
        dirty,
        dirty.bytes() > 0 ? saved.dirtySinceMillis : 0,
        damaged);
  }

  public boolean mayBeDirty() {
    return damaged || dirty.bytes() > 0;
  }
}
