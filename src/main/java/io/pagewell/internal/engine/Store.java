package io.pagewell.internal.engine;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import io.pagewell.internal.device.StartsReads;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.locks.StampedLock;
import java.util.function.Consumer;
import java.util.function.IntConsumer;

/**
 * The device as the engine wants it: transfers are whole, everything is counted, every failure is
 * an {@link IOException}, and no call races with close.
 */
final class Store implements Closeable {
  private final BlockDevice device;
  private final Counters counters;
  private final long sizeBytes;

  /** Shared by every call, so it holds up nothing but close. */
  private final StampedLock gate = new StampedLock();

  private boolean closed;

  private interface Call<T> {
    T run() throws IOException;
  }

  Store(BlockDevice device, Counters counters) {
    this.device = device;
    this.counters = counters;
    sizeBytes = device.sizeBytes();
    if (sizeBytes < 0) {
      throw new IllegalArgumentException("the device reports a size of " + sizeBytes + " bytes");
    }
  }

  long sizeBytes() {
    return sizeBytes;
  }

  /** The bytes in a run of pages, of which the device's last may be short. */
  int bytesIn(long firstPage, int pages) {
    return (int) Math.min(Pages.start(pages), sizeBytes - Pages.start(firstPage));
  }

  boolean keepsUnsyncedChanges() {
    return device.keepsUnsyncedChanges();
  }

  boolean isDirect() {
    return device.isDirect();
  }

  void read(long firstPage, int pages, ByteBuffer buffer) throws IOException {
    transfer(false, firstPage, pages, buffer, 0);
  }

  boolean canStartRead(long firstPage, int pages) throws IOException {
    return device instanceof StartsReads starter
        && call(() -> starter.canStartRead(bytesIn(firstPage, pages)));
  }

  /** Only after a yes from {@link #canStartRead}. The end comes with whether all was read. */
  void startRead(long firstPage, int pages, ByteBuffer buffer, Consumer<Boolean> onEnd)
      throws IOException {
    int length = bytesIn(firstPage, pages);
    IntConsumer counted =
        count -> {
          // An error counts when the read that is made instead meets it.
          counters.add(Counter.DEVICE_READS, count > 0 ? 1 : 0);
          counters.add(Counter.DEVICE_READ_BYTES, Math.max(0, count));
          onEnd.accept(count == length);
        };
    call(
        () -> {
          ((StartsReads) device)
              .startRead(Pages.start(firstPage), buffer.slice(0, length), counted);
          return true;
        });
  }

  void write(long firstPage, int pages, ByteBuffer buffer, int index) throws IOException {
    transfer(true, firstPage, pages, buffer, index);
  }

  boolean tryWriteDurable(long firstPage, int pages, ByteBuffer buffer) throws IOException {
    int length = bytesIn(firstPage, pages);
    boolean written =
        call(() -> device.tryWriteDurable(Pages.start(firstPage), buffer.slice(0, length)));
    counters.add(Counter.DEVICE_WRITES, written ? 1 : 0);
    counters.add(Counter.DEVICE_WRITE_BYTES, written ? length : 0);
    return written;
  }

  private void transfer(boolean write, long firstPage, int pages, ByteBuffer buffer, int index)
      throws IOException {
    int length = bytesIn(firstPage, pages);
    for (int done = 0; done < length; ) {
      long offset = Pages.start(firstPage) + done;
      ByteBuffer rest = buffer.slice(index + done, length - done);
      int count = call(() -> transferOnce(write, offset, rest));
      counters.add(write ? Counter.DEVICE_WRITES : Counter.DEVICE_READS, 1);
      counters.add(write ? Counter.DEVICE_WRITE_BYTES : Counter.DEVICE_READ_BYTES, count);
      done += count;
    }
  }

  private int transferOnce(boolean write, long offset, ByteBuffer rest) throws IOException {
    int count = write ? device.write(offset, rest) : device.read(offset, rest);
    if (count < 1 || count > rest.capacity()) {
      String verb = write ? "wrote " : "read ";
      throw new IOException(
          "the device " + verb + count + " of " + rest.capacity() + " bytes at offset " + offset);
    }
    return count;
  }

  /** Zeroes or trims whole pages, none of them short. */
  void erase(Erasure how, long firstPage, long endPage) throws IOException {
    long offset = Pages.start(firstPage);
    long length = Pages.start(endPage - firstPage);
    boolean keepAllocated = how == Erasure.ZERO_ALLOCATED;
    if ((how == Erasure.TRIM && call(() -> device.tryTrim(offset, length)))
        || call(() -> device.tryZero(offset, length, keepAllocated))) {
      counters.add(Counter.DEVICE_ZEROES, 1);
      return;
    }
    for (long page = firstPage; page < endPage; page += Pages.MAX_RUN) {
      write(page, (int) Math.min(Pages.MAX_RUN, endPage - page), Zeroes.RUN, 0);
    }
  }

  void sync() throws IOException {
    call(
        () -> {
          device.sync();
          return true;
        });
    counters.add(Counter.DEVICE_SYNCS, 1);
  }

  Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    return call(() -> device.extentAt(offsetBytes, maxLengthBytes));
  }

  private <T> T call(Call<T> call) throws IOException {
    long stamp = gate.readLock();
    try {
      if (closed) {
        throw Failures.closed();
      }
      return counted(call);
    } finally {
      gate.unlockRead(stamp);
    }
  }

  private <T> T counted(Call<T> call) throws IOException {
    try {
      return call.run();
    } catch (IOException | RuntimeException | Error e) {
      // An Error too: a failed sync must be recovered from, whatever it threw.
      counters.add(Counter.DEVICE_ERRORS, 1);
      throw Failures.because("", e);
    }
  }

  /** Waits for the calls in flight. */
  @Override
  public void close() throws IOException {
    long stamp = gate.writeLock();
    try {
      closed = true;
      device.close();
    } finally {
      gate.unlockWrite(stamp);
    }
  }

  /** Made on first use, as most devices zero by themselves. */
  private static final class Zeroes {
    static final ByteBuffer RUN =
        ByteBuffer.allocateDirect((Pages.MAX_RUN + 1) * Pages.BYTES)
            .alignedSlice(Pages.BYTES)
            .asReadOnlyBuffer();
  }
}
