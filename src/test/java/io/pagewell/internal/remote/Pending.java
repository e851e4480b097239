package io.pagewell.internal.remote;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.device.Transfer;
import java.nio.ByteBuffer;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;

/** A transfer whose end a test can wait for. Its end needs no heap. */
final class Pending implements Transfer {
  final AtomicInteger ends = new AtomicInteger();
  volatile int countBytes;
  volatile Throwable failure;
  Runnable afterEnd = () -> {};

  private final Kind kind;
  private final long offsetBytes;
  private final ByteBuffer buffer;
  private final CountDownLatch ended = new CountDownLatch(1);

  Pending(Kind kind, long offsetBytes, byte[] data) {
    this.kind = kind;
    this.offsetBytes = offsetBytes;
    buffer = ByteBuffer.allocateDirect(data.length).put(0, data);
  }

  static Pending sync() {
    return new Pending(Kind.SYNC, 0, new byte[0]);
  }

  Pending startOn(RemoteDevice device) {
    assertThat(device.tryStart(this)).isTrue();
    return this;
  }

  boolean hasEnded() {
    return ends.get() > 0;
  }

  /** Waits for the end, and returns the failure or null. */
  Throwable outcome() throws InterruptedException {
    ended.await();
    assertThat(ends).hasValue(1);
    return failure;
  }

  /** Waits until all of it has been transferred, and returns the buffer's content. */
  byte[] join() throws InterruptedException {
    assertThat(outcome()).isNull();
    assertThat(countBytes).isEqualTo(buffer.limit());
    byte[] data = new byte[countBytes];
    buffer.get(0, data);
    return data;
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
    return buffer;
  }

  @Override
  public void end(int count, Throwable problem) {
    countBytes = count;
    failure = problem;
    ends.incrementAndGet();
    ended.countDown();
    afterEnd.run();
  }

  @Override
  public void handBack() {
    end(0, new AssertionError("handed back"));
  }
}
