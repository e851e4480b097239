package io.pagewell.internal.control;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * A socket's streams, which fail once the peer has kept them waiting for ten seconds in all. They
 * look again after a pause, since a timer would need a thread and a selector two descriptors.
 */
final class TimedSocket {
  private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(10);
  private static final long MIN_PAUSE_NANOS = 100_000;
  private static final long MAX_PAUSE_NANOS = 20_000_000;

  private final SocketChannel channel;
  private long waitedNanos;

  TimedSocket(SocketChannel channel) throws IOException {
    this.channel = channel;
    channel.configureBlocking(false);
  }

  /** From now on the streams wait for as long as it takes. */
  void waitWithoutLimit() throws IOException {
    channel.configureBlocking(true);
  }

  InputStream input() {
    return new InputStream() {
      @Override
      public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
      }

      @Override
      public int read(byte[] bytes, int index, int length) throws IOException {
        ByteBuffer buffer = ByteBuffer.wrap(bytes, index, length);
        int count;
        while ((count = channel.read(buffer)) == 0 && length > 0) {
          pause();
        }
        return count;
      }
    };
  }

  OutputStream output() {
    return new OutputStream() {
      @Override
      public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
      }

      @Override
      public void write(byte[] bytes, int index, int length) throws IOException {
        for (ByteBuffer buffer = ByteBuffer.wrap(bytes, index, length); buffer.hasRemaining(); ) {
          if (channel.write(buffer) == 0) {
            pause();
          }
        }
      }
    };
  }

  private void pause() throws SocketTimeoutException {
    if (waitedNanos > PATIENCE_NANOS) {
      throw new SocketTimeoutException("the other end is silent");
    }
    long startNanos = System.nanoTime();
    LockSupport.parkNanos(Math.min(MAX_PAUSE_NANOS, MIN_PAUSE_NANOS + waitedNanos / 4));
    waitedNanos += System.nanoTime() - startNanos;
  }
}
