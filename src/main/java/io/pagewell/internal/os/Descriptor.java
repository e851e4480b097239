package io.pagewell.internal.os;

import com.kenai.jffi.MemoryIO;
import java.io.Closeable;
import java.io.IOException;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicBoolean;

/** An open file or block device. Unlike a {@code FileChannel}, an interrupt does not close it. */
@SuppressWarnings("ByteBufferBackingArray") // Every such buffer comes from struct().
public final class Descriptor implements Closeable {
  public static final int READ_ONLY = 0;
  public static final int READ_WRITE = 2;

  /** On a block device: fail if it is mounted or held in this way by another. */
  public static final int EXCLUSIVE = 0x80;

  public static final int DIRECT =
      System.getProperty("os.arch").equals("aarch64") ? 0x10000 : 0x4000;

  private static final int O_CLOEXEC = 0x80000;
  private static final int FALLOC_FL_KEEP_SIZE = 0x01;
  private static final int FALLOC_FL_PUNCH_HOLE = 0x02;
  private static final int FALLOC_FL_ZERO_RANGE = 0x10;
  private static final int SEEK_END = 2;
  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;
  private static final int F_OFD_GETLK = 36;
  private static final int F_OFD_SETLK = 37;
  private static final short F_RDLCK = 0;
  private static final short F_WRLCK = 1;
  private static final short F_UNLCK = 2;
  private static final long BLKROGET = 0x125e;
  private static final long BLKSSZGET = 0x1268;
  private static final long BLKDISCARD = 0x1277;

  private static final byte[] ONE_EVENT = struct(Long.BYTES).putLong(0, 1).array();

  private final Libc libc;
  private final int fd;
  private final AtomicBoolean closed = new AtomicBoolean();

  private Descriptor(Libc libc, int fd) {
    this.libc = libc;
    this.fd = fd;
  }

  public static Descriptor open(Path path, int flags) throws IOException {
    Libc libc = Libc.get();
    byte[] name = FileNames.toC(path);
    return new Descriptor(libc, (int) libc.call(() -> libc.calls.open(name, flags | O_CLOEXEC, 0)));
  }

  /** An eventfd, which a read waits on until {@link #countEvent} is called. */
  static Descriptor eventCounter() throws IOException {
    Libc libc = Libc.get();
    return new Descriptor(libc, (int) libc.call(() -> libc.calls.eventfd(0, O_CLOEXEC)));
  }

  /** On an open eventfd this cannot fail, short of 2^64 events that nobody reads. */
  void countEvent() {
    libc.calls.write(fd, ONE_EVENT, ONE_EVENT.length);
  }

  /** The exception for an errno that an {@link RingOperation} on this descriptor ended with. */
  public ErrnoException failure(int errno) {
    return libc.failure(errno);
  }

  /** A link that leads to the open file, whatever has become of its name. */
  public Path linkInProc() {
    return Path.of("/proc/self/fd/" + fd);
  }

  int number() {
    return fd;
  }

