package io.pagewell.testing;

import static org.junit.jupiter.api.Assertions.fail;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;

/** Work on a thread of its own, whose failure reaches the test. */
public final class Task {
  private static final int LIMIT_SECONDS = 120;

  private final CompletableFuture<Boolean> result = new CompletableFuture<>();
  private final Thread thread;

  public interface Body {
    void run() throws Exception;
  }

  public interface NumberedBody {
    void run(int number) throws Exception;
  }

  private Task(Body body) {
    thread =
        new Thread(
            () -> {
              try {
                body.run();
                result.complete(true);
              } catch (Exception | Error e) {
                result.completeExceptionally(e);
              }
            });
    thread.setDaemon(true);
  }

  public static Task start(Body body) {
    Task task = new Task(body);
    task.thread.start();
    return task;
  }

  /** Runs the body on several threads at once, and waits for them all. */
  public static void runAll(int threads, NumberedBody body) throws Exception {
    List<Task> tasks = new ArrayList<>();
    for (int i = 0; i < threads; i++) {
      int number = i;
      tasks.add(start(() -> body.run(number)));
    }
    for (Task task : tasks) {
      task.join();
    }
  }

  public static void await(String what, Callable<Boolean> condition) throws Exception {
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(LIMIT_SECONDS);
    while (!condition.call()) {
      if (System.nanoTime() > deadline) {
        fail("waited in vain until " + what);
      }
      Thread.sleep(2);
    }
  }

  /** Waits until the task is blocked, or has ended. */
  public Task awaitBlocked() throws Exception {
    await("a task blocks", () -> isDone() || thread.getState() == Thread.State.WAITING);
    return this;
  }

  public boolean isDone() {
    return result.isDone();
  }

  /** Waits for the end, and throws what the task threw. */
  public void join() throws Exception {
    try {
      result.get(LIMIT_SECONDS, TimeUnit.SECONDS);
    } catch (ExecutionException e) {
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw (Exception) e.getCause();
    }
  }
}
