package io.pagewell.internal.device;

import static io.pagewell.internal.os.ErrnoException.EACCES;
import static io.pagewell.internal.os.ErrnoException.EBUSY;
import static io.pagewell.internal.os.ErrnoException.EINVAL;
import static io.pagewell.internal.os.ErrnoException.EPERM;
import static io.pagewell.internal.os.ErrnoException.EROFS;

import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.ErrnoException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * The descriptors of a file or a block device on Linux, with its locks taken.
 *
 * <p>It is opened twice. Aligned transfers use direct I/O. The rest, such as a file's short last
 * page, go through the kernel's cache, because padding them would grow the image. One sync covers
 * both, since it acts on the file and not on the descriptor.
 */
final class OpenImage implements Closeable, ImageLength.Gauge {
  static final int PAGE_BYTES = 4096;

  final boolean blockDevice;
  final long sizeBytes;
  final Descriptor buffered;
  private final int alignmentBytes;
  private final @Nullable Descriptor direct;
  private final @Nullable Descriptor claim;
  private volatile boolean directRefused;

  OpenImage(Path path, boolean blockDevice, boolean readOnly, boolean wantDirect)
      throws IOException {
    this.blockDevice = blockDevice;
    buffered = openBuffered(path, readOnly, blockDevice && !readOnly);
    Descriptor taken = null;
    try {
      // A write-protected device opens for writing, and would fail only at write-back.
      if (blockDevice && !readOnly && buffered.deviceIsReadOnly()) {
        throw new IOException(path + " is write-protected; open it read-only");
      }
      ImageLock.take(path, buffered, readOnly);
      taken = blockDevice && readOnly ? DeviceClaim.takeOrShare(path, buffered) : null;
      claim = taken;
      sizeBytes = buffered.sizeBytes();
      alignmentBytes = blockDevice ? buffered.deviceSectorBytes() : PAGE_BYTES;
      direct = wantDirect && alignmentBytes <= PAGE_BYTES ? openDirect(path, readOnly) : null;
    } catch (IOException | RuntimeException | Error e) {
      buffered.close();
      if (taken != null) {
        taken.close();
      }
      throw e;
    }
  }

  private static int access(boolean readOnly) {
    return readOnly ? Descriptor.READ_ONLY : Descriptor.READ_WRITE;
  }

  private static Descriptor openBuffered(Path path, boolean readOnly, boolean exclusive)
      throws IOException {
    try {
      return Descriptor.open(path, access(readOnly) | (exclusive ? Descriptor.EXCLUSIVE : 0));
    } catch (ErrnoException e) {
      if (e.is(EBUSY)) {
        throw DeviceClaim.refused(path, e);
      }
      String remedy =
          !readOnly && e.is(EACCES, EPERM, EROFS) ? "; allow writing, or open it read-only" : "";
      throw new IOException("cannot open " + path + ": " + e.getMessage() + remedy, e);
    }
  }

  /** Null if the file system refuses direct I/O, at the open or on a transfer of one page. */
  private static @Nullable Descriptor openDirect(Path path, boolean readOnly) throws IOException {
    ByteBuffer probe = ByteBuffer.allocateDirect(2 * PAGE_BYTES).alignedSlice(PAGE_BYTES);
    Descriptor direct;
    try {
      direct = Descriptor.open(path, access(readOnly) | Descriptor.DIRECT);
    } catch (ErrnoException e) {
      if (ErrnoException.isOutOfDescriptors(e)) {
        throw e;
      }
      return null;
    }
    try {
      direct.read(0, probe.limit(PAGE_BYTES));
    } catch (ErrnoException e) {
      // Any other error is about the first page, and will be reported to whoever reads that.
      if (e.is(EINVAL)) {
        direct.close();
        return null;
      }
    }
    return direct;
  }

  boolean isDirect() {
    return direct != null && !directRefused;
  }

  /** The probe passes on a hole or an empty file, whatever alignment real data needs. */
  void giveUpDirect() {
    directRefused = true;
  }

  Descriptor descriptorFor(long offsetBytes, int lengthBytes) {
    boolean aligned = lengthBytes >= alignmentBytes && offsetBytes % alignmentBytes == 0;
    return direct != null && aligned && !directRefused ? direct : buffered;
  }

  /** The aligned front of a direct transfer goes alone, and the caller returns for the rest. */
  int lengthOn(Descriptor file, int lengthBytes) {
    return file == buffered ? lengthBytes : lengthBytes & -alignmentBytes;
  }

  /** Seeks on one descriptor take turns, and a search for holes must not hold up a measurement. */
  Descriptor descriptorForHoles() {
    return direct != null ? direct : buffered;
  }

  @Override
  public long lengthBytes() throws ErrnoException {
    return buffered.sizeBytes();
  }

  @Override
  public long unbrokenBytes(long lengthBytes) {
    if (blockDevice) {
      return lengthBytes;
    }
    try {
      // The cut may have been inside the block before the hole, whose rest is then zeroes.
      long holeBytes = descriptorForHoles().seekHole(0);
      return holeBytes >= lengthBytes ? lengthBytes : Math.max(0, holeBytes - PAGE_BYTES);
    } catch (ErrnoException e) {
      return 0;
    }
  }

  @Override
  public void close() throws ErrnoException {
    try (buffered;
        direct) {
      if (claim != null) {
        claim.close();
      }
    }
  }
}
