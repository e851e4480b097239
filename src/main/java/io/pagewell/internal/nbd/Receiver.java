package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.nio.NioDomainSocketChannel;
import io.netty.util.UncheckedBooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the buffer for each read of one socket, and counts what the reads bring. A large write's
 * payload is received straight into the request's own buffer. Only the event loop uses this.
 */
@SuppressWarnings("deprecation") // Netty's handles still extend the interface that it deprecates.
final class Receiver implements RecvByteBufAllocator {
  /** After a large write another is likely, and what is read with its header has to be copied. */
  private static final int AFTER_LARGE_WRITE_BYTES = 4096;

  private static final RecvByteBufAllocator ADAPTIVE =
      new AdaptiveRecvByteBufAllocator(4096, 8192, 256 << 10);

  private final Channel channel;

  /** The write whose payload the socket's next bytes are. */
  private @Nullable ClientRequest target;

  /** The part of the target's buffer that the current read is filling. */
  private @Nullable ByteBuf window;

  private boolean afterLargeWrite;
  private long receivedBytes;
  private long fullReads;

  Receiver(Channel channel) {
    this.channel = channel;
  }

  /** Says which admitted write the socket's next bytes belong to, if any. */
  void aimAt(@Nullable ClientRequest write) {
    boolean large = write != null && write.error == 0 && write.lengthBytes >= Buffers.LARGE_BYTES;
    target = large ? write : null;
  }

  /** Returns whether these bytes lie in the target's buffer already, and if so counts them. */
  @SuppressWarnings("ReferenceEquality") // Buffers are equal if their content is.
  boolean tryAbsorb(ByteBuf received) {
    if (received != window || target == null) {
      return false;
    }
    window = null;
    target.data.writerIndex(target.data.writerIndex() + received.readableBytes());
    target.payloadMissingBytes -= received.readableBytes();
    received.release();
    return true;
  }

  long receivedBytes() {
    return receivedBytes;
  }

  /** The reads that filled their buffer, and so may have left bytes in the socket. */
  long fullReads() {
    return fullReads;
  }

  @Override
  public Handle newHandle() {
    return new Reads((ExtendedHandle) ADAPTIVE.newHandle());
  }

  private final class Reads extends DelegatingHandle implements ExtendedHandle {
    private final ExtendedHandle adaptive;

    Reads(ExtendedHandle adaptive) {
      super(adaptive);
      this.adaptive = adaptive;
    }

    @Override
    public ByteBuf allocate(ByteBufAllocator allocator) {
      window = null;
      if (target != null) {
        afterLargeWrite = true;
        ByteBuf data = target.data;
        window = data.slice(data.writerIndex(), (int) target.payloadMissingBytes).clear().retain();
        return window;
      }
      try {
        return allocator.ioBuffer(afterLargeWrite ? AFTER_LARGE_WRITE_BYTES : guess());
      } catch (OutOfMemoryError e) {
        // Netty would end the connection, and the arena keeps single pages in reserve.
        return allocator.ioBuffer(AFTER_LARGE_WRITE_BYTES);
      }
    }

    @Override
    @SuppressWarnings("FutureReturnValueIgnored") // The input has ended whatever comes of that.
    public void lastBytesRead(int bytes) {
      if (bytes < 0 && channel instanceof NioDomainSocketChannel portable) {
        // Netty would close this one kind of socket, with replies still owed on it.
        super.lastBytesRead(0);
        portable.shutdownInput();
        portable.pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        return;
      }
      super.lastBytesRead(bytes);
      if (bytes > 0) {
        receivedBytes += bytes;
        fullReads += bytes == attemptedBytesRead() ? 1 : 0;
        afterLargeWrite &= window != null;
      }
    }

    @Override
    public boolean continueReading(UncheckedBooleanSupplier maybeMoreData) {
      return adaptive.continueReading(maybeMoreData);
    }
  }
}
