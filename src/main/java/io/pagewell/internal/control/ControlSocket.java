package io.pagewell.internal.control;

import io.pagewell.internal.nbd.SocketFile;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Both ends of the owner-only socket over which a running server takes orders.
 *
 * <p>A connection carries one order. The server sends a greeting, the client a verb and an
 * argument, and the server a status byte and a text. Strings are those of {@code DataOutput}.
 */
public final class ControlSocket implements Closeable {
  private static final long GREETING = 0x5057_4354_524c_0001L;
  private static final int CONNECTIONS = 32;
  private static final int PATIENCE_SECONDS = 10;
  private static final int MAX_TEXT_CHARS = 20_000;
  private static final int DONE = 0;
  private static final int FAILED = 1;
  private static final int REFUSED = 2;

  /** Carries an order out, and returns what to print. */
  public interface Handler {
    String handle(String verb, String argument) throws IOException;
  }

  private final SocketFile file;
  private final ServerSocketChannel listener;
  private final Semaphore connections = new Semaphore(CONNECTIONS);

  /** The name appears only at {@link #start}. */
  public ControlSocket(Path path) throws IOException {
    file = new SocketFile(path);
    listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
    try {
      listener.bind(UnixDomainSocketAddress.of(file.hiddenPath()));
    } catch (IOException e) {
      close();
      throw new IOException("cannot listen on " + path + ": " + e.getMessage(), e);
    }
  }

  /** The control socket of a server whose NBD socket this is, unless it was told otherwise. */
  public static Path beside(Path nbdSocket) {
    return Path.of(nbdSocket + ".control");
  }

  public void start(Handler handler) throws IOException {
    file.publish();
    daemon(() -> acceptAll(handler));
  }

  private static void daemon(Runnable task) {
    Thread thread = new Thread(task, "pagewell-control");
    thread.setDaemon(true);
    thread.start();
  }

  private void acceptAll(Handler handler) {
    while (listener.isOpen()) {
      connections.acquireUninterruptibly();
      try {
        SocketChannel client = listener.accept();
        daemon(() -> serve(client, handler));
      } catch (IOException e) {
        // Closed, or out of descriptors for the moment.
        connections.release();
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(100));
      }
    }
  }

  private void serve(SocketChannel client, Handler handler) {
    try (client) {
      DataInputStream in = input(client);
      DataOutputStream out = output(client);
      CompletableFuture<Boolean> arrived = closeUnlessInTime(client);
      out.writeLong(GREETING);
      out.flush();
      String verb = in.readUTF();
      String argument = in.readUTF();
      arrived.complete(true);
      answer(handler, verb, argument, out);
    } catch (IOException e) {
      System.getLogger("io.pagewell").log(System.Logger.Level.DEBUG, "a controller left: " + e);
    } finally {
      connections.release();
    }
  }

  private static void answer(Handler handler, String verb, String argument, DataOutputStream out)
      throws IOException {
    int status = DONE;
    String text;
    try {
      text = handler.handle(verb, argument);
    } catch (IOException | RuntimeException | OutOfMemoryError e) {
      status = e instanceof IllegalArgumentException ? REFUSED : FAILED;
      text = Objects.requireNonNullElse(e.getMessage(), e.toString());
    }
    out.writeByte(status);
    out.writeUTF(text.substring(0, Math.min(text.length(), MAX_TEXT_CHARS)));
    out.flush();
  }

  /**
   * Gives an order, and waits for as long as it takes.
   *
   * @param path the control socket, or the NBD socket that it lies beside
   * @throws IllegalArgumentException if the server finds the order wrong
   */
  public static String send(Path path, String verb, String argument) throws IOException {
    try (SocketChannel server = connect(Files.exists(beside(path)) ? beside(path) : path)) {
      DataInputStream in = input(server);
      CompletableFuture<Boolean> greeted = closeUnlessInTime(server);
      if (!isGreeting(in)) {
        throw new IOException(
            path + " does not answer as a control socket; name the one given to serve --control");
      }
      greeted.complete(true);
      DataOutputStream out = output(server);
      out.writeUTF(verb);
      out.writeUTF(argument);
      out.flush();
      int status = in.readByte();
      String text = in.readUTF();
      if (status == REFUSED) {
        throw new IllegalArgumentException(text);
      } else if (status != DONE) {
        throw new IOException(text);
      }
      return text;
    } catch (EOFException e) {
      throw new IOException("the server at " + path + " stopped before it answered", e);
    }
  }

  private static boolean isGreeting(DataInputStream in) {
    try {
      return in.readLong() == GREETING;
    } catch (IOException e) {
      return false;
    }
  }

  private static SocketChannel connect(Path path) throws IOException {
    try {
      return SocketChannel.open(UnixDomainSocketAddress.of(path));
    } catch (IOException e) {
      throw new IOException(
          "no server answers at "
              + path
              + ": "
              + e.getMessage()
              + "; name the --socket or --control of a running 'pagewell serve' of yours",
          e);
    }
  }

  /** A blocking channel has no time-out of its own. Completing the result calls this one off. */
  @SuppressWarnings("FutureReturnValueIgnored")
  private static CompletableFuture<Boolean> closeUnlessInTime(SocketChannel channel) {
    CompletableFuture<Boolean> inTime =
        new CompletableFuture<Boolean>().orTimeout(PATIENCE_SECONDS, TimeUnit.SECONDS);
    inTime.exceptionally(
        late -> {
          try (channel) {
            return false;
          } catch (IOException e) {
            return false;
          }
        });
    return inTime;
  }

  private static DataInputStream input(SocketChannel channel) {
    return new DataInputStream(Channels.newInputStream(channel));
  }

  private static DataOutputStream output(SocketChannel channel) {
    return new DataOutputStream(new BufferedOutputStream(Channels.newOutputStream(channel)));
  }

  @Override
  public void close() throws IOException {
    try (listener) {
      file.remove();
    }
  }
}
