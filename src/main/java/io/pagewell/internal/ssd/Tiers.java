package io.pagewell.internal.ssd;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.device.Images;
import io.pagewell.internal.remote.RemoteDevice;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;

/** What can be done with a tier that is not in use. */
public final class Tiers {
  private static final Duration REMOTE_TIMEOUT = Duration.ofSeconds(30);

  /**
   * What a drain could not save.
   *
   * @param lost the pages that were damaged
   * @param lostRecords whether changes are missing of which not even the place is known
   */
  public record Drained(Backlog lost, boolean lostRecords) {}

  private Tiers() {}

  /** It changes nothing. */
  public static Inspection inspect(Path path) throws IOException {
    try (SystemHost host = new SystemHost();
        TierFile file = new TierFile(path, true, host)) {
      return Inspection.of(host, file, existing(file, path));
    }
  }

  /**
   * Writes all dirty data to a file or a raw device.
   *
   * @param force whether to go on if the store seems to be another, or changed
   * @param acceptLoss whether to go on without dirty data that is damaged
   */
  public static Drained drain(Path path, Path image, boolean force, boolean acceptLoss)
      throws IOException {
    try (BlockDevice store = Images.open(image, false, true)) {
      return drain(path, store, Identity.of(image), force, acceptLoss);
    }
  }

  /** The same for a remote disk. */
  public static Drained drain(Path path, URI remote, boolean force, boolean acceptLoss)
      throws IOException {
    try (BlockDevice store = RemoteDevice.open(remote, false, REMOTE_TIMEOUT)) {
      return drain(path, store, Identity.named(remote.toString()), force, acceptLoss);
    }
  }

  private static Drained drain(
      Path path, BlockDevice store, Identity identity, boolean force, boolean acceptLoss)
      throws IOException {
    if (store.isReadOnly()) {
      throw new IOException(identity.name() + " is read-only; allow writing, to drain to it");
    }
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
