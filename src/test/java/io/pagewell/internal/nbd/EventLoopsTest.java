package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.pagewell.device.BlockDevice;
import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Images;
import io.pagewell.internal.device.Transfer;
import io.pagewell.testing.Data;
import io.pagewell.testing.Task;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class EventLoopsTest {
  @TempDir Path folder;

  private record Call(
      Kind kind, long offsetBytes, ByteBuffer buffer, CompletableFuture<Thread> ender)
      implements Transfer {
    Call(Kind kind, int bytes) {
      this(kind, 0, aligned(bytes), new CompletableFuture<>());
    }

    private static ByteBuffer aligned(int bytes) {
      return ByteBuffer.allocateDirect(bytes + 2 * PAGE).alignedSlice(PAGE).slice(0, bytes);
    }

    @Override
    public void end(int countBytes, Throwable failure) {
      ender.complete(failure == null ? Thread.currentThread() : null);
    }

    @Override
    public void handBack() {
      ender.complete(null);
    }
  }

  @Test
  void aLoopEndsItsOwnTransfersAsleepOrStoppingAndThenRests() throws Exception {
    assumeTrue(Epoll.isAvailable(), "needs epoll");
    Path image = Files.write(folder.resolve("disk.img"), Data.random(1, 4 << 20));
    EventLoops loops = new EventLoops(true);
    try (BlockDevice opened = Images.open(image, false, true)) {
      Call probe = new Call(Transfer.Kind.SYNC, 0);
      assumeTrue(opened instanceof AsyncDevice async && async.tryStart(probe), "needs io_uring");
      probe.ender.get(60, TimeUnit.SECONDS);
      AsyncDevice device = (AsyncDevice) opened;
      EventLoop loop = loops.next();
      Thread thread = loop.submit(Thread::currentThread).get();

      // The small reads end while the loop polls, and the large ones after it has gone to sleep.
      for (int i = 0; i < 200; i++) {
        Call read = new Call(Transfer.Kind.READ, i % 20 == 0 ? 4 << 20 : PAGE);
        loop.execute(() -> device.tryStart(read));
        assertThat(read.ender.get(60, TimeUnit.SECONDS)).isSameAs(thread);
      }
      Task.await("the loop rests", () -> isResting(thread));

      Call last = new Call(Transfer.Kind.READ, 4 << 20);
      loop.execute(() -> device.tryStart(last));
      loops.stop();
      assertThat(last.ender.get(60, TimeUnit.SECONDS)).isSameAs(thread);
    } finally {
      loops.stop();
    }
  }

  @Test
  void aNewConnectionGoesToTheLoopThatHasNone() throws Exception {
    assumeTrue(Runtime.getRuntime().availableProcessors() > 1, "needs two processors");
    EventLoops loops = new EventLoops(false);
    try {
      Channel lasting = new NioSocketChannel();
      loops.next().register(lasting).sync();
      for (int i = 0; i < 20; i++) {
        assertThat((Object) loops.leastBusy(List.of(lasting))).isNotSameAs(lasting.eventLoop());
      }
    } finally {
      loops.stop();
    }
  }

  private static boolean isResting(Thread thread) throws InterruptedException {
    long before = ManagementFactory.getThreadMXBean().getThreadCpuTime(thread.getId());
    Thread.sleep(100);
    return ManagementFactory.getThreadMXBean().getThreadCpuTime(thread.getId()) == before;
  }
}
