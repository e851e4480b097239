package io.pagewell.internal.nbd;

import io.netty.buffer.AbstractByteBufAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.UnpooledDirectByteBuf;
import io.netty.buffer.UnpooledHeapByteBuf;
import io.pagewell.BlockCache;
import io.pagewell.internal.threads.Shortage;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The server's buffers. Large ones come from the {@link Arena}, and small ones from Netty's pool,
 * which needs no lock for them. Each stands in for the other when that has no room.
 */
final class Buffers extends AbstractByteBufAllocator {
  /** From this size on, a copy costs more than the extra page or system call that avoids it. */
  static final int LARGE_BYTES = 64 << 10;

  private static final int PAGE_BYTES = BlockCache.PAGE_BYTES;

  /** The JVM collects garbage and sleeps for half a second before each refusal. */
  private static final long REST_AFTER_REFUSAL_NANOS = TimeUnit.SECONDS.toNanos(30);

  private static final int POOLS = Math.min(4, Runtime.getRuntime().availableProcessors());

  /** In chunks of 4 MiB. */
  private static final PooledByteBufAllocator POOL =
      new PooledByteBufAllocator(true, 0, POOLS, 8192, 9, 256, 64, false);

  private final Arena arena;

  /** The pool's last refusal, while the pool is left alone because of it. */
  private volatile @Nullable Long refusedNanos;

  Buffers(Arena arena) {
    super(true);
    this.arena = arena;
  }

  /**
   * An empty buffer for a header and the data behind it. Large data lies at the same place in a
   * page as its offset on the disk, so the store can transfer it without a copy.
   */
  ByteBuf forTransfer(int headerBytes, long offsetBytes, int lengthBytes) {
    if (lengthBytes < LARGE_BYTES) {
      return directBuffer(headerBytes + lengthBytes, headerBytes + lengthBytes);
    }
    int start = Math.floorMod(offsetBytes - headerBytes, PAGE_BYTES);
    int end = start + headerBytes + lengthBytes;
    return directBuffer(end, end).setIndex(start, start);
  }

  @Override
  protected ByteBuf newDirectBuffer(int bytes, int maxBytes) {
    boolean poolRests = poolRests();
    if (bytes >= LARGE_BYTES || poolRests) {
      try {
        return new Block(this, bytes, maxBytes);
      } catch (NoRoom e) {
        if (poolRests) {
          throw e;
        }
      }
    }
    try {
      return POOL.directBuffer(bytes, maxBytes);
    } catch (OutOfMemoryError e) {
      Shortage shortage = Shortage.of(e);
      Log.shortOf(shortage);
      if (shortage == Shortage.DIRECT_MEMORY) {
        refusedNanos = System.nanoTime();
      }
      return new Block(this, bytes, maxBytes);
    }
  }

  private boolean poolRests() {
    Long refused = refusedNanos;
    return refused != null && System.nanoTime() - refused < REST_AFTER_REFUSAL_NANOS;
  }

  @Override
  protected ByteBuf newHeapBuffer(int bytes, int maxBytes) {
    return new UnpooledHeapByteBuf(this, bytes, maxBytes);
  }

  @Override
  public boolean isDirectBufferPooled() {
    return true;
  }

  /** A buffer in the arena. It has no fields, since Netty's constructor does the allocating. */
  private static final class Block extends UnpooledDirectByteBuf {
    Block(Buffers buffers, int bytes, int maxBytes) {
      super(buffers, bytes, maxBytes);
    }

    @Override
    protected ByteBuffer allocateDirect(int bytes) {
      ByteBuffer block = ((Buffers) alloc()).arena.tryTake(bytes);
      if (block == null) {
        throw new NoRoom();
      }
      return block;
    }

    @Override
    protected void freeDirect(ByteBuffer block) {
      ((Buffers) alloc()).arena.give(block);
    }
  }

  private static final class NoRoom extends OutOfMemoryError {
    NoRoom() {
      super("no direct memory is left for requests");
    }
  }
}
