package io.pagewell.internal.device;

import static io.pagewell.internal.os.ErrnoException.EACCES;
import static io.pagewell.internal.os.ErrnoException.EAGAIN;
import static io.pagewell.internal.os.ErrnoException.EBUSY;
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
import static io.pagewell.internal.os.ErrnoException.EPERM;
import static io.pagewell.internal.os.ErrnoException.EROFS;

import io.pagewell.device.DeviceFullException;
import io.pagewell.device.Extent;
import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.ErrnoException;
import io.pagewell.internal.os.Operation;
import io.pagewell.internal.os.RingLoop;
import io.pagewell.internal.threads.Relay;
import io.pagewell.internal.threads.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Objects;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A file or a raw block device, through system calls.
 *
 * <p>It is opened twice. Aligned transfers use direct I/O. The rest, such as a file's short last
 * page, go through the kernel's cache, because padding them would grow the image. One sync covers
 * both, since it acts on the file and not on the descriptor.
 */
final class LinuxDevice implements AsyncDevice, StartsReads {
  private static final int PAGE_BYTES = 4096;

  private final Path path;
  private final boolean blockDevice;
  private final boolean readOnly;
  private final long sizeBytes;
  private final int alignmentBytes;
  private final Descriptor buffered;
  private final @Nullable Descriptor direct;
  private final LazyRing ring = new LazyRing();
  private volatile boolean directRefused;

  private interface Call {
    void run() throws ErrnoException;
  }

  private LinuxDevice(
      Path path, Descriptor buffered, boolean blockDevice, boolean readOnly, boolean wantDirect)
      throws IOException {
    this.path = path;
    this.buffered = buffered;
    this.blockDevice = blockDevice;
    this.readOnly = readOnly;
    // A write-protected device opens for writing, and would fail only at write-back.
    if (blockDevice && !readOnly && buffered.deviceIsReadOnly()) {
      throw new IOException(path + " is write-protected; open it read-only");
    }
    ImageLock.take(path, buffered, readOnly);
    sizeBytes = blockDevice ? buffered.deviceSizeBytes() : buffered.fileSizeBytes();
    alignmentBytes = blockDevice ? buffered.deviceSectorBytes() : PAGE_BYTES;
    direct = wantDirect && alignmentBytes <= PAGE_BYTES ? openDirect(path, readOnly) : null;
  }

  static LinuxDevice open(Path path, boolean blockDevice, boolean readOnly, boolean direct)
      throws IOException {
    Descriptor buffered;
    try {
      buffered = Descriptor.open(path, access(readOnly) | (blockDevice ? Descriptor.EXCLUSIVE : 0));
    } catch (ErrnoException e) {
      if (e.is(EBUSY)) {
        throw new IOException(path + " is mounted or in use; unmount it, or stop its user", e);
      }
      String remedy =
          !readOnly && e.is(EACCES, EPERM, EROFS) ? "; allow writing, or open it read-only" : "";
      throw new IOException("cannot open " + path + ": " + e.getMessage() + remedy, e);
    }
    try {
      return new LinuxDevice(path, buffered, blockDevice, readOnly, direct);
    } catch (IOException | RuntimeException e) {
      buffered.close();
      throw e;
    }
  }

  private static int access(boolean readOnly) {
    return readOnly ? Descriptor.READ_ONLY : Descriptor.READ_WRITE;
  }

