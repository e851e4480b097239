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
 * A file or a block device on Linux, open and with its locks taken.
 *
 * <p>Aligned transfers use direct I/O. The rest, such as a file's short last page, go through the
 * kernel's cache, because padding them would grow the image. One sync covers both.
 */
final class OpenImage implements Closeable, ImageLength.Gauge {
  static final int PAGE_BYTES = 4096;

  final boolean blockDevice;
  final long sizeBytes;
  final Descriptor file;
  final DirectMode mode;
  private final int alignmentBytes;
  private final @Nullable Descriptor claim;

  OpenImage(Path path, boolean blockDevice, boolean readOnly, boolean wantDirect)
      throws IOException {
    this.blockDevice = blockDevice;
    file = open(path, readOnly, blockDevice && !readOnly);
    Descriptor taken = null;
    try {
      // A write-protected device opens for writing, and would fail only at write-back.
      if (blockDevice && !readOnly && file.deviceIsReadOnly()) {
        throw new IOException(path + " is write-protected; open it read-only");
      }
      ImageLock.take(path, file, readOnly);
      taken = blockDevice && readOnly ? DeviceClaim.takeOrShare(path, file) : null;
      claim = taken;
      sizeBytes = file.sizeBytes();
      alignmentBytes = blockDevice ? file.deviceSectorBytes() : PAGE_BYTES;
      mode = new DirectMode(file, wantDirect && alignmentBytes <= PAGE_BYTES);
    } catch (IOException | RuntimeException | Error e) {
      file.close();
      if (taken != null) {
        taken.close();
      }
      throw e;
    }
  }

  private static Descriptor open(Path path, boolean readOnly, boolean exclusive)
      throws IOException {
    int access = readOnly ? Descriptor.READ_ONLY : Descriptor.READ_WRITE;
    try {
      return Descriptor.open(path, access | (exclusive ? Descriptor.EXCLUSIVE : 0));
    } catch (ErrnoException e) {
      if (e.is(EBUSY)) {
        throw DeviceClaim.refused(path, e);
      }
      String remedy =
          !readOnly && e.is(EACCES, EPERM, EROFS) ? "; allow writing, or open it read-only" : "";
      throw new IOException("cannot open " + path + ": " + e.getMessage() + remedy, e);
    }
  }

  /**
   * Finds out at once whether the file system refuses a direct transfer of one page, so that the
   * statistics are right from the start. It passes on a hole or an empty file, whatever alignment
   * real data needs. To be called before any transfer.
   */
  void probeDirect() {
    if (!mode.isAllowed()) {
      return;
    }
    ByteBuffer probe = ByteBuffer.allocateDirect(2 * PAGE_BYTES).alignedSlice(PAGE_BYTES);
    try {
      file.read(0, probe.limit(PAGE_BYTES));
    } catch (ErrnoException e) {
      // Any other error is about the first page, and will be reported to whoever reads that.
      if (e.is(EINVAL)) {
        mode.giveUp();
      }
    }
  }

  /**
   * How much of a transfer can be direct, or 0. That front goes alone, and the caller returns for
   * the rest.
   */
  int directBytes(long offsetBytes, int lengthBytes) {
    boolean aligned = mode.isAllowed() && offsetBytes % alignmentBytes == 0;
    return aligned ? lengthBytes & -alignmentBytes : 0;
  }

  /** Threads that serve many files call this, so it must not wait for a disk that hangs. */
  @Override
  public long lengthBytes() throws ErrnoException {
    return blockDevice ? file.deviceSizeBytes() : file.knownSizeBytes();
  }

  /** Has a network or FUSE file system ask its server, so that {@link #lengthBytes} is current. */
  void refreshLength() throws ErrnoException {
    file.sizeBytes();
  }

  @Override
  public long unbrokenBytes(long lengthBytes) {
    if (blockDevice) {
      return lengthBytes;
    }
    try {
      // The cut may have been inside the block before the hole, whose rest is then zeroes.
      long holeBytes = file.seekHole(0);
      return holeBytes >= lengthBytes ? lengthBytes : Math.max(0, holeBytes - PAGE_BYTES);
    } catch (ErrnoException e) {
      return 0;
    }
  }

  @Override
  public void close() throws ErrnoException {
    try (file) {
      if (claim != null) {
        claim.close();
      }
    }
  }
}
