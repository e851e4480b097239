package io.pagewell.internal.nbd;

import io.pagewell.internal.protocol.Nbd;
import io.pagewell.internal.threads.Daemons;
import io.pagewell.internal.threads.Lane;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The threads for requests that may wait. Those that change nothing have their own, so writers that
 * a slow device holds back cannot take them all. Reads need none, but are shared out here too.
 *
 * <p>Changes that overlap run in the order in which they arrived, on whatever connection. The
 * protocol does not ask for that. But a client that loses its connection sends its unanswered
 * writes again on a new one and then goes on, and an old copy must not land on top of the newer
 * data.
 */
final class Workers {
  private static final int READ_THREADS = 128;
  private static final int WRITE_THREADS = 64;

  /** A connection can have this part of each pool, so it never starves the others. */
  private static final int SHARES = 4;

  /** The two lanes bound it, and the server's limits bound their queues. */
  private final Executor pool = Daemons.pool("pagewell-nbd-worker");

  private final Lane readers = new Lane(this::start, READ_THREADS);
  private final Lane writers = new Lane(this::start, WRITE_THREADS);

  /** Changes that are waiting or running, oldest first. Guarded by this. */
  private final List<Change> changes = new ArrayList<>();

  private volatile boolean hasChanges;
  private volatile boolean stopped;
  private final AtomicInteger abandonedConnections = new AtomicInteger();

  private static final class Change {
    final Request request;
    final Runnable task;
    final Lane lane;
    final List<Change> waiting = new ArrayList<>(0);

    Change(Request request, Runnable task, Lane lane) {
      this.request = request;
      this.lane = lane;
      this.task = task;
    }
  }

  private void start(Runnable task) {
    if (!stopped) {
      pool.execute(task);
    }
  }

  /**
   * Drops what has not started. A request that is stuck on the device ends when the cache closes.
   */
  void stop() {
    stopped = true;
  }

  Client newClient() {
    return new Client();
  }

  /** Those that have closed with work left here. They still count against the limit. */
  int abandonedConnections() {
    return abandonedConnections.get();
  }

  /** The workers as one connection has them. Only its event loop calls this. */
  final class Client {
    private final Lane reads = new Lane(readers, READ_THREADS / SHARES);
    private final Lane writes = new Lane(writers, WRITE_THREADS / SHARES);
    private final Queue<Runnable> waitingReads = new ArrayDeque<>();
    private int startedReads;
    private int outstanding;
    private boolean abandoned;

    /** Whether the request may run at once, on the caller's thread. */
    boolean mayOvertake(Request request) {
      if (!hasChanges || !request.changesData()) {
        return true;
      }
      synchronized (Workers.this) {
        return lastOverlapping(request, changes.size()) < 0;
      }
    }

    void submit(Request request, Runnable task) {
      outstanding++;
      if (!request.changesData()) {
        (request.type == Nbd.CMD_FLUSH ? writes : reads).execute(task);
        return;
      }
      synchronized (Workers.this) {
        Change change = new Change(request, task, writes);
        changes.add(change);
        hasChanges = true;
        startOrWait(change, changes.size() - 1);
      }
    }

    /** Runs a task that starts a read in the cache, as soon as the connection's share allows. */
    void submitRead(Runnable start) {
      outstanding++;
      waitingReads.add(start);
      startReads();
    }

    /** Comes with {@link #onDone}, and never from within a start. */
    void onReadDone() {
      startedReads--;
      startReads();
    }

    private void startReads() {
      while (startedReads < READ_THREADS / SHARES && !waitingReads.isEmpty()) {
        startedReads++;
        waitingReads.remove().run();
      }
    }

    void onDone() {
      if (--outstanding == 0 && abandoned) {
        abandonedConnections.decrementAndGet();
      }
    }

    void onClosed() {
      abandoned = outstanding > 0;
      if (abandoned) {
        abandonedConnections.incrementAndGet();
      }
    }
  }

  private void startOrWait(Change change, int index) {
    int blocker = lastOverlapping(change.request, index);
    if (blocker >= 0) {
      changes.get(blocker).waiting.add(change);
    } else {
      change.lane.execute(() -> run(change));
    }
  }

  private int lastOverlapping(Request request, int endIndex) {
    int i = endIndex - 1;
    while (i >= 0 && !changes.get(i).request.overlaps(request)) {
      i--;
    }
    return i;
  }

  private void run(Change change) {
    try {
      change.task.run();
    } finally {
      synchronized (this) {
        changes.remove(change);
        hasChanges = !changes.isEmpty();
        for (Change next : change.waiting) {
          startOrWait(next, changes.indexOf(next));
        }
      }
    }
  }
}
