package io.pagewell.internal.nbd;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.SslHandler;
import io.pagewell.BlockCache;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Exports;
import io.pagewell.internal.protocol.Credentials;
import io.pagewell.internal.protocol.Nbd;
import java.util.List;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Fixed newstyle negotiation. When it ends, the handler for the transmission phase takes its place.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write closes the channel by itself.
final class Handshake extends ByteToMessageDecoder {
  private static final int OPTION_HEADER_BYTES = 16;
  private static final int KNOWN_FLAGS = Nbd.FLAG_FIXED_NEWSTYLE | Nbd.FLAG_NO_ZEROES;
  private static final int EXPORT_NAME_PADDING_BYTES = 124;

  /** Time for a client that is negotiating to be told that the server stops, and to leave. */
  private static final long STOP_GRACE_MILLIS = 1_000;

  private final Exports exports;
  private final Entrance entrance;
  private final @Nullable Credentials tls;
  private boolean secured;
  private boolean greeted;
  private int clientFlags;
  private boolean structuredReplies;
  private boolean serverStops;
  private boolean ended;

  /** The name of the export for which the client has selected block status, if any. */
  private @Nullable String blockStatusOf;

  Handshake(Exports exports, @Nullable Credentials tls, Entrance entrance) {
    this.exports = exports;
    this.tls = tls;
    this.entrance = entrance;
  }

  static ByteBuf greeting() {
    return Unpooled.buffer()
        .writeLong(Nbd.INIT_MAGIC)
        .writeLong(Nbd.OPTION_MAGIC)
        .writeShort(KNOWN_FLAGS);
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> unused) {
    if (ended) {
      in.skipBytes(in.readableBytes());
    } else if (!greeted && in.readableBytes() >= Integer.BYTES) {
      greeted = true;
      clientFlags = in.readInt();
      // The protocol allows TLS only to a client that has asked for fixed newstyle.
      boolean cannotUseTls = tls != null && (clientFlags & Nbd.FLAG_FIXED_NEWSTYLE) == 0;
      if ((clientFlags & ~KNOWN_FLAGS) != 0 || cannotUseTls) {
        hangUp(context);
      }
    } else if (greeted && in.readableBytes() >= OPTION_HEADER_BYTES) {
      decodeOption(context, in);
    }
  }

  private void decodeOption(ChannelHandlerContext context, ByteBuf in) {
    int option = in.getInt(in.readerIndex() + 8);
    long length = in.getUnsignedInt(in.readerIndex() + 12);
    // A client must read each reply before its next option, so replies cannot pile up.
    if (in.getLong(in.readerIndex()) != Nbd.OPTION_MAGIC || !context.channel().isWritable()) {
      ended = true;
      context.close();
    } else if (length > Limits.OPTION_BYTES) {
      if (option != Nbd.OPT_EXPORT_NAME) {
        refuse(context, option, Nbd.REP_ERR_TOO_BIG, "an option may have 64 KiB at most");
      }
      hangUp(context);
    } else if (in.readableBytes() >= OPTION_HEADER_BYTES + length) {
      ByteBuf data = in.skipBytes(OPTION_HEADER_BYTES).readSlice((int) length);
      try {
        if (serverStops && option != Nbd.OPT_ABORT) {
          onOptionWhileStopping(context, option);
        } else if (tls != null && !secured && option != Nbd.OPT_ABORT) {
          onOptionBeforeTls(context, option, data, in.isReadable(), tls);
        } else {
          onOption(context, option, data);
        }
      } catch (IndexOutOfBoundsException e) {
        refuse(context, option, Nbd.REP_ERR_INVALID, "the option's lengths do not add up");
      }
    }
  }

  private void onOptionWhileStopping(ChannelHandlerContext context, int option) {
    if (option == Nbd.OPT_EXPORT_NAME) {
      hangUp(context);
    } else {
      refuse(context, option, Nbd.REP_ERR_SHUTDOWN, "the server is stopping");
    }
  }

