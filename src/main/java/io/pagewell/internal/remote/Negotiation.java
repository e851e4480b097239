package io.pagewell.internal.remote;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.protocol.Credentials;
import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.ProtocolException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.OptionalInt;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** The client's side of fixed newstyle negotiation. */
final class Negotiation {
  private static final int REPLY_HEADER_BYTES = 20;
  private static final int EXPORT_NAME_PADDING_BYTES = 124;

  /** The specification's {@code NBD_REP_ERR_SHUTDOWN}. */
  private static final int REP_ERR_SHUTDOWN = 0x80000007;

  /** Where a negotiation ends. The context is that of {@code base:allocation}. */
  record Result(Wire wire, Export export, boolean structured, OptionalInt allocationContext) {
    /** Says goodbye if the socket has room for it, and hangs up. It never throws. */
    void disconnect(Timeouts timeouts) {
      Negotiation.disconnect(wire, timeouts);
    }
  }

  /** The server keeps to the protocol, but will not give us what we need. */
  private static final class Rejection extends IOException {
    private static final long serialVersionUID = 1;

    Rejection(String message) {
      super(message);
    }
  }

  private record Reply(int type, ByteBuffer data) {
    boolean isError() {
      return type < 0;
    }
  }

  private final byte[] name;
  private Deadline deadline;
  private Wire wire;
  private final ServerInput input;
  private int clientFlags;

  /** The server has left the negotiation, and takes only commands now. */
  private boolean transmitting;

  Negotiation(SocketWire wire, String exportName, Deadline deadline) {
    this.wire = wire;
    this.deadline = deadline;
    name = exportName.getBytes(UTF_8);
    input = new ServerInput(false, source -> source.awaitBytes(this.deadline));
    input.attach(wire);
  }

  /** After a failure, the session has been ended as politely as the server's state allows. */
  Result run(@Nullable SSLEngine tls) throws IOException {
    try {
      return negotiate(tls);
    } catch (Rejection e) {
      abort(e);
      throw e;
    } catch (IOException e) {
      if (transmitting) {
        disconnect(wire, deadline.clock());
      } else {
        wire.close(deadline.clock());
      }
      throw e;
    }
  }

  private Result negotiate(@Nullable SSLEngine tls) throws IOException {
    try {
      greet();
      boolean structured = tls == null ? askForStructuredReplies() : secure(tls);
      OptionalInt context = structured ? selectAllocation() : OptionalInt.empty();
      Export export = go();
      expectSilence();
      return new Result(wire, export, structured, context);
    } catch (BufferUnderflowException e) {
      throw Troubles.violation("an option's reply that is too short");
    } catch (ProtocolException e) {
      throw Troubles.violation(String.valueOf(e.getMessage()));
    }
  }

  /** Waits a moment for the answer, so that the server does not log a broken pipe. */
  private void abort(Rejection reason) {
    deadline = deadline.clock().in(SocketWire.GOODBYE_NANOS);
    try {
      send(Nbd.OPT_ABORT, ByteBuffer.allocate(0));
      receive(Nbd.OPT_ABORT);
    } catch (IOException e) {
      // A server may hang up instead of answering.
      reason.addSuppressed(e);
    } finally {
      wire.close(deadline.clock());
    }
  }

