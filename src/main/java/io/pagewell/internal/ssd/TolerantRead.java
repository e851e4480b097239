package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;
import java.nio.ByteBuffer;
import java.util.function.IntConsumer;

/** Reads blocks for recovery. One that cannot be read is reported, and left as zeroes. */
final class TolerantRead extends Job {
  private final Medium medium;
  private final long firstBlock;
  private final ByteBuffer buffer;
  private final IntConsumer onUnreadable;

  /** The consumer gets the block's place in the buffer, on any thread. */
  TolerantRead(Medium medium, long firstBlock, ByteBuffer buffer, IntConsumer onUnreadable) {
    this.medium = medium;
    this.firstBlock = firstBlock;
    this.buffer = buffer;
    this.onUnreadable = onUnreadable;
  }

  @Override
  protected void begin() {
    afterChildrenAnyway(this::narrowDown);
    call(medium.read(firstBlock, buffer));
  }

  private void narrowDown() {
    if (failure() == null) {
      return;
    }
    clearFailure();
    int blocks = Blocks.count(buffer);
    if (blocks == 1) {
      Blocks.zero(buffer, 0);
      onUnreadable.accept(0);
    } else {
      spawn(part(0, blocks / 2));
      spawn(part(blocks / 2, blocks - blocks / 2));
    }
  }

  private Job part(int first, int blocks) {
    return new TolerantRead(
        medium,
        firstBlock + first,
        Blocks.slice(buffer, first, blocks),
        block -> onUnreadable.accept(first + block));
  }
}