  /** Nothing is agreed or revealed in the clear, so nothing has to be forgotten at the switch. */
  private void onOptionBeforeTls(
      ChannelHandlerContext context,
      int option,
      ByteBuf data,
      boolean moreFollows,
      Credentials credentials) {
    if (option == Nbd.OPT_EXPORT_NAME) {
      hangUp(context);
    } else if (option != Nbd.OPT_STARTTLS) {
      refuse(context, option, Nbd.REP_ERR_TLS_REQD, "this server requires TLS; use an nbds URI");
    } else if (moreFollows) {
      // Anyone on the path could have added those bytes, and they would pass for the client's.
      hangUp(context);
    } else {
      expectEnd(data);
      acknowledge(context, option);
      secured = true;
      SslHandler handler = new SslHandler(credentials.serverEngine());
      // The limit on the whole handshake covers this part too.
      handler.setHandshakeTimeoutMillis(0);
      context.pipeline().addFirst(handler);
    }
  }

  private void onOption(ChannelHandlerContext context, int option, ByteBuf data) {
    switch (option) {
      case Nbd.OPT_EXPORT_NAME -> onExportName(context, data);
      case Nbd.OPT_ABORT -> {
        acknowledge(context, option);
        hangUp(context);
      }
      case Nbd.OPT_STARTTLS ->
          refuse(
              context,
              option,
              secured ? Nbd.REP_ERR_INVALID : Nbd.REP_ERR_UNSUP,
              secured ? "TLS is on already" : "this server was started without TLS");
      case Nbd.OPT_LIST -> onList(context, option, data);
      case Nbd.OPT_INFO, Nbd.OPT_GO -> onInfo(context, option, data);
      case Nbd.OPT_STRUCTURED_REPLY -> {
        expectEnd(data);
        structuredReplies = true;
        acknowledge(context, option);
      }
      case Nbd.OPT_LIST_META_CONTEXT, Nbd.OPT_SET_META_CONTEXT -> onContexts(context, option, data);
      default -> refuse(context, option, Nbd.REP_ERR_UNSUP, "unsupported option " + option);
    }
  }

  private void onList(ChannelHandlerContext context, int option, ByteBuf data) {
    expectEnd(data);
    for (Export export : exports.all()) {
      byte[] name = export.name().getBytes(UTF_8);
      ByteBuf entry = Unpooled.buffer().writeInt(name.length).writeBytes(name);
      context.write(replyOf(option, Nbd.REP_SERVER, entry));
    }
    acknowledge(context, option);
  }

  /** This option has no way to report an error but to hang up. */
  private void onExportName(ChannelHandlerContext context, ByteBuf name) {
    Export export = exports.find(name.toString(UTF_8));
    if (export == null) {
      hangUp(context);
      return;
    }
    int paddingBytes = (clientFlags & Nbd.FLAG_NO_ZEROES) == 0 ? EXPORT_NAME_PADDING_BYTES : 0;
    try {
      startTransmission(
          context, export, describe(export, Unpooled.buffer()).writeZero(paddingBytes));
    } catch (Entrance.Refusal e) {
      hangUp(context);
    }
  }

  private void onInfo(ChannelHandlerContext context, int option, ByteBuf data) {
    String name = readString(data);
    // What it asks for makes no difference: our block sizes bind no client that ignores them.
    expectEnd(data.skipBytes(Short.BYTES * data.readUnsignedShort()));
    Export export = exports.find(name);
    if (export == null) {
      refuse(context, option, Nbd.REP_ERR_UNKNOWN, exports.unknown(name));
      return;
    }
    ByteBuf facts = describe(export, Unpooled.buffer().writeShort(Nbd.INFO_EXPORT));
    ByteBuf sizes = Unpooled.buffer().writeShort(Nbd.INFO_BLOCK_SIZE);
    sizes.writeInt(1).writeInt(BlockCache.PAGE_BYTES).writeInt(Limits.REQUEST_BYTES);
    ByteBuf replies =
        Unpooled.wrappedBuffer(
            replyOf(option, Nbd.REP_INFO, facts),
            replyOf(option, Nbd.REP_INFO, sizes),
            replyOf(option, Nbd.REP_ACK, Unpooled.EMPTY_BUFFER));
    if (option == Nbd.OPT_INFO) {
      context.writeAndFlush(replies);
      return;
    }
    try {
      startTransmission(context, export, replies);
    } catch (Entrance.Refusal e) {
      refuse(context, option, e.reply, String.valueOf(e.getMessage()));
    }
  }

