package io.pagewell.internal.device;

import static io.pagewell.internal.device.OpenImage.PAGE_BYTES;
import static io.pagewell.internal.os.ErrnoException.EAGAIN;
import static io.pagewell.internal.os.ErrnoException.ECANCELED;
import static io.pagewell.internal.os.ErrnoException.EDQUOT;
import static io.pagewell.internal.os.ErrnoException.EFAULT;
import static io.pagewell.internal.os.ErrnoException.EINTR;
import static io.pagewell.internal.os.ErrnoException.EINVAL;
import static io.pagewell.internal.os.ErrnoException.ENODEV;
import static io.pagewell.internal.os.ErrnoException.ENOMEM;
import static io.pagewell.internal.os.ErrnoException.ENOSPC;
import static io.pagewell.internal.os.ErrnoException.ENOSYS;
import static io.pagewell.internal.os.ErrnoException.ENXIO;
import static io.pagewell.internal.os.ErrnoException.EOPNOTSUPP;

import io.pagewell.device.DeviceFullException;
import io.pagewell.device.Extent;
import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.ErrnoException;
import io.pagewell.internal.os.RingOperation;
import io.pagewell.internal.os.RingOperation.Code;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A file or a raw block device, through system calls that wait or through io_uring. Both ways check
 * a result in {@link #finish}.
 */
final class LinuxDevice implements AsyncDevice {
  private final Path path;
  private final boolean readOnly;
  private final OpenImage image;
  private final ImageLength length;

  /** Null if it is not watched. A block device keeps its data whatever becomes of its node. */
  private final @Nullable ImageName name;

  private final SharedRing ring;
  private final AtomicBoolean closed = new AtomicBoolean();

  private interface Call {
    void run() throws ErrnoException;
  }

  private LinuxDevice(Path path, OpenImage image, boolean readOnly, boolean watchName)
      throws IOException {
    this.path = path;
    this.image = image;
    this.readOnly = readOnly;
    length = new ImageLength(path, image.sizeBytes, image);
    name = watchName ? new ImageName(path, image.file.linkInProc()) : null;
    long disk = (long) Files.getAttribute(path, image.blockDevice ? "unix:rdev" : "unix:dev");
    // A raw device's ring is apart from that of a file system which is mounted from it.
    ring = SharedRing.acquire(image.blockDevice ? ~disk : disk);
  }

  static LinuxDevice open(
      Path path, boolean blockDevice, boolean readOnly, boolean direct, boolean watchName)
      throws IOException {
    OpenImage image = new OpenImage(path, blockDevice, readOnly, direct);
    LinuxDevice device = null;
    try {
      device = new LinuxDevice(path, image, readOnly, watchName);
      // The probe reads the disk, which would be most of the cost of opening many files.
      if (device.ring.hasOneUser()) {
        image.probeDirect();
      }
      return device;
    } catch (IOException | RuntimeException | Error e) {
      try (image) {
        if (device != null) {
          device.ring.release();
        }
      }
      throw e;
    }
  }

  @Override
  public long sizeBytes() {
    return length.sizeBytes();
  }

  @Override
  public void setSize(long sizeBytes) throws IOException {
    if (readOnly && !image.blockDevice) {
      throw Images.cannotResizeReadOnly(path);
    }
    try {
      image.refreshLength();
      length.resize(sizeBytes, image.blockDevice ? this::refuseLength : image.file::setLength);
    } catch (ErrnoException e) {
      throw failure("resize", e);
    }
  }

  private void refuseLength(long lengthBytes) throws IOException {
    long roomBytes = image.lengthBytes();
    throw new IOException(
        path
            + " is a block device of "
            + roomBytes
            + " bytes, and cannot "
            + (lengthBytes > roomBytes
                ? "grow to " + lengthBytes + "; enlarge the device first"
                : "shrink while it is open; close it first"));
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    return transfer(Code.READ, offsetBytes, destination);
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    length.beforeWrite(offsetBytes, source.remaining());
    try {
      return transfer(Code.WRITE, offsetBytes, source);
    } finally {
      length.afterWrite();
    }
  }

  private int transfer(Code code, long offsetBytes, ByteBuffer buffer) throws IOException {
    int directBytes = image.directBytes(offsetBytes, buffer.remaining());
    int askedBytes = directBytes > 0 ? directBytes : buffer.remaining();
    ByteBuffer part =
        askedBytes == buffer.remaining() ? buffer : buffer.slice(buffer.position(), askedBytes);
    Descriptor file = image.file;
    int count;
    try {
      image.mode.begin(directBytes > 0);
      try {
        count = code == Code.WRITE ? file.write(offsetBytes, part) : file.read(offsetBytes, part);
      } finally {
        image.mode.end();
      }
    } catch (ErrnoException e) {
      if (directBytes > 0 && e.is(EINVAL)) {
        image.mode.giveUp();
        return transfer(code, offsetBytes, buffer);
      }
      throw failure(verb(code), e);
    }
    return finish(code, offsetBytes, askedBytes, count);
  }

  @Override
  public void sync() throws IOException {
    try {
      image.file.sync();
    } catch (ErrnoException e) {
      throw failure("sync", e);
    }
    finish(Code.DATA_SYNC, 0, 0, 0);
  }

  /** Returns the count of a call that the kernel has answered, unless the image was cut short. */
  private int finish(Code code, long offsetBytes, int askedBytes, int count) throws IOException {
    watchName(code == Code.DATA_SYNC);
    switch (code) {
      case READ -> length.checkRead(offsetBytes, askedBytes, count);
      case WRITE -> length.requireIntact(offsetBytes + count);
      case DATA_SYNC -> length.checkChangesRemain();
    }
    return count;
  }

  private void watchName(boolean now) {
    if (name != null && now) {
      name.look();
    } else if (name != null) {
      name.lookIfDue();
    }
  }

  @Override
  public boolean tryStart(Transfer transfer) {
    if (transfer.kind() == Transfer.Kind.WRITE_DURABLE) {
      transfer.end(0, null);
      return true;
    }
    if (!ring.isAvailable()) {
      return false;
    }
    return switch (transfer.kind()) {
      case READ -> tryStartInTurn(transfer, Code.READ);
      case SYNC -> ring.tryStart(new InRing(transfer, Code.DATA_SYNC, 0));
      default -> tryStartWrite(transfer);
    };
  }

  private boolean tryStartWrite(Transfer transfer) {
    try {
      length.beforeWrite(transfer.offsetBytes(), transfer.buffer().limit());
    } catch (IOException e) {
      transfer.end(0, e);
      return true;
    }
    boolean started = false;
    try {
      started = tryStartInTurn(transfer, Code.WRITE);
      return started;
    } finally {
      if (!started) {
        length.afterWrite();
      }
    }
  }

  /** Declines a transfer that would have to wait for its turn in {@link DirectMode}. */
  private boolean tryStartInTurn(Transfer transfer, Code code) {
    int lengthBytes = transfer.buffer().limit();
    int directBytes = image.directBytes(transfer.offsetBytes(), lengthBytes);
    InRing operation = new InRing(transfer, code, directBytes > 0 ? directBytes : lengthBytes);
    try {
      if (!image.mode.tryBegin(directBytes > 0)) {
        return false;
      }
    } catch (ErrnoException e) {
      // The blocking call meets the same error, and deals with it.
      return false;
    }
    boolean started = false;
    try {
      started = ring.tryStart(operation);
      return started;
    } finally {
      if (!started) {
        image.mode.end();
      }
    }
  }

  /** A transfer as a ring knows it. */
  private final class InRing extends RingOperation {
    private final Transfer transfer;

    InRing(Transfer transfer, Code code, int askedBytes) {
      super(code, image.file, transfer.offsetBytes(), transfer.buffer(), askedBytes);
      this.transfer = transfer;
    }

    @Override
    protected void onEnd(int result) {
      if (code != Code.DATA_SYNC) {
        image.mode.end();
      }
      if (code == Code.WRITE) {
        length.afterWrite();
      }
      if (result < 0 && isWorthHandingBack(code, -result)) {
        transfer.handBack();
        return;
      }
      int count = 0;
      Throwable failure = null;
      try {
        if (result < 0) {
          failure = failure(verb(code), image.file.failure(-result));
        } else {
          count = finish(code, offsetBytes, lengthBytes, result);
        }
      } catch (IOException | RuntimeException | Error e) {
        failure = e;
      }
      transfer.end(count, failure);
    }
  }

  /**
   * Whether an errno may be about the ring and not about the store. Linux reports a failure to
   * write back only once, so a sync is repeated only if it was stopped before it had an answer.
   */
  static boolean isWorthHandingBack(Code code, int errno) {
    return switch (errno) {
      case ECANCELED, EINTR -> true;
      case EINVAL, EAGAIN, EFAULT, ENOMEM, EOPNOTSUPP -> code != Code.DATA_SYNC;
      default -> false;
    };
  }

  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    watchName(false);
    length.beforeErasing(offsetBytes, lengthBytes);
    Descriptor file = image.file;
    return (!keepAllocated && ifSupported(() -> file.punchHole(offsetBytes, lengthBytes)))
        || ifSupported(() -> file.zeroRange(offsetBytes, lengthBytes));
  }

  /**
   * A trim counts as done even if nothing was freed. Zeroing in its place would turn mkfs's trim of
   * a whole disk into hours of I/O, and on a block device a punched hole is such a zeroing.
   */
  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) throws IOException {
    watchName(false);
    length.beforeErasing(offsetBytes, lengthBytes);
    if (image.blockDevice) {
      ifSupported(() -> image.file.discard(offsetBytes, lengthBytes));
    } else {
      ifSupported(() -> image.file.punchHole(offsetBytes, lengthBytes));
    }
    return true;
  }

  private boolean ifSupported(Call call) throws IOException {
    try {
      call.run();
      return true;
    } catch (ErrnoException e) {
      if (e.is(EOPNOTSUPP, ENOSYS, ENODEV, EINVAL)) {
        return false;
      }
      throw failure("zero or trim", e);
    }
  }

  @Override
  public Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    watchName(false);
    return length.checkExtent(offsetBytes, findExtent(offsetBytes, maxLengthBytes));
  }

  private Extent findExtent(long offsetBytes, long maxLengthBytes) throws IOException {
    if (image.blockDevice) {
      return new Extent(maxLengthBytes, false);
    }
    Descriptor file = image.file;
    try {
      long holeBytes = file.seekData(offsetBytes) - offsetBytes;
      if (holeBytes > 0) {
        return new Extent(Math.min(holeBytes, maxLengthBytes), true);
      }
      // There is no data if a hole was punched here between the two calls.
      long dataBytes = file.seekHole(offsetBytes) - offsetBytes;
      return new Extent(Math.min(dataBytes > 0 ? dataBytes : PAGE_BYTES, maxLengthBytes), false);
    } catch (ErrnoException e) {
      if (e.is(ENXIO, EINVAL, EOPNOTSUPP)) {
        return new Extent(maxLengthBytes, e.is(ENXIO));
      }
      throw failure("map", e);
    }
  }

  private static String verb(Code code) {
    return switch (code) {
      case READ -> "read";
      case WRITE -> "write";
      case DATA_SYNC -> "sync";
    };
  }

  private IOException failure(String verb, ErrnoException e) {
    String message = "cannot " + verb + " " + path + ": " + e.getMessage();
    return e.is(ENOSPC, EDQUOT) ? new DeviceFullException(message) : new IOException(message, e);
  }

  @Override
  public boolean isReadOnly() {
    return readOnly;
  }

  @Override
  public boolean isDirect() {
    return image.mode.isAllowed();
  }

  @Override
  public void close() throws IOException {
    if (closed.getAndSet(true)) {
      return;
    }
    try (image) {
      ring.release();
      if (name != null) {
        name.checkAtClose();
      }
      image.refreshLength();
      length.checkChangesRemain();
    } catch (ErrnoException e) {
      throw failure("close", e);
    }
  }
}
