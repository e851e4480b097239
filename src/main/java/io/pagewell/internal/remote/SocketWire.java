package io.pagewell.internal.remote;

import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.SocketTimeoutException;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.CancelledKeyException;
import java.nio.channels.ClosedSelectorException;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import jdk.net.ExtendedSocketOptions;
import org.jspecify.annotations.Nullable;

/** A socket that never blocks, so that waits have an end and an interrupt cannot close it. */
final class SocketWire implements Wire {
  static final int READABLE = SelectionKey.OP_READ;
  static final int WRITABLE = SelectionKey.OP_WRITE;

  /** How long a last message may wait for room. */
  static final long GOODBYE_NANOS = 100_000_000;

  private static final int LONGEST_PROBE_INTERVAL_SECONDS = 10;
  private static final int PROBING_SECONDS = 100;

  /** Room for several large writes. The system may give less; TCP sizes its own buffers. */
  private static final int UNIX_BUFFER_BYTES = 2 << 20;

  private final SocketAddress address;
  private final Selector selector;
  private final SocketChannel channel;
  private final SelectionKey key;
  private int readyOperations;

  @SuppressWarnings("UnnecessaryLambda") // Made once, so that waiting needs no heap.
  private final Consumer<SelectionKey> onReady = ready -> readyOperations = ready.readyOps();

  private volatile long writtenBytes;

  SocketWire(SocketAddress address, Timeouts timeouts) throws IOException {
    this.address = address;
    boolean tcp = address instanceof InetSocketAddress;
    selector = Selector.open();
    SocketChannel opened = null;
    try {
      opened = tcp ? SocketChannel.open() : SocketChannel.open(StandardProtocolFamily.UNIX);
      channel = opened;
      channel.configureBlocking(false);
      key = channel.register(selector, 0);
      if (tcp) {
        tuneTcp(timeouts);
      } else {
        channel.setOption(StandardSocketOptions.SO_SNDBUF, UNIX_BUFFER_BYTES);
        channel.setOption(StandardSocketOptions.SO_RCVBUF, UNIX_BUFFER_BYTES);
      }
    } catch (IOException | RuntimeException | Error e) {
      closeQuietly(selector);
      closeQuietly(opened);
      throw e;
    }
  }

  /**
   * With nothing left to send, only keep-alive probes show that the network is down, so some must
   * fall within the time-out. They also end a connection to a machine that has vanished.
   */
  private void tuneTcp(Timeouts timeouts) throws IOException {
    channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
    channel.setOption(StandardSocketOptions.SO_KEEPALIVE, true);
    long quarterSeconds = TimeUnit.NANOSECONDS.toSeconds(timeouts.limitNanos / 4);
    int seconds = (int) Math.max(1, Math.min(LONGEST_PROBE_INTERVAL_SECONDS, quarterSeconds));
    try {
      channel.setOption(ExtendedSocketOptions.TCP_KEEPCOUNT, PROBING_SECONDS / seconds);
      channel.setOption(ExtendedSocketOptions.TCP_KEEPIDLE, seconds);
      channel.setOption(ExtendedSocketOptions.TCP_KEEPINTERVAL, seconds);
    } catch (UnsupportedOperationException | LinkageError e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "keep-alive has the system's timing", e);
    }
  }

  void connect(Deadline deadline) throws IOException {
    for (boolean done = channel.connect(address); !done; done = channel.finishConnect()) {
      select(SelectionKey.OP_CONNECT, napNanos(deadline));
    }
  }

  @Override
  public int read(ByteBuffer destination) throws IOException {
    int count = channel.read(destination);
    if (count < 0) {
      throw new EOFException("the server closed the connection");
    }
    return count;
  }

  @Override
  @SuppressWarnings("NonAtomicVolatileUpdate") // There is one writer at a time.
  public boolean write(ByteBuffer[] sources, int offset, int count) throws IOException {
    if (count > 0) {
      writtenBytes +=
          count == 1 ? channel.write(sources[offset]) : channel.write(sources, offset, count);
    }
    return !Wire.anyRemains(sources, offset, count);
  }

  long writtenBytes() {
    return writtenBytes;
  }

  @Override
  public boolean owesBytes() {
    return false;
  }

  @Override
  public int await(boolean forRoom, long nanos) throws IOException {
    return select(forRoom ? READABLE | WRITABLE : READABLE, nanos);
  }

  /** For a thread that has the wire to itself. It may return early. */
  void awaitRoom(Deadline deadline) throws IOException {
    select(WRITABLE, napNanos(deadline));
  }

  static long napNanos(Deadline deadline) throws SocketTimeoutException {
    long nanos = deadline.napNanos();
    if (nanos <= 0) {
      throw new SocketTimeoutException("the server did not answer in time");
    }
    return nanos;
  }

  private int select(int operations, long nanos) throws IOException {
    // A selector does not wait for a thread that is marked as interrupted.
    boolean interrupted = Thread.interrupted();
    try {
      key.interestOps(operations);
      readyOperations = 0;
      selector.select(onReady, TimeUnit.NANOSECONDS.toMillis(nanos) + 1);
      return readyOperations;
    } catch (ClosedSelectorException | CancelledKeyException e) {
      throw new IOException("the connection is closed", e);
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Ends the reader's wait, or else its next one. */
  void wake() {
    try {
      selector.wakeup();
    } catch (RuntimeException | Error e) {
      // The reader looks round within a tick in any case.
      Troubles.survive(e);
    }
  }

  @Override
  public SocketWire socket() {
    return this;
  }

  TcpState tcpState() {
    try {
      return address instanceof InetSocketAddress remote
              && channel.getLocalAddress() instanceof InetSocketAddress local
          ? TcpState.of(local, remote, this::writtenBytes)
          : TcpState.UNKNOWN;
    } catch (IOException e) {
      return TcpState.UNKNOWN;
    }
  }

  /** Otherwise the system would go on delivering old changes, for minutes after the close. */
  void discardUnsentOnClose() {
    try {
      if (address instanceof InetSocketAddress && channel.isOpen()) {
        channel.setOption(StandardSocketOptions.SO_LINGER, 0);
      }
    } catch (IOException | RuntimeException | Error e) {
      Troubles.survive(e);
    }
  }

  @Override
  public void close(Timeouts timeouts) {
    // In this order, since a socket stays open for as long as a selector has it.
    closeQuietly(selector);
    closeQuietly(channel);
  }

  private static void closeQuietly(@Nullable Closeable part) {
    try {
      if (part != null) {
        part.close();
      }
    } catch (IOException | RuntimeException | Error e) {
      Troubles.survive(e);
    }
  }
}
