package io.pagewell.internal.vhost;

import io.pagewell.internal.export.Export;
import io.pagewell.internal.os.ErrnoException;
import io.pagewell.internal.os.Poller;
import io.pagewell.internal.os.UnixSocket;
import java.io.EOFException;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The life of a session, from the monitor's arrival until the guest's writes are safe. It runs on
 * the socket's thread.
 */
final class Connection {
  /** How often it looks whether write-back has caught up with a guest that does not flush. */
  static final int TICK_MILLIS = 2_000;

  private static final int EPIPE = 32;
  private static final int ECONNRESET = 104;

  private final Export.Client client;
  private final Poller poller;
  private final Device device;
  private final Session session;
  private long lastTickNanos = System.nanoTime();
  private volatile @Nullable Throwable failure;

  Connection(
      UnixSocket socket, Export.Client client, Poller poller, Device device, boolean followsCrash) {
    this.client = client;
    this.poller = poller;
    this.device = device;
    session = new Session(socket, device, followsCrash, this::onFailure);
  }

  private void onFailure(Throwable cause) {
    if (failure == null) {
      failure = cause;
      poller.wake();
    }
  }

  /** What {@link #step} has come to. */
  enum Progress {
    MORE,
    WAITING,
    OVER
  }

  /** Serves one message, or else does what is due. Once it is over, it stays so. */
  Progress step() {
    try {
      if (failure == null && session.serveMessage()) {
        return Progress.MORE;
      } else if (failure == null) {
        session.announceSize();
        tick();
        return Progress.WAITING;
      }
    } catch (IOException | RuntimeException | Error e) {
      onFailure(e);
    }
    return Progress.OVER;
  }

  /** Whether a guest has used the disk, and has been told of no loss. */
  boolean hasServedGuest() {
    return session.hasStartedQueues() && !device.isLost();
  }

  private static boolean isHangUp(Throwable cause) {
    return cause instanceof EOFException
        || (cause instanceof ErrnoException call && call.is(EPIPE, ECONNRESET));
  }

  /**
   * A guest may leave its last writes unflushed for ever. Once they have been written back, a sync
   * is cheap, and then a crash of ours need not cost the guest its disk.
   */
  private void tick() {
    long now = System.nanoTime();
    if (now - lastTickNanos >= TimeUnit.MILLISECONDS.toNanos(TICK_MILLIS)) {
      lastTickNanos = now;
      if (device.region().isShared()
          && hasChangesToFlush()
          && device.export.cache().stats().dirtyPages() == 0) {
        flush();
      }
    }
  }

  private boolean hasChangesToFlush() {
    return device.region().hasUnflushedChanges() && !device.isLost();
  }

  private void flush() {
    long ticket = device.region().beginFlush();
    CompletableFuture<@Nullable Throwable> end = new CompletableFuture<>();
    device.export.disk().flushUnrecorded(end::complete);
    Throwable cause = end.join();
    if (cause == null) {
      device.region().endFlush(ticket);
    } else {
      Log.warn(device.export, "cannot flush the guest's writes", cause);
    }
  }

  /** Answers what is in flight. If this fails, for want of heap, it must be called again. */
  void stopQueues() {
    session.stopQueues();
  }

  /** Flushes for a guest that may come back to another server, and only then hangs up. */
  void end(boolean serverStops) {
    try (session) {
      client.close();
      Throwable cause = failure;
      if (cause != null && !isHangUp(cause)) {
        Log.warn(device.export, "closed the connection", cause);
      }
      if ((serverStops || device.region().isShared()) && hasChangesToFlush()) {
        flush();
      }
    }
  }
}
