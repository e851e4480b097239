package io.pagewell.internal.engine.io;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Crew;
import io.pagewell.internal.threads.Job;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The device as the engine wants it: each call is a job, transfers are whole, everything is
 * counted, and every failure of the device is an {@link IOException}.
 *
 * <p>A job with a caller makes the blocking call on that thread. Any other asks an {@link
 * AsyncDevice} to start the transfer. If the device is of another kind or declines, the blocking
 * call goes to a crew. Each kind of call has its own, so none queues behind another kind.
 */
public final class Store implements Closeable {
  final BlockDevice device;
  final Counters counters;
  private final long sizeBytes;
  private final Map<Transfer.Kind, Crew> crews = new EnumMap<>(Transfer.Kind.class);
  private final Crew errands = new Crew("pagewell-erase", 16);
  private final List<Crew> allCrews;
  private final Demand demand = new Demand();

  private @Nullable ByteBuffer zeroes;

  /** A call that waits for the device. */
  public interface Errand {
    void run() throws IOException;
  }

  public Store(BlockDevice device, Counters counters) {
    this.device = device;
    this.counters = counters;
    sizeBytes = device.sizeBytes();
    if (sizeBytes < 0) {
      throw new IllegalArgumentException("the device reports a size of " + sizeBytes + " bytes");
    }
    // Threads are the only depth that a user's device has. Ours need them only as a stand-by.
    Crew readers = new Crew("pagewell-read", startsTransfers() ? 32 : 128);
    Crew writers = new Crew("pagewell-write", startsTransfers() ? 16 : maxDepth());
    Crew syncer = new Crew("pagewell-sync", 1);
    crews.put(Transfer.Kind.READ, readers);
    crews.put(Transfer.Kind.WRITE, writers);
    crews.put(Transfer.Kind.WRITE_DURABLE, writers);
    crews.put(Transfer.Kind.SYNC, syncer);
    allCrews = List.of(readers, writers, syncer, errands);
  }

  public long sizeBytes() {
    return sizeBytes;
  }

  /** The bytes in a run of pages, of which the device's last may be short. */
  public int bytesIn(long firstPage, int pages) {
    return (int) Math.min(Pages.start(pages), sizeBytes - Pages.start(firstPage));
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

  Crew crewFor(Transfer.Kind kind) {
    return Objects.requireNonNull(crews.get(kind));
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

  /** The crew for slow steps other than transfers. */
  public Crew errands() {
    return errands;
  }

  /** A job for what may call {@link #erase} and {@link #extentAt}, which wait. */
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
    try (device) {
      for (int i = 0; i < allCrews.size(); i++) {
        allCrews.get(i).close();
      }
    }
  }
}