  /** Reads into a direct buffer at its position, which stays. Returns 0 at the end of the file. */
  public int read(long offsetBytes, ByteBuffer buffer) throws ErrnoException {
    long address = addressOf(buffer);
    try {
      return (int) libc.call(() -> libc.calls.pread(fd, address, buffer.remaining(), offsetBytes));
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Writes from a direct buffer at its position, which stays. */
  public int write(long offsetBytes, ByteBuffer buffer) throws ErrnoException {
    long address = addressOf(buffer);
    try {
      return (int) libc.call(() -> libc.calls.pwrite(fd, address, buffer.remaining(), offsetBytes));
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  static long addressOf(ByteBuffer buffer) {
    if (!buffer.isDirect()) {
      throw new IllegalArgumentException("a system call needs a direct buffer");
    }
    return MemoryIO.getInstance().getDirectBufferAddress(buffer) + buffer.position();
  }

  public void sync() throws ErrnoException {
    libc.call(() -> libc.calls.fdatasync(fd));
  }

  /** Cuts a file off, or extends it with a hole. {@link #sync} covers the new length. */
  public void setLength(long lengthBytes) throws ErrnoException {
    libc.call(() -> libc.calls.ftruncate(fd, lengthBytes));
  }

  /** Frees a range's space. It reads as zeroes afterwards, on a block device too. */
  public void punchHole(long offsetBytes, long lengthBytes) throws ErrnoException {
    fallocate(FALLOC_FL_PUNCH_HOLE, offsetBytes, lengthBytes);
  }

  /** Zeroes a range and leaves it allocated. */
  public void zeroRange(long offsetBytes, long lengthBytes) throws ErrnoException {
    fallocate(FALLOC_FL_ZERO_RANGE, offsetBytes, lengthBytes);
  }

  private void fallocate(int mode, long offsetBytes, long lengthBytes) throws ErrnoException {
    libc.call(() -> libc.calls.fallocate(fd, mode | FALLOC_FL_KEEP_SIZE, offsetBytes, lengthBytes));
  }

  /** The present size of a file or a block device. */
  public long sizeBytes() throws ErrnoException {
    long sizeBytes = libc.calls.lseek(fd, 0, SEEK_END);
    return sizeBytes >= 0 ? sizeBytes : libc.call(() -> libc.calls.lseek(fd, 0, SEEK_END));
  }

  /** The first offset from here on that holds data. Fails with ENXIO if none does. */
  public long seekData(long offsetBytes) throws ErrnoException {
    return libc.call(() -> libc.calls.lseek(fd, offsetBytes, SEEK_DATA));
  }

  /** The first offset from here on that is in a hole, or the end of the file. */
  public long seekHole(long offsetBytes) throws ErrnoException {
    return libc.call(() -> libc.calls.lseek(fd, offsetBytes, SEEK_HOLE));
  }

  /** Locks a range until this descriptor closes, or returns false. Length 0 means to the end. */
  public boolean tryLock(boolean exclusive, long offsetBytes, long lengthBytes)
      throws ErrnoException {
    ByteBuffer lock = flock(exclusive ? F_WRLCK : F_RDLCK, offsetBytes, lengthBytes);
    try {
      libc.call(() -> libc.calls.fcntl(fd, F_OFD_SETLK, lock.array()));
      return true;
    } catch (ErrnoException e) {
      if (e.is(ErrnoException.EAGAIN, ErrnoException.EACCES)) {
        return false;
      }
      throw e;
    }
  }

  /** Whether another descriptor holds any lock on this byte. */
  public boolean isLockedByAnother(long offsetBytes) throws ErrnoException {
    ByteBuffer lock = flock(F_WRLCK, offsetBytes, 1);
    libc.call(() -> libc.calls.fcntl(fd, F_OFD_GETLK, lock.array()));
    return lock.getShort(0) != F_UNLCK;
  }

  private static ByteBuffer flock(short type, long offsetBytes, long lengthBytes) {
    return struct(32).putShort(0, type).putLong(8, offsetBytes).putLong(16, lengthBytes);
  }

  public int deviceSectorBytes() throws ErrnoException {
    return ioctl(BLKSSZGET, struct(4)).getInt(0);
  }

  public boolean deviceIsReadOnly() throws ErrnoException {
    return ioctl(BLKROGET, struct(4)).getInt(0) != 0;
  }

  /** Tells a block device that a range is unused. What it reads as afterwards is up to it. */
  public void discard(long offsetBytes, long lengthBytes) throws ErrnoException {
    ioctl(BLKDISCARD, struct(16).putLong(0, offsetBytes).putLong(8, lengthBytes));
  }

  private ByteBuffer ioctl(long request, ByteBuffer argument) throws ErrnoException {
    libc.call(() -> libc.calls.ioctl(fd, request, argument.array()));
    return argument;
  }

  private static ByteBuffer struct(int sizeBytes) {
    return ByteBuffer.allocate(sizeBytes).order(ByteOrder.nativeOrder());
  }

  @Override
  public void close() throws ErrnoException {
    // Linux frees the number even when close is interrupted, so a retry could close another file.
    libc.call(() -> closed.getAndSet(true) ? 0 : libc.calls.close(fd));
  }
}