  private void onContexts(ChannelHandlerContext context, int option, ByteBuf data) {
    boolean select = option == Nbd.OPT_SET_META_CONTEXT;
    // A selection replaces the earlier one even if it fails.
    blockStatusOf = select ? null : blockStatusOf;
    String name = readString(data);
    long queries = data.readUnsignedInt();
    boolean matched = queries == 0 && !select;
    for (long i = 0; i < queries; i++) {
      String query = readString(data);
      matched |= query.equals(Nbd.BASE_ALLOCATION) || (!select && query.equals("base:"));
    }
    expectEnd(data);
    if (select && !structuredReplies) {
      refuse(context, option, Nbd.REP_ERR_INVALID, "negotiate structured replies first");
    } else if (exports.find(name) == null) {
      refuse(context, option, Nbd.REP_ERR_UNKNOWN, exports.unknown(name));
    } else {
      if (matched) {
        ByteBuf found = Unpooled.buffer().writeInt(select ? Negotiated.ALLOCATION_CONTEXT_ID : 0);
        found.writeCharSequence(Nbd.BASE_ALLOCATION, UTF_8);
        reply(context, option, Nbd.REP_META_CONTEXT, found);
      }
      blockStatusOf = select && matched ? name : blockStatusOf;
      acknowledge(context, option);
    }
  }

  private ByteBuf describe(Export export, ByteBuf out) {
    BlockCache cache = export.cache();
    int writing = Nbd.FLAG_SEND_FUA | Nbd.FLAG_SEND_TRIM | Nbd.FLAG_SEND_WRITE_ZEROES;
    int flags =
        Nbd.FLAG_HAS_FLAGS
            | Nbd.FLAG_SEND_FLUSH
            | Nbd.FLAG_CAN_MULTI_CONN
            | Nbd.FLAG_SEND_CACHE
            | (cache.isReadOnly() ? Nbd.FLAG_READ_ONLY : writing)
            | (structuredReplies ? Nbd.FLAG_SEND_DF : 0);
    return out.writeLong(cache.sizeBytes()).writeShort(flags);
  }

  private void startTransmission(ChannelHandlerContext context, Export export, ByteBuf lastReply)
      throws Entrance.Refusal {
    boolean blockStatus = export.name().equals(blockStatusOf);
    entrance.enter(export, new Negotiated(structuredReplies, blockStatus), lastReply);
    // Netty hands on any requests that came in behind the last option.
    context.pipeline().remove(this);
  }

  private static String readString(ByteBuf data) {
    long length = data.readUnsignedInt();
    if (length > data.readableBytes()) {
      throw new IndexOutOfBoundsException();
    }
    return data.readCharSequence((int) length, UTF_8).toString();
  }

  private static void expectEnd(ByteBuf data) {
    if (data.isReadable()) {
      throw new IndexOutOfBoundsException();
    }
  }

  private static void acknowledge(ChannelHandlerContext context, int option) {
    reply(context, option, Nbd.REP_ACK, Unpooled.EMPTY_BUFFER);
  }

  private static void refuse(ChannelHandlerContext context, int option, int error, String why) {
    reply(context, option, error, Unpooled.copiedBuffer(why, UTF_8));
  }

  private static void reply(ChannelHandlerContext context, int option, int type, ByteBuf data) {
    context.writeAndFlush(replyOf(option, type, data));
  }

  private static ByteBuf replyOf(int option, int type, ByteBuf data) {
    ByteBuf header = Unpooled.buffer().writeLong(Nbd.OPTION_REPLY_MAGIC);
    header.writeInt(option).writeInt(type).writeInt(data.readableBytes());
    return Unpooled.wrappedBuffer(header, data);
  }

  private void hangUp(ChannelHandlerContext context) {
    ended = true;
    context.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(ChannelFutureListener.CLOSE);
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof ChannelInputShutdownEvent || event == Signal.HANDSHAKE_TIME_IS_UP) {
      ended = true;
      context.close();
    } else if (event == Signal.SERVER_STOPS) {
      serverStops = true;
      Runnable close = () -> context.channel().close();
      context.executor().schedule(close, STOP_GRACE_MILLIS, TimeUnit.MILLISECONDS);
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (cause.getCause() instanceof SSLException) {
      Log.warn("refused a connection: TLS failed: " + Credentials.reason(cause));
    } else {
      Log.connectionFailed(cause);
    }
    context.close();
  }
}
