package io.pagewell.internal.ssd;

import io.pagewell.device.BlockDevice;
import java.io.IOException;
import java.nio.file.Path;

/** What can be done with a tier that is not in use. */
public final class Tiers {
  private Tiers() {}

  /** It changes nothing. */
  public static Inspection inspect(Path path) throws IOException {
    try (SystemHost host = new SystemHost();
        TierFile file = new TierFile(path, true, host)) {
      return Inspection.of(host, file, existing(file, path));
    }
  }

  /**
   * Writes all dirty data to the store, and returns what was damaged and is lost.
   *
   * @param force whether to go on if the store seems to be another, or changed
   * @param acceptLoss whether to go on without dirty data that is damaged
   */
  public static Backlog drain(
      Path path, BlockDevice store, Identity identity, boolean force, boolean acceptLoss)
      throws IOException {
    try (SystemHost host = new SystemHost();
        TierFile file = new TierFile(path, false, host)) {
      Superblock saved = existing(file, path);
      if (acceptLoss) {
        file.restoreLength(saved);
      }
      Settings settings = Settings.of(path, saved.mode);
      return new Opener(Opener.Parts.real(host, settings, file, store, identity, false))
          .drain(new Opener.Consent(force, acceptLoss));
    }
  }

  /** Empties the tier, and returns the bytes of dirty data that are known to be lost. */
  public static long discard(Path path, boolean loseDirtyData) throws IOException {
    try (SystemHost host = new SystemHost();
        TierFile file = new TierFile(path, false, host)) {
      Superblock saved;
      try {
        saved = existing(file, path);
      } catch (DamagedTierException e) {
        if (!loseDirtyData) {
          throw e;
        }
        file.discard(null);
        return 0;
      }
      Inspection found = Inspection.of(host, file, saved);
      if (found.mayBeDirty() && !loseDirtyData) {
        throw new IOException(
            "%s holds the only copy of %s; run 'pagewell ssd drain', or add --lose-dirty-data"
                .formatted(path, found.damaged() ? "some data" : found.dirty().bytes() + " bytes"));
      }
      file.discard(saved);
      return found.dirty().bytes();
    }
  }

  private static Superblock existing(TierFile file, Path path) throws IOException {
    Superblock saved = file.readSuperblock();
    if (saved == null) {
      throw TierFile.noTier(path);
    }
    return saved;
  }
}
