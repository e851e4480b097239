package io.pagewell.internal.nbd;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.DefaultSelectStrategyFactory;
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.SelectStrategyFactory;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollEventLoopGroup;
import io.netty.channel.epoll.EpollServerDomainSocketChannel;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.group.ChannelGroup;
import io.netty.channel.group.DefaultChannelGroup;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.channel.socket.nio.NioServerDomainSocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.unix.DomainSocketAddress;
import io.netty.util.NetUtil;
import io.netty.util.ResourceLeakDetector;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.GlobalEventExecutor;
import io.pagewell.BlockCache;
import io.pagewell.internal.protocol.Credentials;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Exports one cache over NBD. It binds first and is given the cache afterwards, so that a bad
 * address is found before anything is opened or created.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Timers and writes here need no follow-up.
public final class NbdServer implements Closeable {
  private static final long STOP_GRACE_MILLIS = 5_000;

  /** A Unix socket's buffer does not grow by itself, and a large reply would go in many pieces. */
  private static final int UNIX_SEND_BUFFER_BYTES = 256 << 10;

  /**
   * In chunks of 16 MiB. Netty frees a chunk that falls empty, so with its own 4 MiB a few large
   * requests in flight have it allocate and zero one again and again.
   */
  private static final PooledByteBufAllocator BUFFERS =
      new PooledByteBufAllocator(
          true,
          1,
          Math.min(4, Runtime.getRuntime().availableProcessors()),
          8192,
          11,
          256,
          64,
          false);

  private final Limits limits;
  private final boolean epoll;
  private final EventLoopGroup loops;
  private final ChannelGroup clients = new DefaultChannelGroup(GlobalEventExecutor.INSTANCE);
  private final Workers workers = new Workers();
  private final SharedMemory shared;
  private @Nullable SocketFile socketFile;
  private @Nullable Channel listener;
  private @Nullable InetSocketAddress tcpAddress;
  private volatile @Nullable Credentials tls;
  private boolean closed;
  private volatile @Nullable BlockCache cache;
  private volatile @Nullable LatencyObserver observer;

  NbdServer(Limits limits, boolean epoll) {
    this.limits = limits;
    this.epoll = epoll;
    shared = new SharedMemory(limits.sharedBytes());
    int threads = Math.min(16, Runtime.getRuntime().availableProcessors());
    ThreadFactory factory = new DefaultThreadFactory("pagewell-nbd", true);
    SelectStrategyFactory polling =
        threads > 1 ? () -> new Polling(System::nanoTime) : DefaultSelectStrategyFactory.INSTANCE;
    loops =
        epoll
            ? new EpollEventLoopGroup(threads, factory, polling)
            : new NioEventLoopGroup(threads, factory);
  }

  /** Binds a TCP address or a {@link UnixDomainSocketAddress}. Nobody is served until start. */
  public static NbdServer bind(SocketAddress address) throws IOException {
    if (System.getProperty("io.netty.leakDetection.level") == null) {
      // By default Netty takes a stack trace for one buffer in 128.
      ResourceLeakDetector.setLevel(ResourceLeakDetector.Level.DISABLED);
    }
    return new NbdServer(Limits.DEFAULT, Epoll.isAvailable()).listenOn(address);
  }

  NbdServer listenOn(SocketAddress address) throws IOException {
    try {
      if (address instanceof UnixDomainSocketAddress unix) {
        socketFile = new SocketFile(unix.getPath());
        Path hidden = socketFile.hiddenPath();
        listen(
            epoll ? EpollServerDomainSocketChannel.class : NioServerDomainSocketChannel.class,
            epoll ? new DomainSocketAddress(hidden.toString()) : UnixDomainSocketAddress.of(hidden),
            unix.toString());
      } else {
        tcpAddress = (InetSocketAddress) address;
        String name = NetUtil.toSocketAddressString(tcpAddress);
        listen(
            epoll ? EpollServerSocketChannel.class : NioServerSocketChannel.class, address, name);
      }
      return this;
    } catch (IOException | RuntimeException e) {
      close();
      throw e;
    }
  }

