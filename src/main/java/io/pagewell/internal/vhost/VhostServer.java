package io.pagewell.internal.vhost;

import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.FrontEnd;
import io.pagewell.internal.export.SocketFile;
import io.pagewell.internal.os.Libc;
import io.pagewell.internal.os.Poller;
import io.pagewell.internal.os.UnixSocket;
import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A vhost-user-blk socket for one export. It serves one monitor at a time, since two guests that
 * wrote to one disk would ruin it.
 */
public final class VhostServer implements FrontEnd {
  /** How long a second monitor waits for the first, which may be on its way out. */
  private static final int PATIENCE_MILLIS = 1_000;

  private final Path path;
  private final SocketFile file;
  private final UnixSocket listener;
  private final Poller poller;

  /** Tells this server from an earlier one on the same socket. It is never 0. */
  private final long id = new SplittableRandom().nextLong() | 1;

  /** Only a server that did not stop cleanly leaves its socket behind. */
  private final boolean followsCrash;

  private volatile boolean closing;
  private @Nullable Thread thread;

  // Only the socket's thread touches the rest.
  private @Nullable Connection connection;
  private @Nullable UnixSocket newcomer;
  private long newcomerSinceNanos;
  private boolean servedGuest;

  private VhostServer(Path path, SocketFile file, UnixSocket listener) throws IOException {
    this.path = path;
    this.file = file;
    this.listener = listener;
    followsCrash = Files.exists(path, LinkOption.NOFOLLOW_LINKS);
    poller = new Poller();
  }

  /** The socket appears under its name only at {@link #start}. */
  public static VhostServer bind(Path path) throws IOException {
    if (!Libc.IS_SUPPORTED) {
      throw new IOException("vhost-user needs 64-bit Linux; serve NBD with --socket instead");
    }
    SocketFile file = new SocketFile(path);
    UnixSocket listener = null;
    try {
      listener = UnixSocket.listen(file.hiddenPath());
      return new VhostServer(path, file, listener);
    } catch (IOException e) {
      if (listener != null) {
        listener.close();
      }
      file.remove();
      throw new IOException("cannot listen on " + path + ": " + e.getMessage(), e);
    }
  }

  @Override
  public String start(Export export) throws IOException {
    poller.watch(listener.handle());
    thread = Threads.start("pagewell-vhost", () -> run(export));
    file.publish();
    return "vhost-user-blk:" + path.toAbsolutePath();
  }

  @Override
  public void onResized() {
    poller.wake();
  }

  private void run(Export export) {
    for (boolean ended = false; !ended; ) {
      try {
        while (!closing) {
          serve(export);
        }
        // Before we hang up, since some monitors try again at once and would take it for a server.
        listener.close();
        endConnection();
        ended = true;
      } catch (IOException | RuntimeException | Error e) {
        Log.warn(export, "cannot take or end a connection", e);
        poller.await(PATIENCE_MILLIS);
      }
    }
    if (newcomer != null) {
      newcomer.close();
    }
  }

  private void serve(Export export) throws IOException {
    Connection.Progress progress = connection == null ? null : connection.step();
    if (progress == Connection.Progress.OVER) {
      endConnection();
    } else if (progress != Connection.Progress.MORE && !seeToNewcomer(export)) {
      poller.await(
          newcomer != null
              ? PATIENCE_MILLIS
              : connection != null ? Connection.TICK_MILLIS : Poller.FOR_EVER);
    }
  }

  /** Returns whether one was admitted or turned away, after which another may be waiting. */
  private boolean seeToNewcomer(Export export) throws IOException {
    if (newcomer == null) {
      newcomer = listener.accept();
      newcomerSinceNanos = System.nanoTime();
    }
    UnixSocket socket = newcomer;
    long waitedMillis = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - newcomerSinceNanos);
    if (socket == null || (connection != null && waitedMillis < PATIENCE_MILLIS)) {
      return false;
    }
    newcomer = null;
    if (connection == null) {
      admit(socket, export);
    } else {
      socket.close();
      export.warn(
          "vhost-user: turned a second monitor away; stop the first, or give each a disk of its own");
    }
    return true;
  }

  private void admit(UnixSocket socket, Export export) throws IOException {
    Export.Client client = export.tryJoin();
    try {
      if (client != null) {
        poller.watch(socket.handle());
        Device device = new Device(export, id);
        connection = new Connection(socket, client, poller, device, followsCrash && !servedGuest);
      }
    } finally {
      if (connection == null) {
        socket.close();
      }
      if (connection == null && client != null) {
        client.close();
      }
    }
  }

  private void endConnection() {
    Connection ending = connection;
    if (ending != null) {
      ending.stopQueues();
      servedGuest |= ending.hasServedGuest();
      connection = null;
      ending.end(closing);
    }
  }

  /**
   * Answers the requests in flight, flushes, and hangs up. A guest whose monitor reconnects then
   * goes on with the next server as if nothing had happened.
   */
  @Override
  public void close() throws IOException {
    closing = true;
    poller.wake();
    if (thread != null) {
      Threads.join(thread);
    }
    try (poller;
        listener) {
      file.remove();
    }
  }
}
