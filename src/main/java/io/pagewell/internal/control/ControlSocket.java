package io.pagewell.internal.control;

import io.pagewell.internal.export.SocketFile;
import io.pagewell.internal.threads.Shortage;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;

/**
 * Both ends of the owner-only socket over which a running server takes orders.
 *
 * <p>A connection carries one order. The server sends a greeting, the client a verb and an
 * argument, and the server a status byte and a text. Strings are those of {@code DataOutput}. The
 * text comes in pieces of 20,000 characters, and the first that is shorter ends it.
 */
public final class ControlSocket implements Closeable {
  private static final long GREETING = 0x5057_4354_524c_0001L;
  private static final int PIECE_CHARS = 20_000;
  private static final int DONE = 0;
  private static final int FAILED = 1;
  private static final int REFUSED = 2;

  public interface Handler {
    /**
     * Carries an order out, and returns what to print.
     *
     * @param beforeWaiting lets other clients in while this order waits for a store. A handler that
     *     runs it must limit the number of such orders itself.
     */
    String handle(String verb, String argument, Runnable beforeWaiting) throws IOException;
  }

  private final SocketFile file;
  private final ServerSocketChannel listener;

  /** The name appears only at {@link #start}. */
  public ControlSocket(Path path) throws IOException {
    file = new SocketFile(path);
    try {
      listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
    } catch (IOException e) {
      file.remove();
      throw new IOException("cannot listen on " + path + ": " + Shortage.DESCRIPTORS.advice(), e);
    }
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
    Reception.start(
        "pagewell-control", listener, (client, makeRoom) -> serve(client, handler, makeRoom));
    file.publish();
  }

  private static void serve(TimedSocket client, Handler handler, Runnable makeRoom)
      throws IOException {
    DataInputStream in = new DataInputStream(client.input());
    DataOutputStream out = output(client);
    out.writeLong(GREETING);
    out.flush();
    String verb = in.readUTF();
    String argument = in.readUTF();
    int status = DONE;
    String text;
    try {
      text = handler.handle(verb, argument, makeRoom);
    } catch (OutOfMemoryError e) {
      status = FAILED;
      text = Shortage.of(e).advice();
    } catch (IOException | RuntimeException e) {
      status = e instanceof IllegalArgumentException ? REFUSED : FAILED;
      text = Objects.requireNonNullElse(e.getMessage(), e.toString());
    }
    out.writeByte(status);
    for (int start = 0; start <= text.length(); start += PIECE_CHARS) {
      out.writeUTF(text.substring(start, Math.min(text.length(), start + PIECE_CHARS)));
    }
    out.flush();
  }

  /**
   * Gives an order, and waits for as long as it takes.
   *
   * @param path the control socket, or the NBD socket that it lies beside
   * @throws IllegalArgumentException if the server finds the order wrong
   */
  public static String send(Path path, String verb, String argument) throws IOException {
    try (SocketChannel channel = connect(Files.exists(beside(path)) ? beside(path) : path)) {
      TimedSocket server = new TimedSocket(channel);
      DataInputStream in = new DataInputStream(server.input());
      if (!isGreeting(in)) {
        throw new IOException(
            path + " does not answer as a control socket; name the one given to serve --control");
      }
      server.waitWithoutLimit();
      DataOutputStream out = output(server);
      out.writeUTF(verb);
      out.writeUTF(argument);
      out.flush();
      int status = in.readByte();
      String text = readText(in);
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

  private static String readText(DataInputStream in) throws IOException {
    StringBuilder text = new StringBuilder();
    String piece;
    do {
      piece = in.readUTF();
      text.append(piece);
    } while (piece.length() == PIECE_CHARS);
    return text.toString();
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

  private static DataOutputStream output(TimedSocket socket) {
    return new DataOutputStream(new BufferedOutputStream(socket.output()));
  }

  @Override
  public void close() throws IOException {
    try (listener) {
      file.remove();
    }
  }
}
