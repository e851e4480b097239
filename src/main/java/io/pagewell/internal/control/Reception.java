package io.pagewell.internal.control;

import io.pagewell.internal.threads.Shortage;
import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Accepts a listener's clients until the listener is closed. Each gets a thread, so that a slow one
 * holds up no other. When no thread can be had, the accepting thread serves them one by one.
 */
final class Reception {
  private static final int CONNECTIONS = 32;
  private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  interface Service {
    /**
     * Talks to one client. The socket is closed afterwards.
     *
     * @param makeRoom has this client no longer count against the limit on connections
     */
    void serve(TimedSocket client, Runnable makeRoom) throws IOException;
  }

  private final String name;
  private final ServerSocketChannel listener;
  private final Service service;
  private final Semaphore connections = new Semaphore(CONNECTIONS);

  private Reception(String name, ServerSocketChannel listener, Service service) {
    this.name = name;
    this.listener = listener;
    this.service = service;
  }

  static void start(String name, ServerSocketChannel listener, Service service) throws IOException {
    Threads.start(name, new Reception(name, listener, service)::acceptAll);
  }

  private void acceptAll() {
    while (listener.isOpen()) {
      try {
        acceptOne();
      } catch (IOException e) {
        pause(Shortage.DESCRIPTORS);
      } catch (OutOfMemoryError e) {
        pause(Shortage.HEAP);
      }
    }
  }

  /** A client that could not be accepted stays in the kernel's queue, so a retry would spin. */
  private void pause(Shortage shortage) {
    if (listener.isOpen()) {
      shortage.warn();
      LockSupport.parkNanos(PAUSE_NANOS);
    }
  }

  private void acceptOne() throws IOException {
    SocketChannel client = listener.accept();
    Runnable visit;
    try {
      Place place = new Place();
      Runnable serve = () -> serve(client, place);
      visit = () -> Threads.runGuarded(serve);
      connections.acquireUninterruptibly();
    } catch (OutOfMemoryError e) {
      client.close();
      throw e;
    }
    if (Threads.tryStart(name, visit) == null) {
      visit.run();
    }
  }

  private void serve(SocketChannel client, Place place) {
    try (client) {
      service.serve(new TimedSocket(client), place);
    } catch (IOException e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "a client of " + name + " left: " + e);
    } finally {
      place.run();
    }
  }

  /** A client's place among the connections, which running it gives up. */
  private final class Place implements Runnable {
    private boolean givenUp;

    @Override
    public void run() {
      if (!givenUp) {
        givenUp = true;
        connections.release();
      }
    }
  }
}
