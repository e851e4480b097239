package io.pagewell.internal.nbd;

import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.EventLoop;
import io.netty.channel.SingleThreadEventLoop;
import io.netty.channel.epoll.EpollEventLoop;
import io.netty.channel.epoll.EpollEventLoopGroup;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.channel.unix.FileDescriptor;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.SingleThreadEventExecutor;
import io.pagewell.internal.os.ThreadRing;
import io.pagewell.internal.threads.Shortage;
import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.logging.Logger;

/**
 * The server's only threads. Netty would start each with its first connection, when the system may
 * have none left to give, so all start here. They are of Netty's own class, whose thread-locals are
 * faster.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Netty needs another thread to complete these.
final class EventLoops {
  private static final int MAX_LOOPS = 16;
  private static final long STOP_SECONDS = 5;
  private static final long RECOVERY_PAUSE_NANOS = 10_000_000;

  /** Netty starts a thread to announce a loop's end to nobody, and would log a refusal here. */
  private static final Logger UNHEARD_ANNOUNCEMENTS =
      Logger.getLogger("io.netty.util.concurrent.DefaultPromise.rejectedExecution");

  private final List<EventLoop> loops = new ArrayList<>();
  private int turn;

  /** Starts a loop for each processor, or as many as the system allows. */
  EventLoops(boolean epoll) throws IOException {
    UNHEARD_ANNOUNCEMENTS.setFilter(unused -> false);
    int wanted = Math.min(MAX_LOOPS, Runtime.getRuntime().availableProcessors());
    ThreadFactory threads = new DefaultThreadFactory("pagewell-nbd", true);
    while (loops.size() < wanted) {
      try {
        loops.add(epoll ? startEpoll(threads, wanted > 1) : startPortable(threads));
      } catch (OutOfMemoryError | IllegalStateException | ChannelException e) {
        Shortage shortage =
            e instanceof OutOfMemoryError error ? Shortage.of(error) : Shortage.DESCRIPTORS;
        if (loops.isEmpty()) {
          throw new IOException("cannot start the server: " + shortage.advice(), e);
        }
        Log.shortOf(shortage);
        break;
      }
    }
  }

  private static EventLoop startPortable(ThreadFactory threads) {
    EventLoop loop = new NioEventLoopGroup(1, threads).next();
    loop.execute(() -> outliveErrors(loop));
    return loop;
  }

  private static EventLoop startEpoll(ThreadFactory threads, boolean mayPoll) {
    Polling polling = new Polling(System::nanoTime, mayPoll);
    EpollEventLoop loop =
        (EpollEventLoop) new EpollEventLoopGroup(1, threads, () -> polling).next();
    loop.execute(() -> attachRing(loop, polling));
    loop.execute(() -> outliveErrors(loop));
    return loop;
  }

  /** Without a ring of the loop's own, a local store hands its transfers to another thread. */
  private static void attachRing(EpollEventLoop loop, Polling polling) {
    try {
      Field wakeUp = EpollEventLoop.class.getDeclaredField("eventFd");
      wakeUp.setAccessible(true);
      ThreadRing ring = ThreadRing.attach(((FileDescriptor) wakeUp.get(loop)).intValue());
      if (ring != null) {
        polling.drive(ring);
        loop.addShutdownHook(ring::close);
      }
    } catch (ReflectiveOperationException | RuntimeException e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "the event loop has no io_uring: " + e);
    }
  }

  /**
   * Netty ends a loop at any error, even a moment's lack of heap, and lets no subclass catch that.
   * So the loop's first task runs the loop itself, and enters it again after such an error.
   */
  private static void outliveErrors(EventLoop loop) {
    MethodHandle body;
    try {
      Method run = SingleThreadEventExecutor.class.getDeclaredMethod("run");
      run.setAccessible(true);
      body = MethodHandles.lookup().unreflect(run).bindTo(loop);
    } catch (ReflectiveOperationException | RuntimeException e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "the event loop is unguarded: " + e);
      return;
    }
    for (boolean recovering = false; ; recovering = true) {
      try {
        if (recovering) {
          LockSupport.parkNanos(RECOVERY_PAUSE_NANOS);
          renewEvents((SingleThreadEventLoop) loop);
        }
        body.invokeExact();
        return;
      } catch (OutOfMemoryError e) {
        Log.shortOf(Shortage.HEAP);
      } catch (Throwable e) {
        Threads.runGuarded(() -> Log.warn("an event loop goes on after " + e));
      }
    }
  }

  /**
   * Epoll reports an event once, and an error drops those that the loop had not come to. Any change
   * to a socket's interests has it report again.
   */
  private static void renewEvents(SingleThreadEventLoop loop) {
    List<Channel> channels = new ArrayList<>();
    for (Iterator<Channel> each = loop.registeredChannelsIterator(); each.hasNext(); ) {
      channels.add(each.next());
    }
    for (Channel channel : channels) {
      boolean reading = channel.config().isAutoRead();
      try {
        channel.config().setAutoRead(!reading);
      } finally {
        channel.config().setAutoRead(reading);
      }
    }
  }

  /** Each loop in turn. One thread at a time may call this. */
  EventLoop next() {
    turn = (turn + 1) % loops.size();
    return loops.get(turn);
  }

  /**
   * As {@link #next}, of the loops that have the fewest of these connections. Turns alone would put
   * two lasting clients on one loop whenever brief ones came between them.
   */
  EventLoop leastBusy(Collection<Channel> connections) {
    int[] counts = new int[loops.size()];
    connections.forEach(each -> counts[loops.indexOf(each.eventLoop())]++);
    int fewest = Arrays.stream(counts).min().orElse(0);
    EventLoop loop = next();
    while (counts[turn] > fewest) {
      loop = next();
    }
    return loop;
  }

  /** A loop ends once the transfers on its ring have. One that is stuck on them is left behind. */
  void stop() {
    loops.forEach(loop -> loop.shutdownGracefully(0, 1, TimeUnit.SECONDS));
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(STOP_SECONDS);
    try {
      for (EventLoop loop : loops) {
        loop.awaitTermination(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
