package io.pagewell.internal.ssd;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import io.pagewell.internal.device.ImageName;
import io.pagewell.internal.device.Images;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Erasure;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The file or raw device that holds a tier, open and locked. */
final class TierFile implements Closeable {
  /** A larger raw device counts as blank if this many of its MiB are, evenly spread. */
  private static final int BLANK_SAMPLES = 1024;

  /** Partition tables, file systems and RAID keep their labels this near to an end. */
  private static final long LABEL_BYTES = 32 << 20;

  private static final long ANNOUNCED_BYTES = 4L << 30;

  final DeviceMedium medium;
  private final Path path;
  private final SystemHost host;
  private final BlockDevice device;
  private final boolean regular;

  TierFile(Path path, boolean readOnly, SystemHost host) throws IOException {
    this.path = path;
    this.host = host;
    regular = Files.isRegularFile(path);
    if (regular) {
      // The warning for an image would mislead, so the host gives one for a tier.
      ImageName.expectDeletion(path);
    }
    device = Images.open(path, readOnly, true);
    medium = new DeviceMedium(device, host);
  }

  /** Opens the tier, or makes one where there is nothing else. */
  static TierFile openOrMake(Settings settings, SystemHost host) throws IOException {
    Path path = settings.path();
    boolean missing = Files.notExists(path);
    if (missing) {
      create(path, settings.sizeBytes());
    }
    TierFile file = new TierFile(path, false, host);
    try {
      file.prepare(settings);
      return file;
    } catch (IOException | RuntimeException | Error e) {
      try (file) {
        if (missing) {
          Files.deleteIfExists(path);
        }
      } catch (IOException alsoFailed) {
        e.addSuppressed(alsoFailed);
      }
      throw e;
    }
  }