  private static void disconnect(Wire wire, Timeouts timeouts) {
    try {
      ByteBuffer header = Command.DISCONNECT.encode(0, ByteBuffer.allocate(Command.HEADER_BYTES));
      wire.writeAll(timeouts.in(SocketWire.GOODBYE_NANOS), header);
    } catch (IOException e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "the server missed our goodbye", e);
    } catch (RuntimeException | Error e) {
      Troubles.survive(e);
    } finally {
      wire.close(timeouts);
    }
  }

  private void greet() throws IOException {
    if (input.take(Long.BYTES).getLong() != Nbd.INIT_MAGIC) {
      throw new IOException("what answers there is not an NBD server; check the address");
    }
    ByteBuffer greeting = input.take(Long.BYTES + Short.BYTES);
    clientFlags = greeting.getShort(Long.BYTES) & (Nbd.FLAG_FIXED_NEWSTYLE | Nbd.FLAG_NO_ZEROES);
    if (greeting.getLong() != Nbd.OPTION_MAGIC || (clientFlags & Nbd.FLAG_FIXED_NEWSTYLE) == 0) {
      throw new IOException("the server is too old: it must offer fixed newstyle negotiation");
    }
    wire.writeAll(deadline, ByteBuffer.allocate(Integer.BYTES).putInt(0, clientFlags));
  }

  /** Starts TLS and asks the first question, as only the answer shows that we were let in. */
  private boolean secure(SSLEngine engine) throws IOException {
    send(Nbd.OPT_STARTTLS, ByteBuffer.allocate(0));
    if (receive(Nbd.OPT_STARTTLS).type() != Nbd.REP_ACK) {
      throw new Rejection("the server does not offer TLS; switch it on there, or use nbd://");
    }
    expectSilence();
    TlsWire secured = new TlsWire(wire.socket(), engine);
    wire = secured;
    input.attach(wire);
    try {
      secured.handshake(deadline);
      return askForStructuredReplies();
    } catch (Rejection e) {
      throw e;
    } catch (IOException e) {
      throw new SSLException(
          "TLS failed: "
              + Credentials.reason(e)
              + "; check that the folder in tls-certificates has the server's ca-cert.pem and any"
              + " client-cert.pem that it wants, and that the host or tls-hostname is in its"
              + " certificate",
          e);
    }
  }

  private void expectSilence() throws ProtocolException {
    if (input.hasUnread()) {
      throw new ProtocolException("bytes that nobody asked for");
    }
  }

  private boolean askForStructuredReplies() throws IOException {
    send(Nbd.OPT_STRUCTURED_REPLY, ByteBuffer.allocate(0));
    return receive(Nbd.OPT_STRUCTURED_REPLY).type() == Nbd.REP_ACK;
  }

  private OptionalInt selectAllocation() throws IOException {
    byte[] query = Nbd.BASE_ALLOCATION.getBytes(UTF_8);
    ByteBuffer request = named(2 * Integer.BYTES + query.length);
    send(Nbd.OPT_SET_META_CONTEXT, request.putInt(1).putInt(query.length).put(query).flip());
    OptionalInt context = OptionalInt.empty();
    Reply reply = receive(Nbd.OPT_SET_META_CONTEXT);
    for (; reply.type() == Nbd.REP_META_CONTEXT; reply = receive(Nbd.OPT_SET_META_CONTEXT)) {
      int id = reply.data().getInt();
      if (reply.data().equals(ByteBuffer.wrap(query))) {
        context = OptionalInt.of(id);
      }
    }
    return reply.type() == Nbd.REP_ACK ? context : OptionalInt.empty();
  }

  private Export go() throws IOException {
    ByteBuffer request = named(2 * Short.BYTES).putShort((short) 1);
    send(Nbd.OPT_GO, request.putShort((short) Nbd.INFO_BLOCK_SIZE).flip());
    Long sizeBytes = null;
    int flags = 0;
    long minBytes = 1;
    long maxBytes = Export.USUAL_MAX_BYTES;
    Reply reply = receive(Nbd.OPT_GO);
    for (; reply.type() == Nbd.REP_INFO; reply = receive(Nbd.OPT_GO)) {
      ByteBuffer info = reply.data();
      int kind = info.getShort();
      if (kind == Nbd.INFO_EXPORT) {
        sizeBytes = info.getLong();
        flags = info.getShort();
      } else if (kind == Nbd.INFO_BLOCK_SIZE) {
        minBytes = Integer.toUnsignedLong(info.getInt());
        info.getInt(); // The preferred size, which binds nobody.
        maxBytes = Integer.toUnsignedLong(info.getInt());
      }
    }
    if (reply.type() == Nbd.REP_ERR_UNSUP) {
      return exportName();
    }
    if (reply.isError()) {
      String said = ServerInput.text(reply.data());
      throw new Rejection(
          "the server refused the export '%s'%s; nbdinfo --list shows those that it has"
              .formatted(new String(name, UTF_8), said.isEmpty() ? "" : " (" + said + ")"));
    }
    transmitting = reply.type() == Nbd.REP_ACK;
    if (!transmitting || sizeBytes == null) {
      throw new ProtocolException("no size for the export");
    }
    return Export.of(sizeBytes, flags, minBytes, maxBytes);
  }

  /** For a server that is older than {@code NBD_OPT_GO}. */
  private Export exportName() throws IOException {
    send(Nbd.OPT_EXPORT_NAME, ByteBuffer.wrap(name));
    int padding = (clientFlags & Nbd.FLAG_NO_ZEROES) == 0 ? EXPORT_NAME_PADDING_BYTES : 0;
    ByteBuffer info = input.take(Long.BYTES + Short.BYTES + padding);
    transmitting = true;
    return Export.of(info.getLong(), info.getShort(), 1, Export.USUAL_MAX_BYTES);
  }

  private ByteBuffer named(int moreBytes) {
    ByteBuffer data = ByteBuffer.allocate(Integer.BYTES + name.length + moreBytes);
    return data.putInt(name.length).put(name);
  }

  private void send(int option, ByteBuffer data) throws IOException {
    ByteBuffer header = ByteBuffer.allocate(16).putLong(Nbd.OPTION_MAGIC);
    wire.writeAll(deadline, header.putInt(option).putInt(data.remaining()).flip(), data);
  }

  private Reply receive(int option) throws IOException {
    ByteBuffer header = input.take(REPLY_HEADER_BYTES);
    if (header.getLong() != Nbd.OPTION_REPLY_MAGIC || header.getInt() != option) {
      throw new ProtocolException("something other than the reply to option " + option);
    }
    int type = header.getInt();
    long length = Integer.toUnsignedLong(header.getInt());
    if (length > ServerInput.MAX_FIELD_BYTES || deadline.hasPassed()) {
      throw new ProtocolException("an overlong reply to option " + option);
    }
    Reply reply = new Reply(type, input.take((int) length));
    if (type == Nbd.REP_ERR_TLS_REQD) {
      throw new Rejection("the server requires TLS; start the URI with nbds in place of nbd");
    }
    if (type == REP_ERR_SHUTDOWN) {
      throw new Rejection("the server is shutting down; start it again");
    }
    return reply;
  }
}
