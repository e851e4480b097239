package io.pagewell.internal.threads;

import java.io.IOException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Starts the jobs of one owner, and counts them so that the owner can close. */
public final class Jobs {
  private static final int SHUT = 1 << 30;

  /** Told once of a job's end, on any thread. It must not wait. */
  public interface Listener {
    void onEnd(@Nullable Throwable failure);
  }

  private final Loop loop;
  private final Supplier<IOException> refusal;
  private final Gate idle = new Gate();

  /** The jobs that have not ended, plus {@link #SHUT} once no more are taken. */
  private final AtomicInteger running = new AtomicInteger();

  /**
   * Makes an empty set.
   *
   * @param loop runs a job that is resumed by a thread which cannot run it
   * @param refusal what starting a job throws after {@link #shut}
   */
  public Jobs(Loop loop, Supplier<IOException> refusal) {
    this.loop = loop;
    this.refusal = refusal;
  }

  Loop loop() {
    return loop;
  }

  /** Runs a job on this thread, waits for its end and throws its failure. */
  public void run(Job job) throws IOException {
    Caller caller = new Caller();
    enter();
    Throwable failure;
    try {
      job.belongTo(this, caller, null);
      failure = caller.run(job);
    } finally {
      leave();
    }
    if (failure instanceof RuntimeException unchecked) {
      throw unchecked;
    } else if (failure instanceof Error error) {
      throw error;
    } else if (failure != null) {
      throw failure instanceof IOException checked ? checked : new IOException(failure);
    }
  }

  /** Starts a job on this thread. Unless this throws, the listener is told, perhaps at once. */
  public void start(Job job, Listener listener) throws IOException {
    enter();
    job.belongTo(this, null, listener);
    job.run();
  }

  void onEnd(Listener listener, @Nullable Throwable failure) {
    try {
      listener.onEnd(failure);
    } catch (RuntimeException | Error e) {
      Threads.report(e);
    } finally {
      leave();
    }
  }

  private void enter() throws IOException {
    if (running.incrementAndGet() >= SHUT) {
      leave();
      throw refusal.get();
    }
  }

  private void leave() {
    if (running.decrementAndGet() == SHUT) {
      idle.open();
    }
  }

  /** Takes no more jobs, and waits for those that run. To be called once. */
  public void shut() {
    if (running.addAndGet(SHUT) != SHUT) {
      idle.await();
    }
  }
}
