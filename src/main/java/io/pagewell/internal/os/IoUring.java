package io.pagewell.internal.os;

import static io.pagewell.internal.os.ErrnoException.EAGAIN;
import static io.pagewell.internal.os.ErrnoException.EBUSY;
import static io.pagewell.internal.os.ErrnoException.ECANCELED;
import static io.pagewell.internal.os.ErrnoException.EINTR;
import static io.pagewell.internal.os.ErrnoException.EINVAL;
import static io.pagewell.internal.os.ErrnoException.ENOMEM;

import com.kenai.jffi.MemoryIO;
import io.pagewell.internal.threads.Shortage;
import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The two rings that Linux shares with a process for I/O that does not block, and the operations in
 * them. The layouts are those of {@code linux/io_uring.h}. One thread at a time may use it, but for
 * {@link #isBroken}. Once it is open, only {@link #tryMakeRoom} allocates.
 */
final class IoUring {
  static final int ENTRIES = 256;

  private static final long SYS_SETUP = 425;
  private static final long SYS_ENTER = 426;
  private static final long SYS_REGISTER = 427;
  private static final long ENTER_GETEVENTS = 1;
  private static final long REGISTER_EVENTFD = 4;
  private static final long REGISTER_IOWQ_MAX_WORKERS = 19;
  private static final byte IOSQE_ASYNC = 1 << 4;
  private static final int FSYNC_DATASYNC = 1;
  private static final int SQ_CQ_OVERFLOW = 1 << 1;
  private static final int SQ_TASKRUN = 1 << 2;
  private static final int CQ_EVENTFD_DISABLED = 1;

  /** COOP_TASKRUN and TASKRUN_FLAG, of Linux 5.19: a flag takes the place of an interrupt. */
  private static final int SETUP_COOPERATIVE = 1 << 8 | 1 << 9;

  /**
   * One mapping for both rings; no end is dropped when its ring is full; and Linux 5.6, which
   * brought reads and writes with the last flag.
   */
  private static final int NEEDED_FEATURES = 1 | 1 << 1 | 1 << 3;

  /** More than the transfers that the engine ever has in flight on a few files that hang. */
  private static final int WORKERS_FOR_MANY_FILES = 4096;

  private static final long OFFSET_OF_RINGS = 0;
  private static final long OFFSET_OF_SQES = 0x1000_0000;
  private static final int PROT_READ_WRITE = 0x3;
  private static final int MAP_SHARED = 0x1;

  // struct io_uring_params, whose later fields say where each part of the rings lies
  private static final int PARAMS_BYTES = 120;
  private static final int CQ_ENTRIES = 4;
  private static final int FLAGS = 8;
  private static final int FEATURES = 20;
  private static final int SQ_HEAD = 40;
  private static final int SQ_TAIL = 44;
  private static final int SQ_FLAGS = 56;
  private static final int SQ_ARRAY = 64;
  private static final int CQ_HEAD = 80;
  private static final int CQ_TAIL = 84;
  private static final int CQ_CQES = 100;
  private static final int CQ_FLAGS = 104;

  // struct io_uring_sqe
  private static final int SQE_BYTES = 64;
  private static final int SQE_FLAGS = 1;
  private static final int SQE_FD = 4;
  private static final int SQE_OFFSET = 8;
  private static final int SQE_ADDRESS = 16;
  private static final int SQE_LENGTH = 24;
  private static final int SQE_OP_FLAGS = 28;
  private static final int SQE_USER_DATA = 32;

  // struct io_uring_cqe
  private static final int CQE_BYTES = 16;
  private static final int CQE_RESULT = 8;

  private static final VarHandle INT =
      MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.nativeOrder());

  private final Libc libc;
  private final int fd;
  private final ByteBuffer params;
  private final ByteBuffer rings;
  private final ByteBuffer sqes;

  /** Each operation that is prepared or in flight, at the tag that the kernel knows it by. */
  private @Nullable RingOperation[] byTag = new RingOperation[ENTRIES];

  private int[] freeTags = new int[ENTRIES];
  private int freeCount;
  private int sqTail;
  private int cqHead;
  private volatile boolean broken;

  // For noteFile. The limits are those for files and for sockets, where 0 changes nothing.
  private final ByteBuffer workerLimits = directBuffer(8).putInt(0, WORKERS_FOR_MANY_FILES);
  private final long workerLimitsAddress = Descriptor.addressOf(workerLimits);
  private int firstFile = -1;
  private boolean hasManyFiles;

  // The end of an operation is passed through these fields, since a lambda for each would allocate.
  private final Runnable tellEnd = this::tellEnd;
  private @Nullable RingOperation ending;
  private int endingResult;

  private IoUring(Libc libc, int fd, ByteBuffer params) throws IOException {
    this.libc = libc;
    this.fd = fd;
    this.params = params;
    if ((param(FEATURES) & NEEDED_FEATURES) != NEEDED_FEATURES) {
      throw new IOException("the kernel is older than 5.6");
    }
    int sqBytes = param(SQ_ARRAY) + ENTRIES * Integer.BYTES;
    int cqBytes = param(CQ_CQES) + param(CQ_ENTRIES) * CQE_BYTES;
    rings = map(OFFSET_OF_RINGS, Math.max(sqBytes, cqBytes));
    try {
      sqes = map(OFFSET_OF_SQES, ENTRIES * SQE_BYTES);
    } catch (ErrnoException | Error e) {
      unmap(rings);
      throw e;
    }
    for (int i = 0; i < ENTRIES; i++) {
      INT.setRelease(rings, param(SQ_ARRAY) + i * Integer.BYTES, i);
      freeTags[freeCount++] = i;
    }
  }

  /**
   * Fails where the kernel lacks io_uring or refuses it, as in many containers.
   *
   * @param cooperative whether the thread that submits comes back often. The kernel finishes an
   *     operation on that thread, and then need not interrupt it to do so.
   */
  static IoUring open(boolean cooperative) throws IOException {
    if ("false".equals(System.getProperty("pagewell.ioUring"))) {
      throw new IOException("pagewell.ioUring is false");
    }
    Libc libc = Libc.get();
    ByteBuffer params =
        directBuffer(PARAMS_BYTES).putInt(FLAGS, cooperative ? SETUP_COOPERATIVE : 0);
    long address = Descriptor.addressOf(params);
    int fd;
    try {
      fd = (int) libc.call(() -> libc.calls.syscall(SYS_SETUP, ENTRIES, address, 0, 0, null));
    } catch (ErrnoException e) {
      if (cooperative && e.is(EINVAL)) {
        return open(false);
      }
      throw e;
    }
    IoUring ring;
    try {
      ring = new IoUring(libc, fd, params);
    } catch (IOException | RuntimeException | Error e) {
      libc.calls.close(fd);
      throw e;
    }
    // A sandbox may allow the setup alone. This also links the calls while there is heap for it.
    if (!ring.submit(false) && ring.broken) {
      ring.close();
      throw new IOException("the kernel refuses io_uring_enter");
    }
    return ring;
  }

  private static ByteBuffer directBuffer(int sizeBytes) {
    return ByteBuffer.allocateDirect(sizeBytes).order(ByteOrder.nativeOrder());
  }

  private int param(int field) {
    return params.getInt(field);
  }

  private ByteBuffer map(long offset, int sizeBytes) throws ErrnoException {
    long address =
        libc.call(
            () ->
                libc.calls
                    .mmap(null, sizeBytes, PROT_READ_WRITE, MAP_SHARED, fd, offset)
                    .address());
    return MemoryIO.getInstance()
        .newDirectByteBuffer(address, sizeBytes)
        .order(ByteOrder.nativeOrder());
  }

  /** Has the kernel count an event on this eventfd when an operation ends. */
  void signal(int eventFd) throws ErrnoException {
    ByteBuffer argument = directBuffer(Integer.BYTES).putInt(0, eventFd);
    long address = Descriptor.addressOf(argument);
    try {
      libc.call(() -> libc.calls.syscall(SYS_REGISTER, fd, REGISTER_EVENTFD, address, 1, null));
    } finally {
      Reference.reachabilityFence(argument);
    }
  }

  /** Before Linux 5.8 the rings have no field for this, and the signalling stays on. */
  void setSignalling(boolean on) {
    if (param(CQ_FLAGS) != 0) {
      INT.setRelease(rings, param(CQ_FLAGS), on ? 0 : CQ_EVENTFD_DISABLED);
    }
  }

  /** The operations that are prepared or started, and have not been told of their end. */
  int inFlight() {
    return byTag.length - freeCount;
  }

  boolean isFull() {
    return freeCount == 0;
  }

  /**
   * Whether an operation can be prepared. The kernel limits only how many are prepared at once, so
   * this makes room for any number in flight, and those that never end keep no others out.
   */
  boolean tryMakeRoom() {
    if (isFull()) {
      try {
        int count = byTag.length;
        int[] moreTags = new int[2 * count];
        byTag = Arrays.copyOf(byTag, 2 * count);
        freeTags = moreTags;
        while (freeCount < count) {
          freeTags[freeCount] = count + freeCount;
          freeCount++;
        }
      } catch (OutOfMemoryError e) {
        return false;
      }
    }
    return sqTail - sqHead() < ENTRIES;
  }

  /**
   * To be called with the file of each operation. What must wait, such as a sync, is done by the
   * kernel's worker threads, four for each core at most, and a file that hangs would keep them all.
   * So a second file lifts that limit, where the kernel can: since Linux 5.15.
   */
  void noteFile(int file) {
    if (firstFile < 0) {
      firstFile = file;
    } else if (file != firstFile && !hasManyFiles) {
      try {
        libc.calls.syscall(
            SYS_REGISTER, fd, REGISTER_IOWQ_MAX_WORKERS, workerLimitsAddress, 2, null);
        hasManyFiles = true;
      } catch (OutOfMemoryError e) {
        Shortage.warnOf(e);
      }
    }
  }

  /** True once the kernel has refused the ring for good. What is in flight still ends. */
  boolean isBroken() {
    return broken;
  }

  /** The ring must not be full. Nothing starts before {@link #submit}. */
  void prepare(RingOperation operation) {
    int tag = freeTags[freeCount - 1];
    // The other fields are zero from the start, and nothing ever sets them.
    int at = sqeAt(sqTail);
    sqes.put(at, operation.code.number)
        .put(at + SQE_FLAGS, operation.needsWorker ? IOSQE_ASYNC : 0)
        .putInt(at + SQE_FD, operation.fd)
        .putLong(at + SQE_OFFSET, operation.offsetBytes)
        .putLong(at + SQE_ADDRESS, operation.address)
        .putInt(at + SQE_LENGTH, operation.lengthBytes)
        .putInt(
            at + SQE_OP_FLAGS, operation.code == RingOperation.Code.DATA_SYNC ? FSYNC_DATASYNC : 0)
        .putLong(at + SQE_USER_DATA, tag);
    // No call follows, so a stack overflow cannot leave the operation half prepared.
    byTag[tag] = operation;
    freeCount--;
    sqTail++;
  }

  private static int sqeAt(int position) {
    return (position & (ENTRIES - 1)) * SQE_BYTES;
  }

  private int sqHead() {
    return (int) INT.getAcquire(rings, param(SQ_HEAD));
  }

  boolean hasPrepared() {
    return sqTail != sqHead();
  }

  /** Whether there are operations that end as soon as this thread calls the kernel. */
  boolean hasNearlyEnded() {
    return ((int) INT.getAcquire(rings, param(SQ_FLAGS)) & (SQ_TASKRUN | SQ_CQ_OVERFLOW)) != 0;
  }

  boolean hasEnded() {
    return (int) INT.getAcquire(rings, param(CQ_TAIL)) != cqHead;
  }

  /**
   * Starts what is prepared. The kernel may take only some, and the rest stays for the next call.
   *
   * @return false if the kernel refused the call. What was prepared has then ended as cancelled.
   */
  boolean submit(boolean awaitOne) {
    INT.setRelease(rings, param(SQ_TAIL), sqTail);
    long wanted = awaitOne ? 1 : 0;
    int errno;
    do {
      errno = enter(sqTail - sqHead(), wanted);
    } while (errno == EINTR);
    if (errno != 0) {
      broken |= errno != EAGAIN && errno != EBUSY && errno != ENOMEM;
      cancelPrepared();
    }
    return errno == 0;
  }

  private int enter(long count, long wanted) {
    try {
      long result = libc.calls.syscall(SYS_ENTER, fd, count, wanted, ENTER_GETEVENTS, null);
      return result < 0 ? libc.errno() : 0;
    } catch (OutOfMemoryError e) {
      return ENOMEM;
    }
  }

  /** All are taken out before any is told, because one that is told may prepare others. */
  private void cancelPrepared() {
    RingOperation first = null;
    for (int head = sqHead(); sqTail != head; ) {
      RingOperation operation = take((int) sqes.getLong(sqeAt(--sqTail) + SQE_USER_DATA));
      operation.next = first;
      first = operation;
    }
    while (first != null) {
      RingOperation operation = first;
      first = operation.next;
      operation.next = null;
      end(operation, -ECANCELED);
    }
  }

  /** Tells at most this many operations that they have ended, and returns how many it told. */
  int reap(int most) {
    int count = 0;
    for (; count < most && hasEnded(); count++) {
      int at = param(CQ_CQES) + (cqHead & (param(CQ_ENTRIES) - 1)) * CQE_BYTES;
      int tag = (int) rings.getLong(at);
      int result = rings.getInt(at + CQE_RESULT);
      INT.setRelease(rings, param(CQ_HEAD), ++cqHead);
      end(take(tag), result);
    }
    return count;
  }

  private RingOperation take(int tag) {
    RingOperation operation = Objects.requireNonNull(byTag[tag]);
    byTag[tag] = null;
    freeTags[freeCount++] = tag;
    return operation;
  }

  /** Tells an operation of its end. Whatever that throws is logged, and the others go on. */
  void end(RingOperation operation, int result) {
    ending = operation;
    endingResult = result;
    Threads.runGuarded(tellEnd);
  }

  private void tellEnd() {
    RingOperation operation = Objects.requireNonNull(ending);
    ending = null;
    operation.onEnd(endingResult);
  }

  private void unmap(ByteBuffer mapped) {
    libc.calls.munmap(Descriptor.addressOf(mapped), mapped.capacity());
  }

  /** To be called once, with nothing in flight. */
  void close() {
    unmap(sqes);
    unmap(rings);
    libc.calls.close(fd);
  }
}
