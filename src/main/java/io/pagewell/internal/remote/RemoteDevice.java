package io.pagewell.internal.remote;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.DeviceFullException;
import io.pagewell.device.Extent;
import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.stream.Stream;

/** Fits the cache's transfers to an NBD server's block sizes and abilities. */
public final class RemoteDevice implements BlockDevice {
  private static final long LOG_LIMIT_BYTES = 64 << 20;

  /** For requests that neither carry nor write data, and so are quick at any length. */
  private static final int LONG_RANGE_BYTES = 1 << 30;

  private static final int BLOCK_LOCKS = 256;

  private final Address address;
  private final Link link;
  private final Export export;
  private final long timeoutNanos;
  private final long logLimitBytes;
  private final boolean readOnly;

  /** What every change carries: FUA, where no flush could make it durable later. */
  private final int changeFlags;

  /** A flush holds it alone, and durable changes share it. It comes after a block's lock. */
  private final ReadWriteLock syncing = new ReentrantReadWriteLock();

  private final AtomicBoolean makingRoom = new AtomicBoolean();

  /** Pages that share one of the server's blocks must take turns to rewrite it. */
  private final Object[] blockLocks = Stream.generate(Object::new).limit(BLOCK_LOCKS).toArray();

  RemoteDevice(URI uri, boolean readOnly, Duration timeout, long logLimitBytes) throws IOException {
    address = new Address(uri);
    timeoutNanos = timeout.toNanos();
    this.logLimitBytes = logLimitBytes;
    try {
      link = new Link(address, timeoutNanos);
    } catch (IOException e) {
      String denied = e instanceof AccessDeniedException ? ": permission denied" : "";
      throw new IOException(address + ": " + e.getMessage() + denied, e);
    }
    export = link.export();
    this.readOnly = readOnly || export.has(Nbd.FLAG_READ_ONLY);
    boolean flushes = export.has(Nbd.FLAG_SEND_FLUSH);
    changeFlags = !flushes && export.has(Nbd.FLAG_SEND_FUA) ? Nbd.CMD_FLAG_FUA : 0;
    if (!this.readOnly && !flushes && changeFlags == 0) {
      System.getLogger("io.pagewell")
          .log(Level.WARNING, address + " has no flush, so it is trusted to store writes at once");
    }
  }

  /**
   * Connects. The first attempt is the only one, so that a wrong address shows at once.
   *
   * @throws IllegalArgumentException if the URI is no NBD URI
   */
  public static RemoteDevice open(URI uri, boolean readOnly, Duration timeout) throws IOException {
    long logLimitBytes = Math.min(LOG_LIMIT_BYTES, Runtime.getRuntime().maxMemory() / 8);
    return new RemoteDevice(uri, readOnly, timeout, logLimitBytes);
  }

  @Override
  public long sizeBytes() {
    return export.sizeBytes();
  }

  @Override
  public boolean isReadOnly() {
    return readOnly;
  }

  /** Nothing passes through this machine's page cache. */
  @Override
  public boolean isDirect() {
    return true;
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    long start = export.roundDown(offsetBytes);
    long wantedEnd = offsetBytes + destination.remaining();
    int length = (int) Math.min(export.roundUp(wantedEnd) - start, export.maxBlockBytes());
    int count = (int) (Math.min(wantedEnd, start + length) - offsetBytes);
    int position = destination.position();
    if (count == length) {
      readBlocks(start, destination.slice(position, length));
    } else {
      ByteBuffer blocks = readBlocks(start, ByteBuffer.allocate(length));
      destination.put(position, blocks, (int) (offsetBytes - start), count);
    }
    destination.position(position + count);
    return count;
  }

  private ByteBuffer readBlocks(long offsetBytes, ByteBuffer blocks) throws IOException {
    run(new Command(Nbd.CMD_READ, 0, offsetBytes, blocks.capacity(), blocks), deadline());
    return blocks;
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    return writeSome(offsetBytes, source, changeFlags);
  }

  @Override
  public boolean tryWriteDurable(long offsetBytes, ByteBuffer source) throws IOException {
    if (!export.has(Nbd.FLAG_SEND_FUA)) {
      return false;
    }
    writeAll(offsetBytes, source, Nbd.CMD_FLAG_FUA);
    return true;
  }

  private void writeAll(long offsetBytes, ByteBuffer source, int flags) throws IOException {
    for (long at = offsetBytes; source.hasRemaining(); ) {
      at += writeSome(at, source, flags);
    }
  }

