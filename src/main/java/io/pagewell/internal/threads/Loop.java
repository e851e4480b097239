package io.pagewell.internal.threads;

import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One standing thread for a cache's background work: alarms, jobs that no other thread can run, and
 * users' actions. An action may wait for anything, and {@link Relay} keeps the loop going when it
 * does.
 */
public final class Loop {
  private static final long LONGEST_SLEEP_NANOS = TimeUnit.HOURS.toNanos(1);

  private final Relay relay;
  private final Wakeup wakeup = new Wakeup();
  private final Gate ended = new Gate();
  private final Alarms alarms = new Alarms();
  private volatile boolean stopping;

  // Guarded by this.
  private final TaskQueue<Task> jobs = new TaskQueue<>();
  private final TaskQueue<Task> asides = new TaskQueue<>();
  private final TaskQueue<Task> rung = new TaskQueue<>();

  /** Nothing runs until {@link #start}. */
  public Loop(String name) {
    relay = new Relay(name, this::run);
  }

  public void start() throws IOException {
    relay.start();
  }

  void post(Task job) {
    synchronized (this) {
      jobs.add(job);
    }
    wakeup.wake();
  }

  /** Has a task that may wait run soon, with nothing held: on this thread if it is a store's. */
  public void runAside(Task task) {
    if (!Relay.tryDefer(task)) {
      synchronized (this) {
        asides.add(task);
      }
      wakeup.wake();
    }
  }

  /** Adds an alarm that is not set. Its action runs on the loop, and must not wait. */
  public Alarm newAlarm(Runnable action) {
    Alarm alarm = new Alarm(action);
    alarms.makeRoom();
    return alarm;
  }

  private void run() {
    while (true) {
      boolean last = stopping;
      Task alarm = poll(rung);
      if (alarm != null) {
        Threads.runGuarded(alarm);
      }
      long sleepNanos = alarms.ringDue(LONGEST_SLEEP_NANOS);
      Task job = poll(jobs);
      if (job != null) {
        Threads.runGuarded(job);
      }
      Task aside = poll(asides);
      if (aside != null) {
        relay.defer(aside);
      }
      if (!relay.runDeferred()) {
        return;
      }
      if (job == null && aside == null) {
        if (last) {
          break;
        } else if (alarm == null) {
          wakeup.sleep(relay.hasDeferred() ? Math.min(sleepNanos, Relay.RETRY_NANOS) : sleepNanos);
        }
      }
    }
    relay.stop();
    ended.open();
  }

  private synchronized @Nullable Task poll(TaskQueue<Task> queue) {
    return queue.poll();
  }

  /** Runs what is left, and waits for the threads to end, but for those in a user's action. */
  public void stop() {
    stopping = true;
    wakeup.wake();
    ended.await();
    relay.awaitThreads();
  }

  /** Runs an action on the loop, when asked. Any thread may ask, and that allocates nothing. */
  public final class Alarm extends Task {
    private final Runnable action;
    private volatile boolean queued;

    // These belong to the loop's Alarms.
    volatile boolean retired;
    int place = Alarms.NOT_SET;
    long dueNanos;

    private Alarm(Runnable action) {
      this.action = action;
    }

    /** Has the action run soon. Calls that come before it starts share one run. */
    public void ring() {
      if (!queued) {
        synchronized (Loop.this) {
          if (!queued) {
            queued = true;
            rung.add(this);
          }
        }
        wakeup.wake();
      }
    }

    /** For the action itself: has it run again after this time at the latest. */
    public void ringIn(long nanos) {
      alarms.set(this, System.nanoTime() + nanos);
    }

    /** For the action itself: takes back {@link #ringIn}. */
    public void unset() {
      alarms.unset(this);
    }

    /** Ends the alarm for good, so that the loop lets go of its action. A run may be under way. */
    public void retire() {
      alarms.retire(this);
    }

    /** Only the loop calls this. */
    @Override
    public void run() {
      queued = false;
      unset();
      if (!retired) {
        action.run();
      }
    }
  }
}
