package io.pagewell.internal.engine.io;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.VolumePages;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Crew;
import io.pagewell.internal.threads.Job;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The device as the engine wants it: each call is a job, transfers are whole, everything is
 * counted, and every failure of the device is an {@link IOException}.
 *
 * <p>A job with a caller makes the blocking call on that thread. Any other asks an {@link
 * AsyncDevice} to start the transfer. If the device is of another kind or declines, the blocking
 * call goes to one of the pool's {@link Crews}.
 */
public final class Store implements Closeable {
  final BlockDevice device;
  final Counters counters;
  private final VolumePages pages;
  private final Crew.Lane readers;
  private final Crew.Lane writers;
  private final Crew.Lane syncer;
  private final Crew.Lane errands;
  private final Demand demand = new Demand();

  private @Nullable ByteBuffer zeroes;

  /** A call that waits for the device. */
  public interface Errand {
    void run() throws IOException;
  }

  public Store(BlockDevice device, VolumePages pages, Crews crews) {
    this.device = device;
    this.pages = pages;
    counters = pages.counters();
    // Threads are the only depth that a user's device has. Ours need them only as a stand-by.
    readers = crews.readers().newLane(startsTransfers() ? 32 : 128);
    writers = crews.writers().newLane(startsTransfers() ? 16 : maxDepth());
    syncer = crews.syncers().newLane(1);
    errands = crews.errands().newLane(16);
  }

  /** The bytes in a run of pages, of which the device's last may be short. It needs their claim. */
  public int bytesIn(long firstPage, int count) {
    return (int) Math.min(Pages.start(count), pages.sizeBytes() - Pages.start(firstPage));
  }

  public boolean keepsUnsyncedChanges() {
    return device.keepsUnsyncedChanges();
  }

  public boolean isDirect() {
    return device.isDirect();
  }

  /** Whether the device is one of ours, which can have transfers in flight without threads. */
  public boolean startsTransfers() {
    return device instanceof AsyncDevice;
  }

  /** The most small transfers that write-back, or read-ahead, may have in flight. */
  int maxDepth() {
    return startsTransfers() ? 128 : 64;
  }

  /** The reads of the device that requests wait for. */
  public Demand demand() {
    return demand;
  }

  Crew.Lane laneFor(Transfer.Kind kind) {
    return switch (kind) {
      case READ -> readers;
      case WRITE, WRITE_DURABLE -> writers;
      case SYNC -> syncer;
    };
  }

  /** The pages lie in the buffer from this index on. */
  public StoreCall transfer(
      Transfer.Kind kind, long firstPage, int pages, ByteBuffer buffer, int index) {
    return new StoreCall(
        this, kind, Pages.start(firstPage), buffer.slice(index, bytesIn(firstPage, pages)));
  }

  public StoreCall sync() {
    return new StoreCall(this, Transfer.Kind.SYNC, 0, ByteBuffer.allocate(0));
  }

  /** The lane for slow steps other than transfers. */
  public Crew.Lane errands() {
    return errands;
  }

  /** A job for what may call {@link #erase}, {@link #setSize} and {@link #extentAt}, which wait. */
  public Job errand(Errand errand) {
    return new Job() {
      @Override
      protected void begin() {
        thenBlocking(errands, errand::run);
      }
    };
  }

  /** Zeroes or trims whole pages, none of them short. */
  public void erase(Erasure how, long firstPage, long endPage) throws IOException {
    long offset = Pages.start(firstPage);
    long length = Pages.start(endPage - firstPage);
    try {
      if ((how == Erasure.TRIM && device.tryTrim(offset, length))
          || device.tryZero(offset, length, how == Erasure.ZERO_ALLOCATED)) {
        counters.add(Counter.DEVICE_ZEROES, 1);
      } else {
        writeZeroes(offset, offset + length);
      }
    } catch (IOException | RuntimeException | Error e) {
      throw failed(e);
    }
  }

  private void writeZeroes(long offsetBytes, long endBytes) throws IOException {
    int runBytes = Pages.MAX_RUN * Pages.BYTES;
    ByteBuffer run = zeroes();
    for (long at = offsetBytes; at < endBytes; ) {
      // After a short write, the rest of that run comes first, and the next is aligned again.
      int done = (int) ((at - offsetBytes) % runBytes);
      int length = (int) Math.min(endBytes - at, runBytes - done);
      int count = checked(true, device.write(at, run.slice(done, length)), length, at);
      counters.add(Counter.DEVICE_WRITES, 1);
      counters.add(Counter.DEVICE_WRITE_BYTES, count);
      at += count;
    }
  }

  /** Made on first use, as most devices zero by themselves. */
  private synchronized ByteBuffer zeroes() throws IOException {
    if (zeroes == null) {
      zeroes = new NativeMemory(Pages.start(Pages.MAX_RUN), false).asBuffer().asReadOnlyBuffer();
    }
    return zeroes;
  }

  public void setSize(long sizeBytes) throws IOException {
    try {
      device.setSize(sizeBytes);
    } catch (IOException | RuntimeException | Error e) {
      throw failed(e);
    }
  }

  public Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    try {
      return device.extentAt(offsetBytes, maxLengthBytes);
    } catch (IOException | RuntimeException | Error e) {
      throw failed(e);
    }
  }

  static int checked(boolean write, int count, int length, long offset) throws IOException {
    if (count < 1 || count > length) {
      String verb = write ? "wrote " : "read ";
      throw new IOException(
          "the device " + verb + count + " of " + length + " bytes at offset " + offset);
    }
    return count;
  }

  IOException failed(Throwable cause) {
    counters.add(Counter.DEVICE_ERRORS, 1);
    return Failures.because("", cause);
  }

  /** No job may be left. */
  @Override
  public void close() throws IOException {
    device.close();
  }
}
