package io.pagewell.internal.os;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * Lets a thread sleep until something new happens on any of several descriptors. It does not say on
 * which, so the thread looks at all of its work after each wait.
 *
 * <p>It is an edge-triggered epoll. Each event is reported once, so an eventfd never has to be
 * read, and another process that shares one cannot make the thread block on it.
 */
public final class Poller implements AutoCloseable {
  public static final int FOR_EVER = -1;

  private static final int EPOLL_CTL_ADD = 1;
  private static final int EPOLL_CTL_DEL = 2;
  private static final int EPOLLIN_EPOLLET = 1 | 1 << 31;

  /** The larger of the sizes that struct epoll_event has on the supported processors. */
  private static final int EVENT_BYTES = 16;

  private static final int EVENTS_AT_ONCE = 64;
  private static final byte[] ON_NEW_INPUT =
      ByteBuffer.allocate(EVENT_BYTES)
          .order(ByteOrder.nativeOrder())
          .putInt(0, EPOLLIN_EPOLLET)
          .array();

  private final ByteBuffer events = ByteBuffer.allocateDirect(EVENTS_AT_ONCE * EVENT_BYTES);
  private final long eventsAddress;
  private final Ipc ipc;
  private final Handle epoll;

  /** Guarded by this, so that a late {@link #wake} never signals a number that has been reused. */
  private final Handle alarm;

  public Poller() throws IOException {
    ipc = Ipc.get();
    eventsAddress = Descriptor.addressOf(events);
    epoll = Handle.from(ipc, () -> ipc.calls.epollCreate(Ipc.CLOSE_ON_EXEC));
    Handle counter = null;
    try {
      counter = Handle.eventCounter();
      watch(counter);
    } catch (IOException e) {
      epoll.close();
      if (counter != null) {
        counter.close();
      }
      throw e;
    }
    alarm = counter;
  }

  /** Any thread may call this. Input that is there already counts as new. */
  public void watch(Handle source) throws ErrnoException {
    ipc.libc.call(
        () -> ipc.calls.epollControl(epoll.number(), EPOLL_CTL_ADD, source.number(), ON_NEW_INPUT));
  }

  /**
   * To be called before a descriptor that another process shares is closed, or it stays watched.
   */
  public void forget(Handle source) {
    ipc.calls.epollControl(epoll.number(), EPOLL_CTL_DEL, source.number(), ON_NEW_INPUT);
  }

  /** It allocates nothing, and may return early. */
  public void await(int timeoutMillis) {
    ipc.calls.epollWait(epoll.number(), eventsAddress, EVENTS_AT_ONCE, timeoutMillis);
  }

  /** Ends the present wait, or the next. Any thread may call this, even after close. */
  public synchronized void wake() {
    alarm.signal();
  }

  /** Gives the calling thread a ring whose transfers end a wait; see {@link ThreadRing#attach}. */
  public @Nullable ThreadRing attachRing() {
    return ThreadRing.attach(alarm.number());
  }

  @Override
  public synchronized void close() {
    alarm.close();
    epoll.close();
  }
}