  /** Writes whole blocks, or else a part of one. */
  private int writeSome(long offsetBytes, ByteBuffer source, int flags) throws IOException {
    int blockBytes = export.minBlockBytes();
    long start = export.roundDown(offsetBytes);
    int position = source.position();
    int count;
    if (start == offsetBytes && source.remaining() >= blockBytes) {
      count = (int) Math.min(export.roundDown(source.remaining()), export.maxBlockBytes());
      change(new Command(Nbd.CMD_WRITE, flags, start, count, source.slice(position, count)));
    } else {
      count = (int) Math.min(source.remaining(), start + blockBytes - offsetBytes);
      synchronized (blockLocks[(int) (start / blockBytes % BLOCK_LOCKS)]) {
        ByteBuffer block = readBlocks(start, ByteBuffer.allocate(blockBytes));
        block.put((int) (offsetBytes - start), source, position, count);
        change(new Command(Nbd.CMD_WRITE, flags, start, blockBytes, block));
      }
    }
    source.position(position + count);
    return count;
  }

  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    int flags = keepAllocated ? Nbd.CMD_FLAG_NO_HOLE : 0;
    return export.has(Nbd.FLAG_SEND_WRITE_ZEROES)
        && erase(Nbd.CMD_WRITE_ZEROES, flags, offsetBytes, lengthBytes, export.maxBlockBytes());
  }

  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) throws IOException {
    return export.has(Nbd.FLAG_SEND_TRIM)
        && erase(Nbd.CMD_TRIM, 0, offsetBytes, lengthBytes, longRangeBytes());
  }

  /** A server that names an unusually small maximum may apply it to every request. */
  private int longRangeBytes() {
    int maxBytes = export.maxBlockBytes();
    return maxBytes < Export.USUAL_MAX_BYTES ? maxBytes : LONG_RANGE_BYTES;
  }

  /** Sends the command for the range's whole blocks, and writes zeroes over the rest. */
  private boolean erase(int type, int flags, long offsetBytes, long lengthBytes, int stepBytes)
      throws IOException {
    long start = export.roundUp(offsetBytes);
    long end = export.roundDown(offsetBytes + lengthBytes);
    if (start >= end) {
      return false;
    }
    writeAll(offsetBytes, ByteBuffer.allocate((int) (start - offsetBytes)), changeFlags);
    for (long at = start; at < end; at += stepBytes) {
      int length = (int) Math.min(stepBytes, end - at);
      change(new Command(type, flags | changeFlags, at, length, Command.NO_DATA));
    }
    writeAll(end, ByteBuffer.allocate((int) (offsetBytes + lengthBytes - end)), changeFlags);
    return true;
  }

  private void change(Command command) throws IOException {
    if (command.isDurable()) {
      Deadline deadline = deadline();
      Lock shared = syncing.readLock();
      shared.lock();
      try {
        run(command, deadline);
      } finally {
        shared.unlock();
      }
    } else {
      makeRoom();
      run(command, deadline());
    }
  }

  /** From half of the log's limit one writer flushes while the others go on. At it, all wait. */
  private void makeRoom() throws IOException {
    long halfBytes = logLimitBytes / 2;
    long usedBytes = link.unflushedBytes();
    if (usedBytes >= logLimitBytes) {
      flushFrom(halfBytes);
    } else if (usedBytes >= halfBytes && makingRoom.compareAndSet(false, true)) {
      try {
        flushFrom(halfBytes);
      } finally {
        makingRoom.set(false);
      }
    }
  }

  /** With nothing unflushed there is nothing to ask, so it succeeds even in an outage. */
  @Override
  public void sync() throws IOException {
    flushFrom(1);
  }

  /** The log has them all until a flush succeeds. */
  @Override
  public boolean keepsUnsyncedChanges() {
    return true;
  }

  private void flushFrom(long unflushedBytes) throws IOException {
    Deadline deadline = deadline();
    Lock alone = syncing.writeLock();
    alone.lock();
    try {
      if (link.unflushedBytes() >= unflushedBytes) {
        run(Command.FLUSH, deadline);
      }
    } finally {
      alone.unlock();
    }
  }

  @Override
  public Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    long start = export.roundDown(offsetBytes);
    long end = export.roundUp(offsetBytes + maxLengthBytes);
    int length = (int) Math.min(end - start, longRangeBytes());
    // A length and a state. It stays zero if the server has no block status.
    ByteBuffer answer = ByteBuffer.allocate(2 * Integer.BYTES);
    run(new Command(Nbd.CMD_BLOCK_STATUS, Nbd.CMD_FLAG_REQ_ONE, start, length, answer), deadline());
    long extentEnd = start + Math.min(length, Integer.toUnsignedLong(answer.getInt()));
    if (extentEnd <= offsetBytes) {
      return new Extent(maxLengthBytes, false);
    }
    // A hole that is not also zero shows a backing file, or whatever the server likes.
    int empty = Nbd.STATE_HOLE | Nbd.STATE_ZERO;
    return new Extent(
        Math.min(maxLengthBytes, extentEnd - offsetBytes), (answer.getInt() & empty) == empty);
  }

  private Deadline deadline() {
    return Deadline.in(timeoutNanos);
  }

  private void run(Command command, Deadline deadline) throws IOException {
    try {
      link.run(command, deadline);
    } catch (IOException e) {
      String message = address + ": " + e.getMessage();
      throw e instanceof Refusal refusal && refusal.error == Nbd.ENOSPC
          ? new DeviceFullException(message)
          : new IOException(message, e);
    }
  }

  @Override
  public void close() {
    link.close();
  }
}
