package io.pagewell.internal.ssd;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Crew;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A real device. A call starts without a thread where the device can do that. */
final class DeviceMedium implements Medium {
  private static final ByteBuffer NOTHING = ByteBuffer.allocate(0);

  private final BlockDevice device;
  private final Crew.Lane readers;
  private final Crew.Lane writers;
  private @Nullable ByteBuffer zeroes;

  DeviceMedium(BlockDevice device, SystemHost host) {
    this.device = device;
    readers = host.newLane("pagewell-ssd-read", 64);
    writers = host.newLane("pagewell-ssd-write", 64);
  }

  @Override
  public long sizeBytes() {
    return device.sizeBytes();
  }

  @Override
  public boolean keepsUnsyncedChanges() {
    return device.keepsUnsyncedChanges();
  }

  @Override
  public Job read(long firstPage, ByteBuffer destination) {
    return new Call(Transfer.Kind.READ, firstPage, destination, () -> {});
  }

  @Override
  public Job write(long firstPage, ByteBuffer source) {
    return new Call(Transfer.Kind.WRITE, firstPage, source, () -> {});
  }

  @Override
  public Job writeDurably(long firstPage, ByteBuffer source, Runnable onDeclined) {
    return new Call(Transfer.Kind.WRITE_DURABLE, firstPage, source, onDeclined);
  }

  @Override
  public Job sync() {
    return new Call(Transfer.Kind.SYNC, 0, NOTHING, () -> {});
  }

  @Override
  public Job resize(long sizeBytes) {
    return errand(() -> device.setSize(sizeBytes));
  }

  @Override
  public Job erase(Erasure how, long firstPage, long endPage) {
    long offsetBytes = Pages.start(firstPage);
    long lengthBytes = Pages.start(endPage - firstPage);
    return errand(
        () -> {
          if (!(how == Erasure.TRIM && device.tryTrim(offsetBytes, lengthBytes))
              && !device.tryZero(offsetBytes, lengthBytes, how == Erasure.ZERO_ALLOCATED)) {
            writeZeroes(offsetBytes, offsetBytes + lengthBytes);
          }
        });
  }

  /** It waits for the device. */
  void writeZeroes(long offsetBytes, long endBytes) throws IOException {
    ByteBuffer run = zeroes();
    for (long at = offsetBytes; at < endBytes; ) {
      int done = (int) ((at - offsetBytes) % run.limit());
      int length = (int) Math.min(endBytes - at, run.limit() - done);
      at += checked(device.write(at, run.slice(done, length)), length, at);
    }
  }

  private synchronized ByteBuffer zeroes() throws IOException {
    if (zeroes == null) {
      zeroes = new NativeMemory(Pages.start(Pages.MAX_RUN), false).asBuffer().asReadOnlyBuffer();
    }
    return zeroes;
  }

  private static int checked(int count, int length, long offsetBytes) throws IOException {
    if (count < 1 || count > length) {
      throw new IOException(
          "the device moved %d of %d bytes at offset %d".formatted(count, length, offsetBytes));
    }
    return count;
  }

  private Job errand(Job.Step blocking) {
    return new Job() {
      @Override
      protected void begin() {
        thenBlocking(writers, this::callAndWait);
      }

      private void callAndWait() throws IOException {
        try {
          blocking.run();
        } catch (RuntimeException | Error e) {
          throw Failures.because("", e);
        }
      }
    };
  }

  /** One transfer or sync. It goes on after a short transfer. */
  private final class Call extends Job implements Transfer {
    private final Kind kind;
    private final Runnable onDeclined;
    private final Step conclusion = this::conclude;
    private long offsetBytes;
    private ByteBuffer rest;
    private int countBytes;
    private @Nullable Throwable deviceFailure;
    private boolean handedBack;

    Call(Kind kind, long firstPage, ByteBuffer buffer, Runnable onDeclined) {
      this.kind = kind;
      this.onDeclined = onDeclined;
      offsetBytes = Pages.start(firstPage);
      long roomBytes = device.sizeBytes() - offsetBytes;
      rest =
          roomBytes > 0 && roomBytes < buffer.limit() ? buffer.slice(0, (int) roomBytes) : buffer;
    }

    @Override
    protected void begin() {
      if (hasCaller() || !(device instanceof AsyncDevice async)) {
        block();
        return;
      }
      then(conclusion);
      suspend();
      boolean started = false;
      try {
        started = async.tryStart(this);
      } finally {
        if (!started) {
          handBack();
        }
      }
    }

    private void block() {
      thenBlocking(kind == Kind.READ ? readers : writers, this::callAndWait);
    }

    private void callAndWait() {
      ByteBuffer buffer = rest.slice(0, rest.limit());
      try {
        switch (kind) {
          case READ -> countBytes = device.read(offsetBytes, buffer);
          case WRITE -> countBytes = device.write(offsetBytes, buffer);
          case WRITE_DURABLE ->
              countBytes = device.tryWriteDurable(offsetBytes, buffer) ? rest.limit() : 0;
          case SYNC -> device.sync();
        }
      } catch (IOException | RuntimeException | Error e) {
        deviceFailure = e;
      }
      then(conclusion);
    }

    private void conclude() throws IOException {
      if (handedBack) {
        handedBack = false;
        block();
      } else if (deviceFailure != null) {
        throw Failures.because("", deviceFailure);
      } else if (kind == Kind.WRITE_DURABLE && countBytes == 0) {
        onDeclined.run();
      } else if (kind != Kind.SYNC
          && checked(countBytes, rest.limit(), offsetBytes) < rest.limit()) {
        rest = rest.slice(countBytes, rest.limit() - countBytes);
        offsetBytes += countBytes;
        then(this::begin);
      }
    }

    @Override
    public Kind kind() {
      return kind;
    }

    @Override
    public long offsetBytes() {
      return offsetBytes;
    }

    @Override
    public ByteBuffer buffer() {
      return rest;
    }

    @Override
    public void end(int count, @Nullable Throwable failure) {
      countBytes = count;
      deviceFailure = failure;
      resumeHere();
    }

    @Override
    public void handBack() {
      handedBack = true;
      resumeHere();
    }
  }
}