  /** Null if the file system refuses direct I/O, at the open or on a transfer of one page. */
  private static @Nullable Descriptor openDirect(Path path, boolean readOnly) throws IOException {
    Descriptor direct;
    try {
      direct = Descriptor.open(path, access(readOnly) | Descriptor.DIRECT);
    } catch (ErrnoException e) {
      return null;
    }
    try {
      ByteBuffer probe = ByteBuffer.allocateDirect(2 * PAGE_BYTES).alignedSlice(PAGE_BYTES);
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

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    return checkRead(offsetBytes, transfer(false, offsetBytes, destination));
  }

  private int checkRead(long offsetBytes, int count) throws IOException {
    if (count == 0) {
      throw new IOException(path + " ends before byte " + offsetBytes + "; something truncated it");
    }
    return count;
  }

  @Override
  public boolean canStartRead(int lengthBytes) {
    RingLoop open = isDirect() && lengthBytes % PAGE_BYTES == 0 ? ring.loop() : null;
    return open != null && open.isWorking();
  }

  @Override
  public void startRead(long offsetBytes, ByteBuffer destination, IntConsumer onEnd) {
    Descriptor file = Objects.requireNonNull(direct);
    Operation read =
        new Operation(Operation.Code.READ, file, offsetBytes, destination, destination.limit()) {
          @Override
          protected void onEnd(int result) {
            Relay.tryDefer(
                new Task() {
                  @Override
                  public void run() {
                    onEnd.accept(result);
                  }
                });
          }
        };
    if (!Objects.requireNonNull(ring.loop()).tryStart(read)) {
      onEnd.accept(-1);
    }
  }

  @Override
  public boolean tryStart(Transfer transfer) {
    Transfer.Kind kind = transfer.kind();
    if (kind == Transfer.Kind.WRITE_DURABLE) {
      transfer.end(0, null);
      return true;
    }
    long offsetBytes = transfer.offsetBytes();
    ByteBuffer buffer = transfer.buffer();
    Operation.Code code =
        switch (kind) {
          case READ -> Operation.Code.READ;
          case SYNC -> Operation.Code.DATA_SYNC;
          default -> Operation.Code.WRITE;
        };
    Descriptor file = descriptorFor(offsetBytes, buffer);
    return ring.tryStart(new Started(transfer, code, file, offsetBytes, buffer));
  }

  /** A transfer in a ring. */
  private final class Started extends Operation {
    private final Transfer transfer;

    Started(Transfer transfer, Code code, Descriptor file, long offsetBytes, ByteBuffer buffer) {
      super(code, file, offsetBytes, buffer, lengthOn(file, buffer));
      this.transfer = transfer;
    }

    @Override
    protected void onEnd(int result) {
      if (result < 0 && isAboutTheRing(-result)) {
        transfer.handBack();
        return;
      }
      Throwable failure = null;
      try {
        check(result);
      } catch (IOException | RuntimeException | Error e) {
        failure = e;
      }
      transfer.end(failure == null ? result : 0, failure);
    }

    /**
     * Whether the blocking call may do better. Linux reports a failure to write back only once, so
     * a sync is repeated only if it was stopped before it had an answer.
     */
    private boolean isAboutTheRing(int errno) {
      return switch (errno) {
        case ECANCELED, EINTR -> true;
        case EINVAL, EAGAIN, EFAULT, ENOMEM, EOPNOTSUPP -> transfer.kind() != Transfer.Kind.SYNC;
        default -> false;
      };
    }

    private void check(int result) throws IOException {
      if (result < 0) {
        throw failure(transfer.kind().name().toLowerCase(Locale.ROOT), buffered.failure(-result));
      }
      if (transfer.kind() == Transfer.Kind.READ) {
        checkRead(transfer.offsetBytes(), result);
      }
    }
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    return transfer(true, offsetBytes, source);
  }

  private Descriptor descriptorFor(long offsetBytes, ByteBuffer buffer) {
    boolean aligned = buffer.remaining() >= alignmentBytes && offsetBytes % alignmentBytes == 0;
    return direct != null && aligned && !directRefused ? direct : buffered;
  }

  /** The aligned front of a direct transfer goes alone, and the caller returns for the rest. */
  private int lengthOn(Descriptor file, ByteBuffer buffer) {
    return file == buffered ? buffer.remaining() : buffer.remaining() & -alignmentBytes;
  }

  private int transfer(boolean write, long offsetBytes, ByteBuffer buffer) throws IOException {
    Descriptor file = descriptorFor(offsetBytes, buffer);
    int lengthBytes = lengthOn(file, buffer);
    ByteBuffer part =
        lengthBytes == buffer.remaining() ? buffer : buffer.slice(buffer.position(), lengthBytes);
    try {
      return write ? file.write(offsetBytes, part) : file.read(offsetBytes, part);
    } catch (ErrnoException e) {
      if (file != buffered && e.is(EINVAL)) {
        // The probe passes on a hole or an empty file, whatever alignment real data needs.
        directRefused = true;
        return transfer(write, offsetBytes, buffer);
      }
      throw failure(write ? "write" : "read", e);
    }
  }

  @Override
  public void sync() throws IOException {
    try {
      buffered.sync();
    } catch (ErrnoException e) {
      throw failure("sync", e);
    }
  }

  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    return (!keepAllocated && ifSupported(() -> buffered.punchHole(offsetBytes, lengthBytes)))
        || ifSupported(() -> buffered.zeroRange(offsetBytes, lengthBytes));
  }

  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) throws IOException {
    if (!ifSupported(() -> buffered.punchHole(offsetBytes, lengthBytes)) && blockDevice) {
      ifSupported(() -> buffered.discard(offsetBytes, lengthBytes));
    }
    // Done even if nothing was freed. Writing zeroes instead would turn mkfs's trim of a whole disk
    // into hours of I/O.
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
    if (blockDevice) {
      return new Extent(maxLengthBytes, false);
    }
    try {
      long holeBytes = buffered.seekData(offsetBytes) - offsetBytes;
      if (holeBytes > 0) {
        return new Extent(Math.min(holeBytes, maxLengthBytes), true);
      }
      // None, if a hole was punched here between the two calls.
      long dataBytes = buffered.seekHole(offsetBytes) - offsetBytes;
      return new Extent(Math.min(dataBytes > 0 ? dataBytes : PAGE_BYTES, maxLengthBytes), false);
    } catch (ErrnoException e) {
      if (e.is(ENXIO, EINVAL, EOPNOTSUPP)) {
        return new Extent(maxLengthBytes, e.is(ENXIO));
      }
      throw failure("map", e);
    }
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
    return direct != null && !directRefused;
  }

  @Override
  public void close() throws IOException {
    try (buffered;
        direct) {
      ring.close();
    } catch (ErrnoException e) {
      throw failure("close", e);
    }
  }
}
