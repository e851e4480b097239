package io.pagewell.internal.engine.io;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One read, write or sync of a {@link Store}. It goes on after a short transfer. */
public final class StoreCall extends Job implements Transfer {
  private final Store store;
  private final Kind kind;

  // Made beforehand, so that nothing can keep the device's answer from being noted.
  private final Step blockingCall = this::callAndWait;
  private final Step conclusion = this::conclude;

  private long offsetBytes;
  private ByteBuffer rest;
  private int countBytes;
  private @Nullable Throwable deviceFailure;
  private boolean handedBack;
  private boolean done;

  StoreCall(Store store, Kind kind, long offsetBytes, ByteBuffer data) {
    this.store = store;
    this.kind = kind;
    this.offsetBytes = offsetBytes;
    rest = data;
  }

  /** Whether the device has carried it out. It may decline a durable write without failing. */
  public boolean isDone() {
    return done;
  }

  /** What the device threw. The job can also fail before it reaches the device. */
  public @Nullable Throwable deviceFailure() {
    return deviceFailure;
  }

  @Override
  protected void begin() {
    if (hasCaller() || !(store.device instanceof AsyncDevice async)) {
      thenBlocking(store.laneFor(kind), blockingCall);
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

  private void callAndWait() {
    BlockDevice device = store.device;
    ByteBuffer buffer = rest.slice();
    try {
      if (kind == Kind.READ) {
        countBytes = device.read(offsetBytes, buffer);
      } else if (kind == Kind.WRITE) {
        countBytes = device.write(offsetBytes, buffer);
      } else if (kind == Kind.WRITE_DURABLE) {
        countBytes = device.tryWriteDurable(offsetBytes, buffer) ? rest.capacity() : 0;
      } else {
        device.sync();
      }
    } catch (Throwable e) {
      // An Error too: a failed sync must be recovered from, whatever it threw.
      deviceFailure = e;
    }
    then(conclusion);
  }

  private void conclude() throws IOException {
    if (handedBack) {
      handedBack = false;
      thenBlocking(store.laneFor(kind), blockingCall);
    } else if (deviceFailure != null) {
      throw store.failed(deviceFailure);
    } else if (kind == Kind.SYNC) {
      store.counters.add(Counter.DEVICE_SYNCS, 1);
      done = true;
    } else if (kind != Kind.WRITE_DURABLE || countBytes > 0) {
      advance(kind != Kind.READ);
    }
  }

  private void advance(boolean write) throws IOException {
    try {
      Store.checked(write, countBytes, rest.capacity(), offsetBytes);
    } catch (IOException e) {
      throw store.failed(e);
    }
    store.counters.add(write ? Counter.DEVICE_WRITES : Counter.DEVICE_READS, 1);
    store.counters.add(write ? Counter.DEVICE_WRITE_BYTES : Counter.DEVICE_READ_BYTES, countBytes);
    done = countBytes == rest.capacity();
    if (!done) {
      rest = rest.slice(countBytes, rest.capacity() - countBytes);
      offsetBytes += countBytes;
      begin();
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
