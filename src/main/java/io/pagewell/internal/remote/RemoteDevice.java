package io.pagewell.internal.remote;

import io.pagewell.device.DeviceFullException;
import io.pagewell.device.Extent;
import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.protocol.Nbd;
import io.pagewell.internal.threads.Shortage;
import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Fits the cache's transfers to an NBD server's block sizes and abilities. */
public final class RemoteDevice implements AsyncDevice {
  /** For requests that neither carry nor write data, and so are quick at any length. */
  private static final int LONG_RANGE_BYTES = 1 << 30;

  private static final int SECTOR_BYTES = 512;
  private static final int BLOCK_LOCKS = 256;

  private final Address address;
  private final Dialer dialer;
  private final ServerConnection connection;
  private final Link link;
  private final Export export;
  private final DiskSize size;
  private final Growth growth;
  private final Thread reader;
  private final Thread keeper;
  private final boolean readOnly;
  private final int maxWriteBytes;

  /** What every change carries: FUA, where no flush could make it durable later. */
  private final int changeFlags;

  /** By command type, the longest request without data that the server is thought to take. */
  private final AtomicIntegerArray longestBytes = new AtomicIntegerArray(Nbd.CMD_BLOCK_STATUS + 1);

  /** Pages that share one of the server's blocks must take turns to rewrite it. */
  private final Object[] blockLocks = Stream.generate(Object::new).limit(BLOCK_LOCKS).toArray();

  RemoteDevice(URI uri, boolean readOnly, Duration timeout, LogBudget budget) throws IOException {
    address = new Address(uri);
    Troubles.prepare();
    Timeouts timeouts = new Timeouts(timeout.toNanos());
    dialer = new Dialer(address, timeouts);
    connection = new ServerConnection(timeouts, address.tls);
    Negotiation.Result session = dialFirst();
    export = session.export();
    size = new DiskSize(export.sizeBytes());
    this.readOnly = readOnly || export.has(Nbd.FLAG_READ_ONLY);
    boolean flushes = export.has(Nbd.FLAG_SEND_FLUSH);
    changeFlags = !flushes && export.has(Nbd.FLAG_SEND_FUA) ? Nbd.CMD_FLAG_FUA : 0;
    // A server that names an unusually small maximum may apply it to every request.
    int maxBytes = export.maxBlockBytes();
    int longBytes = maxBytes < Export.USUAL_MAX_BYTES ? maxBytes : LONG_RANGE_BYTES;
    longestBytes.set(Nbd.CMD_TRIM, longBytes);
    longestBytes.set(Nbd.CMD_BLOCK_STATUS, longBytes);
    longestBytes.set(Nbd.CMD_WRITE_ZEROES, maxBytes);
    Thread started = null;
    try {
      ChangeLog log = new ChangeLog(budget, export);
      maxWriteBytes = Math.min(maxBytes, log.maxWriteBytes());
      Link newLink = new Link(connection, timeouts, log, export);
      link = newLink;
      growth = new Growth(new Dialer(address, timeouts), connection, link, size);
      ServerConnection toRead = connection;
      started = Threads.start("pagewell-remote-reader", () -> toRead.read(newLink));
      reader = started;
      keeper =
          Threads.start("pagewell-remote", new Keeper(dialer, connection, link, log, export, size));
    } catch (IOException | RuntimeException | Error e) {
      connection.close();
      session.disconnect(timeouts);
      if (started != null) {
        Threads.join(started);
      }
      throw e;
    }
    connection.attach(session);
    if (!this.readOnly && !flushes && changeFlags == 0) {
      System.getLogger("io.pagewell")
          .log(Level.WARNING, address + " has no flush, so it is trusted to store writes at once");
    }
  }

  private Negotiation.Result dialFirst() throws IOException {
    try {
      return dialer.dial();
    } catch (IOException e) {
      String denied = e instanceof AccessDeniedException ? ": permission denied" : "";
      throw new IOException(address + ": " + e.getMessage() + denied, e);
    }
  }

