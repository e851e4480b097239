package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

class BuffersTest {
  private static final int MIB = 1 << 20;

  private final Arena arena = new Arena(4 * MIB);
  private final Buffers buffers = new Buffers(arena);

  BuffersTest() throws IOException {}

  @Test
  void largeDataLiesInItsPageAsItDoesOnTheDisk() {
    for (long offset : new long[] {0, 5, 512, 4095, (1L << 40) + 28}) {
      ByteBuf reply = buffers.forTransfer(28, offset, 64 << 10).writeZero(28);
      ByteBuffer data = reply.nioBuffer(reply.writerIndex(), 64 << 10);
      assertThat(data.alignmentOffset(0, PAGE)).isEqualTo(offset % PAGE);
      reply.release();
    }
    assertThat(arena.tryTake(3 * MIB)).as("all of it is free again").isNotNull();
  }

  @Test
  void aFullArenaStillHasSinglePagesAndThePoolStandsIn() {
    ByteBuffer first = arena.tryTake(MIB);
    arena.tryTake(2 * MIB).put(0, (byte) 2);
    first.put(0, (byte) 1);
    assertThat(arena.tryTake(PAGE + 1)).isNull();
    assertThat(arena.tryTake(PAGE)).isNotNull();
    assertThat(buffers.forTransfer(0, 0, MIB).writeZero(MIB).release()).isTrue();

    arena.give(first);
    assertThat(arena.tryTake(MIB + 1)).isNull();
    assertThat(arena.tryTake(MIB).get(0)).as("the same block").isOne();
  }
}
