package io.pagewell.internal.vhost;

import io.pagewell.internal.export.Command;
import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.internal.threads.Task;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A request that is not answered on the spot. It is a sequence of calls into the cache. The end of
 * each is posted to the queue's worker, so all but {@link #onEnd} runs on that thread.
 */
abstract class Request extends Task implements AsyncDisk.Listener {
  final Command command;
  final int head;
  final long arrivalNanos;

  final Virtqueue queue;
  final AsyncDisk disk;

  /** Whether a change must be on stable storage before it is answered. */
  final boolean durable;

  private final ByteBuffer statusBuffer;
  private final int statusIndex;
  private @Nullable Throwable failure;

  /** Takes the request that the queue has just found. */
  Request(Virtqueue queue, Command command) {
    this.queue = queue;
    this.command = command;
    head = queue.head();
    arrivalNanos = queue.arrivalNanos();
    disk = queue.device.export.disk();
    durable = queue.device.needsDurableChanges();
    statusBuffer = queue.chain.statusBuffer();
    statusIndex = queue.chain.statusIndex();
  }

  /**
   * Starts the next call into the cache, with this as its listener.
   *
   * @return false if none is left
   */
  abstract boolean startNext();

  /** Gives up what the last call held, whether that failed or not. */
  void afterCall(boolean succeeded) {}

  /** How much of the guest's memory it has filled when it succeeds. */
  int bytesForGuest() {
    return 0;
  }

  @Override
  public final void onEnd(@Nullable Throwable callFailure) {
    failure = callFailure;
    queue.worker.post(this);
  }

  /** Takes the first step, and later each of the others. */
  @Override
  public final void run() {
    try {
      afterCall(failure == null);
      if (failure == null && startNext()) {
        return;
      }
    } catch (RuntimeException | Error e) {
      // The cache never throws, so it has not got the request.
      failure = e;
    }
    queue.finish(this, failure);
  }

  final void setStatus(byte status) {
    statusBuffer.put(statusIndex, status);
  }
}
