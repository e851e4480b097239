package io.pagewell.internal.os;

import com.kenai.jffi.MemoryIO;
import java.io.Closeable;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * The two rings that Linux shares with a process for I/O that does not block, as far as reads need
 * them. The layouts are those of {@code linux/io_uring.h}. Calls must not overlap.
 */
final class IoUring implements Closeable {
  private static final long SYS_SETUP = 425;
  private static final long SYS_ENTER = 426;
  private static final long ENTER_GETEVENTS = 1;
  private static final byte OP_READ = 22;

  /** One mapping for both rings; and Linux 5.6, which brought {@code OP_READ} with this flag. */
  private static final int NEEDED_FEATURES = 1 | 1 << 3;

  private static final long OFFSET_OF_RINGS = 0;
  private static final long OFFSET_OF_SQES = 0x1000_0000;
  private static final int PROT_READ_WRITE = 0x3;
  private static final int MAP_SHARED = 0x1;

  // struct io_uring_params, whose later fields say where each part of the rings lies
  private static final int PARAMS_BYTES = 120;
  private static final int SQ_ENTRIES = 0;
  private static final int CQ_ENTRIES = 4;
  private static final int FEATURES = 20;
  private static final int SQ_HEAD = 40;
  private static final int SQ_TAIL = 44;
  private static final int SQ_ARRAY = 64;
  private static final int CQ_HEAD = 80;
  private static final int CQ_TAIL = 84;
  private static final int CQ_CQES = 100;

  // struct io_uring_sqe
  private static final int SQE_BYTES = 64;
  private static final int SQE_FD = 4;
  private static final int SQE_OFFSET = 8;
  private static final int SQE_ADDRESS = 16;
  private static final int SQE_LENGTH = 24;
  private static final int SQE_USER_DATA = 32;

  // struct io_uring_cqe
  private static final int CQE_BYTES = 16;
  private static final int CQE_RESULT = 8;

  private static final VarHandle INT =
      MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.nativeOrder());

  /** Told of a read that has ended; and told again later, if it throws. */
  interface Listener {
    /** The result is the bytes read, or an errno negated. */
    void onEnd(int tag, int result);
  }

  private final Libc libc;
  private final int fd;
  private final ByteBuffer params;
  private final ByteBuffer rings;
  private final ByteBuffer sqes;
  private int sqTail;

  private IoUring(Libc libc, int fd, ByteBuffer params) throws IOException {
    this.libc = libc;
    this.fd = fd;
    this.params = params;
    if ((param(FEATURES) & NEEDED_FEATURES) != NEEDED_FEATURES) {
      throw new IOException("the kernel is older than 5.6");
    }
    int sqBytes = param(SQ_ARRAY) + param(SQ_ENTRIES) * Integer.BYTES;
    int cqBytes = param(CQ_CQES) + param(CQ_ENTRIES) * CQE_BYTES;
    rings = map(OFFSET_OF_RINGS, Math.max(sqBytes, cqBytes));
    try {
      sqes = map(OFFSET_OF_SQES, param(SQ_ENTRIES) * SQE_BYTES);
    } catch (ErrnoException e) {
      unmap(rings);
      throw e;
    }
    for (int i = 0; i < param(SQ_ENTRIES); i++) {
      rings.putInt(param(SQ_ARRAY) + i * Integer.BYTES, i);
    }
  }

  /** The caller must never have more reads than this prepared and in flight. */
  static IoUring open(int entries) throws IOException {
    Libc libc = Libc.get();
    ByteBuffer params = ByteBuffer.allocateDirect(PARAMS_BYTES).order(ByteOrder.nativeOrder());
    long address = Descriptor.addressOf(params);
    int fd = (int) libc.call(() -> libc.calls.syscall(SYS_SETUP, entries, address, 0, 0, 0, 0));
    try {
      return new IoUring(libc, fd, params);
    } catch (IOException | RuntimeException e) {
      libc.calls.close(fd);
      throw e;
    } finally {
      Reference.reachabilityFence(params);
    }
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

  /** The memory must stay until the read has ended. Nothing starts before {@link #submit}. */
  void prepareRead(int file, long offsetBytes, long address, int lengthBytes, int tag) {
    // The other fields are zero from the start, and nothing ever sets them.
    int at = sqeAt(sqTail);
    sqes.put(at, OP_READ)
        .putInt(at + SQE_FD, file)
        .putLong(at + SQE_OFFSET, offsetBytes)
        .putLong(at + SQE_ADDRESS, address)
        .putInt(at + SQE_LENGTH, lengthBytes)
        .putLong(at + SQE_USER_DATA, tag);
    INT.setRelease(rings, param(SQ_TAIL), ++sqTail);
  }

  private int sqeAt(int position) {
    return (position & (param(SQ_ENTRIES) - 1)) * SQE_BYTES;
  }

  private int sqHead() {
    return (int) INT.getAcquire(rings, param(SQ_HEAD));
  }

  /** Starts what is prepared. What the kernel does not take stays for the next call. */
  void submit(boolean awaitOne) throws ErrnoException {
    long wanted = awaitOne ? 1 : 0;
    libc.call(
        () -> libc.calls.syscall(SYS_ENTER, fd, sqTail - sqHead(), wanted, ENTER_GETEVENTS, 0, 0));
  }

  /** Ends, with this result, the reads that the kernel has not taken. It looks only in submit. */
  void takeBack(int result, Listener listener) {
    for (int head = sqHead(); sqTail != head; ) {
      listener.onEnd((int) sqes.getLong(sqeAt(sqTail - 1) + SQE_USER_DATA), result);
      INT.setRelease(rings, param(SQ_TAIL), --sqTail);
    }
  }

  boolean hasEnded() {
    return (int) INT.getAcquire(rings, param(CQ_TAIL)) != rings.getInt(param(CQ_HEAD));
  }

  boolean hasPrepared() {
    return sqTail != sqHead();
  }

  /** Tells of at most this many reads that have ended, and does not wait. */
  void reap(int most, Listener listener) {
    int tail = (int) INT.getAcquire(rings, param(CQ_TAIL));
    int head = rings.getInt(param(CQ_HEAD));
    for (int i = 0; i < most && head != tail; i++) {
      int at = param(CQ_CQES) + (head & (param(CQ_ENTRIES) - 1)) * CQE_BYTES;
      int tag = (int) rings.getLong(at);
      int result = rings.getInt(at + CQE_RESULT);
      listener.onEnd(tag, result);
      INT.setRelease(rings, param(CQ_HEAD), ++head);
    }
  }

  private void unmap(ByteBuffer mapped) throws ErrnoException {
    long address = Descriptor.addressOf(mapped);
    libc.call(() -> libc.calls.munmap(address, mapped.capacity()));
  }

  /** To be called once, with nothing in flight. */
  @Override
  public void close() throws ErrnoException {
    unmap(sqes);
    unmap(rings);
    libc.calls.close(fd);
  }
}
