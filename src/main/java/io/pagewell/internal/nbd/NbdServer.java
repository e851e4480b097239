package io.pagewell.internal.nbd;

import io.netty.channel.Channel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollServerDomainSocketChannel;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.socket.nio.NioServerDomainSocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.unix.DomainSocketAddress;
import io.netty.util.NetUtil;
import io.netty.util.ResourceLeakDetector;
import io.pagewell.internal.export.Exports;
import io.pagewell.internal.export.SocketFile;
import io.pagewell.internal.protocol.Credentials;
import io.pagewell.internal.threads.Shortage;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Serves exports over NBD. It binds first and is given them afterwards, so that a bad address is
 * found before anything is opened or created.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Timers and writes here need no follow-up.
public final class NbdServer implements Closeable {
  /** A Unix socket's buffer does not grow by itself, and a large reply would go in many pieces. */
  private static final int UNIX_SEND_BUFFER_BYTES = 256 << 10;

  private static final long ACCEPT_PAUSE_MILLIS = 100;

  private final Limits limits;
  private final boolean epoll;

  /** The open connections. It is its own lock, and is notified when one closes. */
  private final Set<Channel> clients = new HashSet<>();

  // The thread that binds, starts and closes the server has these to itself. The event loops see
  // what it had set before start, since they accept nobody until then.
  private @Nullable EventLoops loops;
  private @Nullable Arena arena;
  private @Nullable SocketFile socketFile;
  private @Nullable Channel listener;
  private @Nullable InetSocketAddress tcpAddress;
  private boolean closed;

  private volatile @Nullable Served served;
  private volatile @Nullable Credentials tls;

  /** The connections accepted so far. Only the listener's event loop uses this. */
  private long arrivals;

  private record Served(Exports exports, Resources shared, Buffers buffers, EventLoops loops) {}

