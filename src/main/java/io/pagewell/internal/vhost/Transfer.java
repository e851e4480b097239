package io.pagewell.internal.vhost;

import io.pagewell.BlockCache;
import io.pagewell.internal.export.Command;
import io.pagewell.internal.front.Segments;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A read or a write that is no hit. If its data lies in one piece, the cache works on the guest's
 * memory. Otherwise it goes through a bounce buffer, in chunks that share no page.
 */
final class Transfer extends Request {
  private static final int PAGE_BYTES = BlockCache.PAGE_BYTES;

  private final boolean write;
  private final long offsetBytes;
  private final Segments data;
  private final BounceBuffers buffers;
  private int doneBytes;
  private int chunkBytes;
  private @Nullable ByteBuffer bounce;

  /** The first page that is borrowed, or −1. */
  private int bouncePage = -1;

  Transfer(Virtqueue queue, boolean write, long offsetBytes) {
    super(queue, write ? Command.WRITE : Command.READ);
    this.write = write;
    this.offsetBytes = offsetBytes;
    data = queue.chain.data.copy();
    buffers = queue.worker.bounceBuffers(write);
  }

  @Override
  boolean startNext() {
    doneBytes += chunkBytes;
    int leftBytes = data.lengthBytes() - doneBytes;
    if (leftBytes == 0) {
      return false;
    } else if (data.count() == 1) {
      chunkBytes = leftBytes;
      start(data.slice(0), true);
    } else {
      chunkBytes = Math.min(leftBytes, Limits.CHUNK_BYTES - placeInPage());
      buffers.lend(this);
    }
    return true;
  }

  /** A buffer that starts at the same place in its page lets the store read straight into it. */
  private int placeInPage() {
    return (int) ((offsetBytes + doneBytes) % PAGE_BYTES);
  }

  int chunkPages() {
    return (placeInPage() + chunkBytes + PAGE_BYTES - 1) / PAGE_BYTES;
  }

  /** Goes on with these pages of the bounce buffers' memory. It never throws. */
  void onBuffer(ByteBuffer memory, int firstPage) {
    bouncePage = firstPage;
    try {
      bounce = memory.slice(firstPage * PAGE_BYTES + placeInPage(), chunkBytes);
      if (write) {
        data.gather(doneBytes, bounce);
      }
      start(bounce, false);
    } catch (RuntimeException | Error e) {
      onEnd(e);
    }
  }

  private void start(ByteBuffer buffer, boolean isGuests) {
    if (write) {
      disk.write(offsetBytes + doneBytes, buffer, durable, this);
    } else if (isGuests) {
      disk.readShared(offsetBytes + doneBytes, buffer, this);
    } else {
      disk.read(offsetBytes + doneBytes, buffer, this);
    }
  }

  @Override
  void afterCall(boolean succeeded) {
    if (bouncePage < 0) {
      return;
    }
    try {
      if (succeeded && !write && bounce != null) {
        data.scatter(doneBytes, bounce);
      }
    } finally {
      buffers.takeBack(bouncePage, chunkPages());
      bouncePage = -1;
    }
  }

  @Override
  int bytesForGuest() {
    return write ? 0 : data.lengthBytes();
  }
}
