package io.pagewell;

import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.internal.threads.Loop;
import io.pagewell.internal.threads.Task;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The future of a request that does not wait. Completing it runs the user's actions, which may wait
 * for anything, so that is kept out of the job that ends the request.
 */
final class Promise extends Task implements AsyncDisk.Listener {
  private static final int STARTING = 0;
  private static final int HANDED_OUT = 1;
  private static final int ENDED = 2;

  private final CompletableFuture<@Nullable Void> future = new CompletableFuture<>();
  private final AtomicInteger state = new AtomicInteger(STARTING);
  private final Loop loop;

  /** Its position moves to its limit if the request succeeds. */
  private final @Nullable ByteBuffer buffer;

  private @Nullable Throwable failure;

  Promise(Loop loop, @Nullable ByteBuffer buffer) {
    this.loop = loop;
    this.buffer = buffer;
  }

  /** To be called once the request has started. One that has ended already has no actions yet. */
  CompletableFuture<@Nullable Void> handOut() {
    if (!state.compareAndSet(STARTING, HANDED_OUT)) {
      run();
    }
    return future;
  }

  @Override
  public void onEnd(@Nullable Throwable outcome) {
    failure = outcome;
    if (state.getAndSet(ENDED) == HANDED_OUT) {
      loop.runAside(this);
    }
  }

  @Override
  public void run() {
    if (failure == null) {
      if (buffer != null) {
        buffer.position(buffer.limit());
      }
      future.complete(null);
      return;
    }
    while (!future.isDone()) {
      try {
        future.completeExceptionally(failure);
      } catch (OutOfMemoryError e) {
        // Failing a future allocates, and its owner would wait for ever.
        LockSupport.parkNanos(1_000_000);
      }
    }
  }
}