  NbdServer(Limits limits, boolean epoll) {
    this.epoll = epoll;
    this.limits = limits;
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
            epoll ? EpollServerDomainSocketChannel::new : NioServerDomainSocketChannel::new,
            epoll ? new DomainSocketAddress(hidden.toString()) : UnixDomainSocketAddress.of(hidden),
            unix.toString());
      } else {
        tcpAddress = (InetSocketAddress) address;
        String name = NetUtil.toSocketAddressString(tcpAddress);
        listen(epoll ? EpollServerSocketChannel::new : NioServerSocketChannel::new, address, name);
      }
      return this;
    } catch (IOException | RuntimeException e) {
      close();
      throw e;
    }
  }

  private void listen(Supplier<ServerChannel> type, SocketAddress address, String name)
      throws IOException {
    loops = new EventLoops(epoll);
    ServerChannel channel;
    try {
      channel = type.get();
    } catch (ChannelException e) {
      throw new IOException("cannot listen on " + name + ": " + Shortage.DESCRIPTORS.advice(), e);
    }
    channel.config().setAutoRead(false);
    channel.pipeline().addLast(new Acceptor());
    loops.next().register(channel).syncUninterruptibly();
    listener = channel;
    ChannelFuture bound = channel.bind(address).awaitUninterruptibly();
    if (!bound.isSuccess()) {
      String reason = String.valueOf(bound.cause().getMessage()).replaceFirst(".*: ", "");
      throw new IOException(
          "cannot listen on " + name + ": " + reason + "; choose another address", bound.cause());
    }
  }

  /** Refuses every client that does not start TLS. To be called before start. */
  public NbdServer requireTls(Credentials credentials) {
    tls = credentials;
    return this;
  }

  /** Starts to serve the exports that there are, now and later. */
  public void start(Exports exports) throws IOException {
    Channel bound = Objects.requireNonNull(listener);
    Log.prepare();
    if (!Epoll.isAvailable()) {
      Log.warnOfFallBack(Epoll.unavailabilityCause());
    }
    arena = new Arena(limits.arenaBytes());
    Resources shared = new Resources(limits, exports);
    served = new Served(exports, shared, new Buffers(arena), Objects.requireNonNull(loops));
    bound.config().setAutoRead(true);
    if (socketFile != null) {
      socketFile.publish();
    }
  }

  /** The URI by which clients reach the export of this name. */
  public String uriOf(String exportName) {
    Credentials credentials = tls;
    X509Certificate certificate = credentials == null ? null : credentials.certificate();
    if (socketFile != null) {
      return ExportUri.ofSocket(socketFile.path(), exportName, certificate);
    }
    InetSocketAddress local = (InetSocketAddress) Objects.requireNonNull(listener).localAddress();
    return ExportUri.ofPort(Objects.requireNonNull(tcpAddress), local, exportName, certificate);
  }

  /** Runs on the listener's event loop, so clients are taken in one at a time. */
  private void onAccepted(Channel channel) {
    Served all = Objects.requireNonNull(served);
    Log.repeatLostWarning();
    // Each export has a limit of its own, so that the clients of one cannot shut another's out.
    long limit = (long) limits.connections() * Math.max(1, all.exports().count());
    if (openConnections() + all.shared().abandoned.get() >= limit) {
      Log.warn("refused a connection: " + limit + " are open, which is the limit");
      channel.unsafe().closeForcibly();
      return;
    }
    configure(channel.config().setAllocator(all.buffers()), new Receiver(channel));
    Entrance entrance = new Entrance(channel, all.shared(), all.buffers(), ++arrivals);
    channel.pipeline().addLast(new Handshake(all.exports(), tls, entrance));
    EventLoop loop;
    synchronized (clients) {
      loop = all.loops().leastBusy(clients);
      loop.register(channel);
      clients.add(channel);
    }
    Runnable timeIsUp =
        () -> channel.pipeline().fireUserEventTriggered(Signal.HANDSHAKE_TIME_IS_UP);
    var timer = loop.schedule(timeIsUp, limits.handshakeMillis(), TimeUnit.MILLISECONDS);
    channel.closeFuture().addListener(unused -> onClosed(channel, timer));
    loop.execute(() -> greet(channel));
  }

  private int openConnections() {
    synchronized (clients) {
      return clients.size();
    }
  }

  private void configure(ChannelConfig config, Receiver receiver) {
    config.setAutoRead(false).setRecvByteBufAllocator(receiver);
    config.setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
    // A peer that vanishes without a word would otherwise hold its connection for ever.
    config.setOption(ChannelOption.SO_KEEPALIVE, true);
    if (socketFile != null) {
      config.setOption(ChannelOption.SO_SNDBUF, UNIX_SEND_BUFFER_BYTES);
    }
  }

  private static void greet(Channel channel) {
    channel.config().setAutoRead(true);
    channel.writeAndFlush(Handshake.greeting()).addListener(ChannelFutureListener.CLOSE_ON_FAILURE);
  }

  private void onClosed(Channel channel, Future<?> handshakeTimer) {
    synchronized (clients) {
      clients.remove(channel);
      clients.notifyAll();
    }
    handshakeTimer.cancel(false);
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
      if (loops != null) {
        stopServing(loops);
      }
    }
  }

  private void stopServing(EventLoops running) {
    try {
      if (listener != null) {
        listener.close().awaitUninterruptibly(Exports.STOP_GRACE_MILLIS);
      }
      awaitClients();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      // This closes the connections that are left.
      running.stop();
    }
    Log.repeatLostWarning();
    if (arena != null) {
      arena.discardIfUnused();
    }
  }

  private void awaitClients() throws InterruptedException {
    long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(Exports.STOP_GRACE_MILLIS);
    synchronized (clients) {
      clients.forEach(client -> client.pipeline().fireUserEventTriggered(Signal.SERVER_STOPS));
      for (long left; !clients.isEmpty() && (left = deadline - System.nanoTime()) > 0; ) {
        TimeUnit.NANOSECONDS.timedWait(clients, left);
      }
    }
  }

  private final class Acceptor extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
      Channel channel = (Channel) message;
      try {
        onAccepted(channel);
      } catch (RuntimeException | Error e) {
        // Left open, it would wait for its greeting for ever.
        synchronized (clients) {
          if (clients.remove(channel)) {
            channel.close();
          } else {
            channel.unsafe().closeForcibly();
          }
        }
        Log.connectionFailed(e);
      }
    }

    /** The client stays in the kernel's queue, so trying again at once would spin. */
    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      ChannelConfig config = context.channel().config();
      Runnable resume = () -> config.setAutoRead(true);
      context.executor().schedule(resume, ACCEPT_PAUSE_MILLIS, TimeUnit.MILLISECONDS);
      config.setAutoRead(false);
      Log.acceptFailed(cause);
    }
  }
}
