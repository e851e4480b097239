package io.pagewell.faults;

import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Transfer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongSupplier;

/**
 * A simulated disk that starts transfers and reports their ends. It declines some, hands some back,
 * and ends some before the start has returned.
 */
final class StartingDisk extends SimulatedDisk implements AsyncDevice {
  private static final Executor BACKGROUND =
      Executors.newCachedThreadPool(
          task -> {
            Thread thread = new Thread(task, "simulated-disk");
            thread.setDaemon(true);
            return thread;
          });

  private final AtomicInteger started = new AtomicInteger();

  StartingDisk(Plan plan, LongSupplier clock) {
    super(plan, clock);
  }

  @Override
  public boolean tryStart(Transfer transfer) {
    if (chance(0.1)) {
      return false;
    }
    started.incrementAndGet();
    if (chance(0.05)) {
      carryOut(transfer);
    } else {
      BACKGROUND.execute(chance(0.05) ? transfer::handBack : () -> carryOut(transfer));
    }
    return true;
  }

  private void carryOut(Transfer transfer) {
    long offset = transfer.offsetBytes();
    ByteBuffer buffer = transfer.buffer().slice();
    int count = 0;
    IOException failure = null;
    try {
      switch (transfer.kind()) {
        case READ -> count = read(offset, buffer);
        case WRITE -> count = write(offset, buffer);
        case WRITE_DURABLE -> count = tryWriteDurable(offset, buffer) ? buffer.capacity() : 0;
        default -> sync();
      }
    } catch (IOException e) {
      failure = e;
    }
    transfer.end(count, failure);
  }

  int startedTransfers() {
    return started.get();
  }
}