  private void listen(Class<? extends ServerChannel> type, SocketAddress address, String name)
      throws IOException {
    ChannelFuture bound =
        new ServerBootstrap()
            .group(loops)
            .channel(type)
            .option(ChannelOption.AUTO_READ, false)
            .childOption(ChannelOption.AUTO_READ, false)
            .childOption(ChannelOption.ALLOCATOR, BUFFERS)
            .childOption(
                ChannelOption.RCVBUF_ALLOCATOR,
                new AdaptiveRecvByteBufAllocator(4096, 8192, 256 << 10))
            .childHandler(new Greeter())
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      String reason = String.valueOf(bound.cause().getMessage()).replaceFirst(".*: ", "");
      throw new IOException(
          "cannot listen on " + name + ": " + reason + "; choose another address", bound.cause());
    }
    listener = bound.channel();
  }

  /** Refuses every client that does not start TLS. To be called before start. */
  public NbdServer requireTls(Credentials credentials) {
    tls = credentials;
    return this;
  }

  /** To be called before {@link #start}. */
  public void reportLatenciesTo(LatencyObserver newObserver) {
    observer = newObserver;
  }

  /** Starts to serve, and returns the URI for clients. */
  public String start(BlockCache exported) throws IOException {
    Channel bound = Objects.requireNonNull(listener);
    cache = exported;
    bound.config().setAutoRead(true);
    Credentials credentials = tls;
    if (socketFile == null) {
      InetSocketAddress local = (InetSocketAddress) bound.localAddress();
      return credentials == null
          ? "nbd://" + NetUtil.toSocketAddressString(local)
          : TlsUri.ofPort(
              Objects.requireNonNull(tcpAddress), local.getPort(), credentials.certificate());
    }
    socketFile.publish();
    return credentials == null
        ? socketFile.uri()
        : TlsUri.ofSocket(socketFile.uri(), credentials.certificate());
  }

  private void onConnect(Channel channel) {
    CompletableFuture<?>[] earlier;
    synchronized (clients) {
      if (clients.size() + workers.abandonedConnections() >= limits.connections()) {
        Log.warn("refused a connection: " + limits.connections() + " are open, which is the limit");
        channel.close();
        return;
      }
      // A copy, since a stream over the group would throw if a client left meanwhile.
      earlier =
          List.copyOf(clients).stream()
              .map(NbdServer::catchUp)
              .toArray(CompletableFuture<?>[]::new);
      clients.add(channel);
    }
    // Set here, where a kind of socket that lacks an option is no cause for a warning.
    channel.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
    // A peer that vanishes without a word would otherwise hold its connection for ever.
    channel.config().setOption(ChannelOption.SO_KEEPALIVE, true);
    if (socketFile != null) {
      channel.config().setOption(ChannelOption.SO_SNDBUF, UNIX_SEND_BUFFER_BYTES);
    }
    BlockCache exported = Objects.requireNonNull(cache);
    channel
        .pipeline()
        .addLast(new Handshake(exported, tls, s -> transmission(channel, exported, s)));
    Runnable timeIsUp =
        () -> channel.pipeline().fireUserEventTriggered(Signal.HANDSHAKE_TIME_IS_UP);
    var timer =
        channel.eventLoop().schedule(timeIsUp, limits.handshakeMillis(), TimeUnit.MILLISECONDS);
    channel.closeFuture().addListener(unused -> timer.cancel(false));
    CompletableFuture.allOf(earlier)
        .thenRunAsync(
            () -> {
              channel.config().setAutoRead(true);
              channel.writeAndFlush(Handshake.greeting());
            },
            channel.eventLoop());
  }

  private Connection transmission(Channel channel, BlockCache exported, Session session) {
    Commands commands = new Commands(exported, session, channel.alloc());
    return new Connection(channel, commands, workers.newClient(), shared, limits, observer);
  }

  /**
   * Has an earlier connection notice whether its client has gone, before a newcomer can write. A
   * timer set from within the event loop fires only after the loop has polled its sockets again.
   */
  private static CompletableFuture<?> catchUp(Channel earlier) {
    CompletableFuture<Channel> done = new CompletableFuture<>();
    EventLoop loop = earlier.eventLoop();
    Runnable tell =
        () -> {
          earlier.pipeline().fireUserEventTriggered(Signal.LATER_CONNECTION);
          done.complete(earlier);
        };
    loop.execute(() -> loop.schedule(tell, 1, TimeUnit.MILLISECONDS));
    return done;
  }

  /**
   * Stops listening, gives the requests in flight a few seconds, and disconnects. A second call
   * does nothing, since the socket's path may be another server's by then.
   */
  @Override
  public void close() throws IOException {
    if (closed) {
      return;
    }
    closed = true;
    try {
      if (socketFile != null) {
        socketFile.remove();
      }
    } finally {
      if (listener != null) {
        listener.close().awaitUninterruptibly();
      }
      clients.forEach(client -> client.pipeline().fireUserEventTriggered(Signal.SERVER_STOPS));
      clients.newCloseFuture().awaitUninterruptibly(STOP_GRACE_MILLIS);
      clients.close().awaitUninterruptibly();

      workers.stop();
      loops.shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly();
    }
  }

  private final class Greeter extends ChannelInboundHandlerAdapter {
    @Override
    public boolean isSharable() {
      return true;
    }

    @Override
    public void channelActive(ChannelHandlerContext context) {
      context.pipeline().remove(this);
      try {
        onConnect(context.channel());
      } catch (RuntimeException | Error e) {
        // Left open, it would wait for its greeting for ever.
        Log.connectionFailed(e);
        context.close();
      }
    }
  }
}
