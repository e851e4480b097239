package io.pagewell.internal.export;

import io.pagewell.BlockCache;
import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.internal.front.Disks;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** One cached disk under its name, with the clients that use it through any front end. */
public final class Export {
  private final String name;
  private final String backing;
  private final BlockCache cache;
  private final AsyncDisk disk;
  private final List<FrontEnd> frontEnds;
  private final Warnings warnings = new Warnings();

  /** One for each command, or none if nobody wants them. */
  private final List<Latencies> latencies;

  // This object's lock guards these two, and is never held while the store is waited for.
  private int clients;
  private boolean barred;

  private final Object growing = new Object();

  /** Held while it closes, and guards the two fields below. */
  private final Object closing = new Object();

  private boolean closed;
  private @Nullable IOException closeFailure;

  /**
   * Takes the cache and the front ends over.
   *
   * @param backing the store's path or URI, for people to read
   * @param timed whether front ends are to report how long each request took
   */
  public Export(
      String name, String backing, BlockCache cache, List<FrontEnd> frontEnds, boolean timed) {
    this.name = name;
    this.backing = backing;
    this.cache = cache;
    this.frontEnds = List.copyOf(frontEnds);
    disk = Disks.of(cache);
    latencies =
        timed ? Arrays.stream(Command.values()).map(each -> new Latencies()).toList() : List.of();
  }

  /** How a message names an export. */
  public static String describe(String name) {
    return name.isEmpty() ? "the unnamed export" : "export '" + name + "'";
  }

  /** A message with the export's name in front, if it has one. */
  public String label(String message) {
    return name.isEmpty() ? message : this + ": " + message;
  }

  /** Logs a warning about this export: one a second at most, so that it cannot drown others'. */
  public void warn(String message) {
    warnings.warn(label(message));
  }

  public String name() {
    return name;
  }

  public String backing() {
    return backing;
  }

  public BlockCache cache() {
    return cache;
  }

  public AsyncDisk disk() {
    return disk;
  }

  /** Whether a front end should read the clock and call {@link #onAnswered}. */
  public boolean isTimed() {
    return !latencies.isEmpty();
  }

  /** Notes the time from the arrival of a whole request until its reply was ready. */
  public void onAnswered(Command command, long nanos) {
    latencies(command).add(nanos);
  }

  /** Only for an export that {@linkplain #isTimed is timed}. */
  @SuppressWarnings("EnumOrdinal") // The list is made from the same enum.
  public Latencies latencies(Command command) {
    return latencies.get(command.ordinal());
  }

  /** A connection to the export. While there is one, the export cannot be detached. */
  public final class Client implements AutoCloseable {
    private boolean left;

    private Client() {}

    /** Any thread may call this, any number of times. It never waits. */
    @Override
    public void close() {
      synchronized (Export.this) {
        if (!left) {
          left = true;
          clients--;
          Export.this.notifyAll();
        }
      }
    }
  }

  /** Counts a new connection, or returns null if the export is being detached or closed. */
  public synchronized @Nullable Client tryJoin() {
    if (barred) {
      return null;
    }
    Client client = new Client();
    clients++;
    return client;
  }

  public synchronized int clients() {
    return clients;
  }

  /** Starts the export's own sockets, and returns a line for each. */
  public List<String> startFrontEnds() throws IOException {
    List<String> lines = new ArrayList<>();
    for (FrontEnd frontEnd : frontEnds) {
      lines.add(frontEnd.start(this));
    }
    return lines;
  }

  /** Makes the disk larger, durably, and tells those clients that can be told. */
  public void grow(long sizeBytes) throws IOException {
    // Alone, or the slower of two orders could shrink what the other has grown.
    synchronized (growing) {
      growAlone(sizeBytes);
    }
    cache.flush();
  }

  private void growAlone(long sizeBytes) throws IOException {
    if (sizeBytes < cache.sizeBytes()) {
      throw new IllegalArgumentException(
          (this + " has " + cache.sizeBytes() + " bytes, and shrinking it would lose data;")
              + " give a larger size");
    }
    if (sizeBytes > cache.sizeBytes()) {
      cache.setSize(sizeBytes);
      frontEnds.forEach(FrontEnd::onResized);
    }
  }

  /** Turns new clients away, unless some have not left within this time. */
  synchronized void barOnceUnused(long patienceMillis) throws IOException {
    awaitClients(patienceMillis);
    if (barred) {
      throw new IOException(this + " is being detached already; wait for that to end");
    }
    if (clients > 0) {
      String some =
          clients == 1 ? "1 client; disconnect it" : clients + " clients; disconnect them";
      throw new IOException(this + " is in use by " + some + " first");
    }
    barred = true;
  }

  synchronized void setBarred(boolean newBarred) {
    barred = newBarred;
  }

  private synchronized void awaitClients(long patienceMillis) {
    long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(patienceMillis);
    try {
      for (long left; clients > 0 && (left = deadline - System.nanoTime()) > 0; ) {
        TimeUnit.NANOSECONDS.timedWait(this, left);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /**
   * Closes the front ends, gives the other clients some time to leave, and closes the cache. A
   * second call waits for the first, and throws what that threw.
   *
   * @param writeBack false to give up the dirty pages
   */
  void close(long patienceMillis, boolean writeBack) throws IOException {
    synchronized (closing) {
      if (!closed) {
        closed = true;
        setBarred(true);
        Closeable ending = writeBack ? cache : cache::abandon;
        try (ending) {
          closeAll(frontEnds);
          awaitClients(patienceMillis);
        } catch (IOException e) {
          closeFailure = e;
        }
      }
      if (closeFailure != null) {
        throw closeFailure;
      }
    }
  }

  /** Closes each of them, whatever the others throw. */
  public static void closeAll(List<FrontEnd> frontEnds) throws IOException {
    if (!frontEnds.isEmpty()) {
      FrontEnd first = frontEnds.get(0);
      try (first) {
        closeAll(frontEnds.subList(1, frontEnds.size()));
      }
    }
  }

  @Override
  public String toString() {
    return describe(name);
  }
}
