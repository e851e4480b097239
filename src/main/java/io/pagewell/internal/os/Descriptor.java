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

  private static final int O_DIRECT =
      System.getProperty("os.arch").equals("aarch64") ? 0x10000 : 0x4000;

  private static final int O_CLOEXEC = 0x80000;
  private static final int FALLOC_FL_KEEP_SIZE = 0x01;
  private static final int FALLOC_FL_PUNCH_HOLE = 0x02;
  private static final int FALLOC_FL_ZERO_RANGE = 0x10;
  private static final int SEEK_END = 2;
  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;
  private static final int F_SETFL = 4;
  private static final int F_OFD_GETLK = 36;
  private static final int F_OFD_SETLK = 37;
  private static final short F_RDLCK = 0;
  private static final short F_WRLCK = 1;
  private static final short F_UNLCK = 2;
  private static final long BLKROGET = 0x125e;
  private static final long BLKSSZGET = 0x1268;
  private static final long BLKDISCARD = 0x1277;
  private static final long BLKGETSIZE64 = 0x80081272L;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int AT_STATX_DONT_SYNC = 0x4000;
  private static final int STATX_SIZE = 0x200;

  // struct statfs, which starts with the kind of file system
  private static final int STATFS_BYTES = 128;
  private static final int FUSE_SUPER_MAGIC = 0x65735546;

  // struct statx
  private static final int STATX_BYTES = 256;
  private static final int STX_MASK = 0;
  private static final int STX_SIZE = 40;

  private static final byte[] ONE_EVENT = struct(Long.BYTES).putLong(0, 1).array();

  /** Cleared where the C library lacks the call, or a sandbox refuses it. */
  private static volatile boolean hasStatx = true;

  private final Libc libc;
  private final int fd;
  private final AtomicBoolean closed = new AtomicBoolean();

  /**
   * Whether io_uring must leave this file's operations to a worker thread of the kernel. It first
   * tries them on the thread that starts them, and there FUSE would wait for its server.
   */
  private boolean needsWorker;

  private Descriptor(Libc libc, int fd) {
    this.libc = libc;
    this.fd = fd;
  }

  public static Descriptor open(Path path, int flags) throws IOException {
    Libc libc = Libc.get();
    byte[] name = FileNames.toC(path);
    ByteBuffer fileSystem = struct(STATFS_BYTES);
    Descriptor file =
        new Descriptor(libc, (int) libc.call(() -> libc.calls.open(name, flags | O_CLOEXEC, 0)));
    // Of the file systems that hold files, only a FUSE server is likely to fail this call.
    file.needsWorker =
        libc.calls.fstatfs(file.fd, fileSystem.array()) != 0
            || fileSystem.getInt(0) == FUSE_SUPER_MAGIC;
    return file;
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

  boolean needsWorker() {
    return needsWorker;
  }

  int number() {
    return fd;
  }

  /** Switches direct I/O on or off. Fails with EINVAL if the file system has none. */
  public void setDirect(boolean direct) throws ErrnoException {
    libc.call(() -> libc.calls.fcntl(fd, F_SETFL, direct ? O_DIRECT : 0));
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

  /** A file's size as the kernel last knew it. No server is asked, and no other call waited for. */
  public long knownSizeBytes() throws ErrnoException {
    if (hasStatx) {
      MemoryIO memory = MemoryIO.getInstance();
      // The byte after the struct stays zero, and is the empty path.
      long address = allocateZeroed(STATX_BYTES + 1);
      try {
        int flags = AT_EMPTY_PATH | AT_STATX_DONT_SYNC;
        int result = libc.calls.statx(fd, address + STATX_BYTES, flags, STATX_SIZE, address);
        // A file system may leave a field out, and a size of 0 would look like a truncation.
        if (result == 0 && (memory.getInt(address + STX_MASK) & STATX_SIZE) != 0) {
          return memory.getLong(address + STX_SIZE);
        }
        int errno = result == 0 ? 0 : libc.errno();
        if (errno == ErrnoException.ENOSYS || errno == ErrnoException.EPERM) {
          hasStatx = false;
        }
      } catch (UnsatisfiedLinkError e) {
        hasStatx = false;
      } finally {
        memory.freeMemory(address);
      }
    }
    return sizeBytes();
  }

  /** A block device's size. Unlike {@link #sizeBytes}, it does not wait for a discard to end. */
  public long deviceSizeBytes() throws ErrnoException {
    MemoryIO memory = MemoryIO.getInstance();
    long address = allocateZeroed(Long.BYTES);
    try {
      return libc.calls.ioctl(fd, BLKGETSIZE64, address) == 0
          ? memory.getLong(address)
          : sizeBytes();
    } finally {
      memory.freeMemory(address);
    }
  }

  /** For calls before every write: passing an array costs several times as much. */
  private long allocateZeroed(int sizeBytes) throws ErrnoException {
    long address = MemoryIO.getInstance().allocateMemory(sizeBytes, true);
    if (address == 0) {
      throw libc.failure(ErrnoException.ENOMEM);
    }
    return address;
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
