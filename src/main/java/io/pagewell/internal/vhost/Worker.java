package io.pagewell.internal.vhost;

import io.pagewell.internal.os.Handle;
import io.pagewell.internal.os.Poller;
import io.pagewell.internal.os.ThreadRing;
import io.pagewell.internal.threads.Task;
import io.pagewell.internal.threads.TaskQueue;
import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A thread that serves some of a guest's queues. It has an io_uring of its own, so a miss on a
 * local image never changes threads.
 */
final class Worker implements AutoCloseable {
  private static final long WINDOW_NANOS = 50_000;

  /** A read from a local SSD ends within this. */
  private static final long TRANSFER_WINDOW_NANOS = 250_000;

  /** With one processor, polling would only keep the guest from running. */
  private static final boolean MAY_POLL = Runtime.getRuntime().availableProcessors() > 1;

  private final Consumer<Throwable> connectionFailure;
  private final BounceBuffers forReads = new BounceBuffers();

  /** Apart from the reads', so that writes which a slow store holds back never hold reads up. */
  private final BounceBuffers forWrites = new BounceBuffers();

  private final Poller poller;
  private final Thread thread;

  /** It is its own lock. */
  private final TaskQueue<Task> posted = new TaskQueue<>();

  private volatile boolean hasPosts;
  private volatile boolean asleep;
  private volatile boolean closed;

  // Only its own thread touches the rest.
  private final List<Virtqueue> queues = new ArrayList<>(Limits.QUEUES);
  private final Patience forRequests = new Patience(MAY_POLL ? WINDOW_NANOS : 0);
  private final Patience forTransfers = new Patience(MAY_POLL ? TRANSFER_WINDOW_NANOS : 0);
  private @Nullable ThreadRing ring;
  private int pending;
  private int turns;

  /** The consumer is told, on the worker's thread, why the connection must be closed. */
  Worker(Consumer<Throwable> connectionFailure) throws IOException {
    this.connectionFailure = connectionFailure;
    poller = new Poller();
    try {
      thread = Threads.start("pagewell-vhost-queues", this::run);
    } catch (IOException e) {
      poller.close();
      throw e;
    }
  }

  // For the session's thread

  void start(Virtqueue queue, Handle kick) throws IOException {
    Task start =
        taskOf(
            () -> {
              queues.add(queue);
              // The last server may have answered a request and died before it could say so.
              queue.interrupt();
            });
    poller.watch(kick);
    post(start);
  }

  /** Has a queue take no more requests. It ends once it has answered those it took. */
  void stop(Virtqueue queue, Handle kick) {
    post(taskOf(queue::stopTaking));
    poller.forget(kick);
  }

  private static Task taskOf(Runnable action) {
    return new Task() {
      @Override
      public void run() {
        action.run();
      }
    };
  }

  /** All its queues must have stopped. */
  @Override
  public void close() {
    closed = true;
    poller.wake();
    Threads.join(thread);
    poller.close();
    forReads.discard();
    forWrites.discard();
  }

  /** Has the worker run a task. Any thread may call this, and it never waits or throws. */
  void post(Task task) {
    synchronized (posted) {
      posted.add(task);
      hasPosts = true;
    }
    if (asleep) {
      poller.wake();
    }
  }

  // For its queues

  BounceBuffers bounceBuffers(boolean write) {
    return write ? forWrites : forReads;
  }

  boolean hasRoom() {
    return pending < Limits.REQUESTS_PER_WORKER;
  }

  void countPending(int change) {
    pending += change;
  }

  void failConnection(Throwable cause) {
    connectionFailure.accept(cause);
  }

  // Its own thread

  private void run() {
    Threads.runGuarded(() -> ring = poller.attachRing());
    while (!closed) {
      try {
        work();
      } catch (RuntimeException | Error e) {
        for (int i = 0; i < queues.size(); i++) {
          queues.get(i).breakDown(e);
        }
      }
    }
    if (ring != null) {
      ring.close();
    }
  }

  private void work() {
    while (!closed) {
      if (!turn()) {
        rest();
      }
    }
  }

  /** Returns whether there was anything to do. */
  private boolean turn() {
    boolean worked = hasPosts;
    for (Task task; hasPosts && (task = nextPosted()) != null; ) {
      task.run();
    }
    // Each queue in turn goes first, so that none can keep all the room for itself.
    int count = queues.size();
    turns = turns + 1 < count ? turns + 1 : 0;
    for (int i = turns; i < turns + count; i++) {
      worked |= queues.get(i < count ? i : i - count).serve();
    }
    for (int i = count - 1; i >= 0; i--) {
      if (queues.get(i).hasStopped()) {
        queues.remove(i).end();
      }
    }
    return (ring != null && ring.turn()) || worked;
  }

  private @Nullable Task nextPosted() {
    synchronized (posted) {
      Task task = posted.poll();
      if (posted.isEmpty()) {
        hasPosts = false;
      }
      return task;
    }
  }

  private void rest() {
    Patience patience = ring != null && ring.inFlight() > 0 ? forTransfers : forRequests;
    long idleSinceNanos = System.nanoTime();
    while (System.nanoTime() - idleSinceNanos < patience.nanos()) {
      Thread.onSpinWait();
      if (turn()) {
        patience.onFound();
        return;
      }
    }
    sleep();
    patience.onWoken(System.nanoTime() - idleSinceNanos);
  }

  private void sleep() {
    // First the flag, then the last look at the posts. A poster does the reverse.
    asleep = true;
    boolean maySleep = !hasPosts && (ring == null || ring.prepareToSleep());
    for (int i = 0; i < queues.size() && maySleep; i++) {
      maySleep = queues.get(i).prepareToSleep();
    }
    if (maySleep) {
      poller.await(Poller.FOR_EVER);
    }
    asleep = false;
    if (ring != null) {
      ring.stopSignalling();
    }
    for (int i = 0; i < queues.size(); i++) {
      queues.get(i).onWaking();
    }
  }
}