  /** It will hold the disk's data, so only its owner may read it. */
  private static void create(Path path, long sizeBytes) throws IOException {
    if (sizeBytes == 0) {
      throw needsSize(path + " does not exist");
    }
    try {
      if (path.getFileSystem().supportedFileAttributeViews().contains("posix")) {
        Files.createFile(
            path,
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
        try (FileChannel names =
            FileChannel.open(Objects.requireNonNull(path.toAbsolutePath().getParent()))) {
          names.force(true);
        }
      } else {
        Files.createFile(path);
      }
    } catch (NoSuchFileException e) {
      throw new IOException("cannot create " + path + ": its folder does not exist", e);
    }
  }

  private static IllegalArgumentException needsSize(String cause) {
    return new IllegalArgumentException(
        cause + "; give the SSD tier a size (--ssd-size) to make it");
  }

  static IOException noTier(Path path) {
    return new IOException(path + " is not an SSD tier; check the path");
  }

  @Nullable Superblock readSuperblock() throws IOException {
    return Opener.readSuperblock(host, medium, path);
  }

  /** Whether a part of the tier has been cut off. */
  boolean isShorterThan(Superblock saved) {
    return device.sizeBytes() < saved.geometry.sizeBytes();
  }

  /** What was cut off then reads as zeroes, and so as damage. */
  void restoreLength(Superblock saved) throws IOException {
    if (regular && isShorterThan(saved)) {
      device.setSize(saved.sizeBytes);
    }
  }

  private void prepare(Settings settings) throws IOException {
    Superblock saved = readSuperblock();
    long sizeBytes = settings.sizeBytes();
    if (saved == null) {
      requireBlank();
      format(sizeBytes == 0 ? device.sizeBytes() : sizeBytes, null, settings.mode());
    } else if (isShorterThan(saved) || (sizeBytes != 0 && sizeBytes != saved.sizeBytes)) {
      requireClean(saved);
      if (saved.state != Superblock.State.VOID) {
        host.warn(path + " starts empty, because its size has changed");
      }
      format(sizeBytes == 0 ? saved.sizeBytes : sizeBytes, saved, settings.mode());
    }
  }

  private void requireClean(Superblock saved) throws IOException {
    if (!Inspection.of(host, this, saved).mayBeDirty()) {
      return;
    }
    throw new IOException(
        isShorterThan(saved)
            ? "%s was cut to %d of its %d bytes, and may have held dirty data; run 'pagewell ssd inspect' on it"
                .formatted(path, device.sizeBytes(), saved.sizeBytes)
            : "%s holds dirty data, so its size cannot change; keep its %d bytes, or run 'pagewell ssd drain' first"
                .formatted(path, saved.sizeBytes));
  }

  private void requireBlank() throws IOException {
    ByteBuffer buffer = host.allocate(Pages.MAX_RUN);
    ByteBuffer zeroes = ByteBuffer.allocate(buffer.limit());
    long sizeBytes = device.sizeBytes();
    long strideBytes = regular ? 0 : sizeBytes / BLANK_SAMPLES / buffer.limit() * buffer.limit();
    for (long at = 0; at < sizeBytes; ) {
      Extent extent = device.extentAt(at, sizeBytes - at);
      if (extent.hole() && extent.lengthBytes() >= Pages.BYTES) {
        at += extent.lengthBytes() & -Pages.BYTES;
        continue;
      }
      int count = device.read(at, buffer.slice(0, (int) Math.min(buffer.limit(), sizeBytes - at)));
      if (!buffer.slice(0, count).equals(zeroes.slice(0, count))) {
        throw new IOException(
            "%s holds other data, and is left alone; name a new file, or fill the device with zeroes (blkdiscard -z)"
                .formatted(path));
      }
      long skipTo = Math.min(at + strideBytes, (sizeBytes - LABEL_BYTES) & -Pages.BYTES);
      at = at < LABEL_BYTES ? at + count : Math.max(at + count, skipTo);
    }
  }

  /** Makes an empty tier that belongs to no store. */
  private void format(long sizeBytes, @Nullable Superblock old, Mode mode) throws IOException {
    requireRoom(sizeBytes);
    Superblock empty = new Superblock(host.newSalt(), Geometry.fitting(sizeBytes), sizeBytes);
    empty.generation = old == null ? 0 : old.generation + 1;
    long keptBytes = old == null ? Pages.start(Geometry.SUPERBLOCKS) : device.sizeBytes();
    try {
      // The superblock comes first, so that a crash leaves a tier that is only too short.
      if (regular && device.sizeBytes() < Pages.start(Geometry.SUPERBLOCKS)) {
        device.setSize(Pages.start(Geometry.SUPERBLOCKS));
      }
      Opener.save(host, medium, empty);
      if (regular) {
        device.setSize(sizeBytes);
        allocate(keptBytes & -Pages.BYTES, empty.geometry.sizeBytes(), mode);
      }
    } catch (IOException e) {
      throw Failures.because("cannot make an SSD tier of " + sizeBytes + " bytes: ", e);
    }
  }

  private void requireRoom(long sizeBytes) throws IOException {
    if (sizeBytes == 0) {
      throw needsSize(path + " is empty");
    }
    Settings.checkSize(sizeBytes);
    long roomBytes = device.sizeBytes() + (regular ? Files.getFileStore(path).getUsableSpace() : 0);
    if (sizeBytes > roomBytes) {
      throw new IOException(
          "no space for an SSD tier of %d MiB: %s has room for %d MiB; choose a smaller size%s"
              .formatted(sizeBytes >> 20, path, roomBytes >> 20, regular ? ", or free space" : ""));
    }
  }

  /**
   * The first write to a block that is only reserved makes the file system's journal part of the
   * sync, which halves the rate of commits. So where commits wait for the SSD, all is written once.
   */
  private void allocate(long fromBytes, long endBytes, Mode mode) throws IOException {
    if (fromBytes >= endBytes) {
      return;
    }
    host.run(
        medium.erase(
            Erasure.ZERO_ALLOCATED, Pages.containing(fromBytes), Pages.containing(endBytes)));
    if (mode.logsChanges()) {
      if (endBytes - fromBytes > ANNOUNCED_BYTES) {
        host.inform("preparing %s: writing %d GiB once".formatted(path, endBytes >> 30));
      }
      medium.writeZeroes(fromBytes, endBytes);
    }
    host.run(medium.sync());
  }

  /** Leaves an empty tier that belongs to no store, in place of whatever tier there was. */
  void discard(@Nullable Superblock saved) throws IOException {
    if (saved == null) {
      format(device.sizeBytes(), null, Mode.WRITE_THROUGH);
    } else {
      Opener.save(host, medium, Opener.emptied(host, saved));
    }
  }

  @Override
  public void close() throws IOException {
    device.close();
  }
}
