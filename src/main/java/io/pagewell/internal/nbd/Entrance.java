package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.protocol.Nbd;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/** Takes one connection from its handshake to the export that it has chosen, on its event loop. */
final class Entrance {
  /** Why a client cannot have an export that exists. */
  static final class Refusal extends Exception {
    final int reply;

    Refusal(int reply, String why) {
      super(why, null, false, false);
      this.reply = reply;
    }
  }

  private final Channel channel;
  private final Resources shared;
  private final Buffers buffers;
  private final long arrival;

  /** The arrival is the connection's place in the order in which the server accepted them. */
  Entrance(Channel channel, Resources shared, Buffers buffers, long arrival) {
    this.channel = channel;
    this.shared = shared;
    this.buffers = buffers;
    this.arrival = arrival;
  }

  /**
   * Adds the handler of the transmission phase. It sends the handshake's last reply, and takes
   * requests, once the export's other connections have been checked for a hang-up.
   */
  @SuppressWarnings("FutureReturnValueIgnored") // Leaving cannot fail.
  void enter(Export export, Negotiated terms, ByteBuf lastReply) throws Refusal {
    Export.Client client = export.tryJoin();
    if (client == null) {
      throw new Refusal(Nbd.REP_ERR_UNKNOWN, export + " is being detached");
    }
    List<ClientSession> suspects = null;
    ClientSession session;
    try {
      ChannelFutureListener leave = closed -> client.close();
      channel.closeFuture().addListener(leave);
      Clientele clientele = shared.clienteleOf(export);
      session = new ClientSession(channel, export, terms, buffers, clientele);
      channel.pipeline().addLast(session);
      suspects = clientele.tryAdd(session, arrival);
    } finally {
      if (suspects == null) {
        client.close();
      }
    }
    if (suspects == null) {
      channel.pipeline().remove(session);
      String why = export + " has " + shared.limits.connections() + " connections, the limit";
      Log.warn("refused a connection: " + why);
      throw new Refusal(Nbd.REP_ERR_POLICY, why);
    }
    startAfterChecking(session, suspects, lastReply);
  }

  private void startAfterChecking(
      ClientSession session, List<ClientSession> suspects, ByteBuf lastReply) {
    Runnable start = () -> session.start(lastReply);
    if (suspects.isEmpty()) {
      start.run();
      return;
    }
    AtomicInteger awaited = new AtomicInteger(suspects.size());
    Runnable onChecked =
        () -> {
          if (awaited.decrementAndGet() == 0) {
            channel.eventLoop().execute(start);
          }
        };
    for (ClientSession other : suspects) {
      other.channel.eventLoop().execute(new HangUpCheck(other, shared.limits, onChecked));
    }
  }
}