  /**
   * Connects. The first attempt is the only one, so that a wrong address shows at once.
   *
   * @throws IllegalArgumentException if the URI is no NBD URI
   */
  public static RemoteDevice open(URI uri, boolean readOnly, Duration timeout) throws IOException {
    return new RemoteDevice(uri, readOnly, timeout, LogBudget.OF_THIS_JVM);
  }

  @Override
  public long sizeBytes() {
    return size.usedBytes();
  }

  @Override
  public void setSize(long sizeBytes) throws IOException {
    try {
      if (sizeBytes != size.usedBytes()) {
        growth.growTo(sizeBytes, export);
      }
    } catch (IOException e) {
      throw explained(e);
    }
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

  /** Declines what takes more than one request: a part of a block, or a long durable write. */
  @Override
  public boolean tryStart(Transfer transfer) {
    Transfer.Kind kind = transfer.kind();
    if (kind == Transfer.Kind.WRITE_DURABLE && !export.has(Nbd.FLAG_SEND_FUA)) {
      transfer.end(0, null);
      return true;
    }
    Command command = kind == Transfer.Kind.SYNC ? Command.FLUSH : commandFor(transfer);
    if (command != null) {
      link.start(new Started(command, transfer));
    }
    return command != null;
  }

  private @Nullable Command commandFor(Transfer transfer) {
    boolean read = transfer.kind() == Transfer.Kind.READ;
    boolean durable = transfer.kind() == Transfer.Kind.WRITE_DURABLE;
    long offset = transfer.offsetBytes();
    ByteBuffer buffer = transfer.buffer();
    int maxBytes = read || durable ? export.maxBlockBytes() : maxWriteBytes;
    int length = (int) Math.min(export.roundDown(buffer.limit()), maxBytes);
    if (export.roundDown(offset) != offset || length == 0 || (durable && length < buffer.limit())) {
      return null;
    }
    int writeFlags = durable ? Nbd.CMD_FLAG_FUA : changeFlags;
    ByteBuffer data = buffer.slice(0, length);
    return read
        ? new Command(Nbd.CMD_READ, 0, offset, length, data)
        : new Command(Nbd.CMD_WRITE, writeFlags, offset, length, data);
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
    run(new Command(Nbd.CMD_READ, 0, offsetBytes, blocks.capacity(), blocks));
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
      count = (int) Math.min(export.roundDown(source.remaining()), maxWriteBytes);
      run(new Command(Nbd.CMD_WRITE, flags, start, count, source.slice(position, count)));
    } else {
      count = (int) Math.min(source.remaining(), start + blockBytes - offsetBytes);
      synchronized (blockLocks[(int) (start / blockBytes % BLOCK_LOCKS)]) {
        ByteBuffer block = readBlocks(start, ByteBuffer.allocate(blockBytes));
        block.put((int) (offsetBytes - start), source, position, count);
        run(new Command(Nbd.CMD_WRITE, flags, start, blockBytes, block));
      }
    }
    source.position(position + count);
    return count;
  }

  /** Sends the command for the range's whole blocks, and writes zeroes over the rest. */
  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    long start = export.roundUp(offsetBytes);
    long end = export.roundDown(offsetBytes + lengthBytes);
    if (!export.has(Nbd.FLAG_SEND_WRITE_ZEROES) || start >= end) {
      return false;
    }
    writeAll(offsetBytes, ByteBuffer.allocate((int) (start - offsetBytes)), changeFlags);
    erase(Nbd.CMD_WRITE_ZEROES, keepAllocated ? Nbd.CMD_FLAG_NO_HOLE : 0, start, end);
    writeAll(end, ByteBuffer.allocate((int) (offsetBytes + lengthBytes - end)), changeFlags);
    return true;
  }

  /**
   * A trim is only advice, so no data is moved for it. What the server cannot trim keeps its
   * content, and stays in the change log.
   */
  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) throws IOException {
    if (export.has(Nbd.FLAG_SEND_TRIM)) {
      long end = export.roundDown(offsetBytes + lengthBytes);
      erase(Nbd.CMD_TRIM, 0, export.roundUp(offsetBytes), end);
    }
    return true;
  }

  private void erase(int type, int flags, long startBytes, long endBytes) throws IOException {
    for (long at = startBytes; at < endBytes; ) {
      at += runOnFirstPart(type, flags | changeFlags, at, endBytes - at, Command.NO_DATA);
    }
  }

  /** Runs a request without data on as much of a range as the server takes, and returns that. */
  private int runOnFirstPart(
      int type, int flags, long offsetBytes, long lengthBytes, ByteBuffer answer)
      throws IOException {
    int firstLength = (int) Math.min(lengthBytes, longestBytes.get(type));
    for (int length = firstLength; ; ) {
      Command command = new Command(type, flags, offsetBytes, length, answer);
      Throwable failure = attempt(command);
      if (failure == null) {
        if (length < firstLength) {
          longestBytes.set(type, length);
        }
        return length;
      }
      length = failure instanceof Refusal refusal ? export.lengthToRetry(command, refusal) : 0;
      if (length == 0) {
        throw explained(failure);
      }
    }
  }

  /** With nothing unflushed there is nothing to ask, so it succeeds even in an outage. */
  @Override
  public void sync() throws IOException {
    run(Command.FLUSH);
  }

  /** The log has them all until a flush succeeds. */
  @Override
  public boolean keepsUnsyncedChanges() {
    return true;
  }

  @Override
  public Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    // A server that names no block size may still need whole sectors.
    long start = export.roundDown(offsetBytes) & -SECTOR_BYTES;
    long sectorEnd = (offsetBytes + maxLengthBytes + SECTOR_BYTES - 1) & -SECTOR_BYTES;
    long end = Math.min(size.usedBytes(), export.roundUp(sectorEnd));
    // A length and a state. It stays zero if the server has no block status.
    ByteBuffer answer = ByteBuffer.allocate(2 * Integer.BYTES);
    int length =
        runOnFirstPart(Nbd.CMD_BLOCK_STATUS, Nbd.CMD_FLAG_REQ_ONE, start, end - start, answer);
    long extentEnd = start + Math.min(length, Integer.toUnsignedLong(answer.getInt()));
    if (extentEnd <= offsetBytes) {
      return new Extent(maxLengthBytes, false);
    }
    // A hole that is not also zero shows a backing file, or whatever the server likes.
    int empty = Nbd.STATE_HOLE | Nbd.STATE_ZERO;
    return new Extent(
        Math.min(maxLengthBytes, extentEnd - offsetBytes), (answer.getInt() & empty) == empty);
  }

  private void run(Command command) throws IOException {
    Throwable failure = attempt(command);
    if (failure != null) {
      throw explained(failure);
    }
  }

  private @Nullable Throwable attempt(Command command) {
    Call.Awaited call = new Call.Awaited(command, link);
    link.start(call);
    return call.await();
  }

  private IOException explained(Throwable failure) {
    if (failure instanceof OutOfMemoryError error) {
      Shortage.warnOf(error);
    }
    String message = address + ": " + Troubles.describe(failure);
    return failure instanceof Refusal refusal && refusal.error == Nbd.ENOSPC
        ? new DeviceFullException(message)
        : new IOException(message, failure);
  }

  /** Calls that are still in flight fail. */
  @Override
  public void close() {
    link.close();
    dialer.close();
    growth.close();
    connection.close();
    if (!connection.isReader()) {
      Threads.join(reader);
      Threads.join(keeper);
    }
  }

  /** The call for a {@link Transfer}. */
  private final class Started extends Call {
    private final Transfer transfer;

    Started(Command command, Transfer transfer) {
      super(command, link);
      this.transfer = transfer;
    }

    @Override
    void end(@Nullable Throwable outcome) {
      Throwable reported;
      try {
        reported = outcome == null ? null : explained(outcome);
      } catch (RuntimeException | Error e) {
        reported = e;
      }
      try {
        transfer.end(outcome == null ? command.lengthBytes() : 0, reported);
      } catch (RuntimeException | Error e) {
        // This thread may have other calls to end.
        Troubles.survive(e);
      }
    }
  }
}
