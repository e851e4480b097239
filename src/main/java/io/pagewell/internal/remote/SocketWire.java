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
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import jdk.net.ExtendedSocketOptions;

/** A socket that never blocks, so that waits have an end and an interrupt cannot close it. */
final class SocketWire implements Wire {
  private static final int KEEPALIVE_SECONDS = 10;

  private final List<Closeable> parts = new CopyOnWriteArrayList<>();
  private final SocketAddress address;
  private final Selector readable;
  private final Selector writable;
  private final SocketChannel channel;

  SocketWire(SocketAddress address) throws IOException {
    this.address = address;
    try {
      readable = own(Selector.open());
      writable = own(Selector.open());
      boolean tcp = address instanceof InetSocketAddress;
      channel = own(tcp ? SocketChannel.open() : SocketChannel.open(StandardProtocolFamily.UNIX));
      channel.configureBlocking(false);
      if (tcp) {
        tuneTcp();
      }
    } catch (IOException | RuntimeException e) {
      close();
      throw e;
    }
  }

  private <T extends Closeable> T own(T part) {
    parts.add(part);
    return part;
  }

  private void tuneTcp() throws IOException {
    channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
    // Only this ends the wait for an answer from a machine that has vanished.
    channel.setOption(StandardSocketOptions.SO_KEEPALIVE, true);
    try {
      channel.setOption(ExtendedSocketOptions.TCP_KEEPIDLE, KEEPALIVE_SECONDS);
      channel.setOption(ExtendedSocketOptions.TCP_KEEPINTERVAL, KEEPALIVE_SECONDS);
    } catch (UnsupportedOperationException | LinkageError e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "keep-alive has the system's timing", e);
    }
  }

  void connect(Deadline deadline) throws IOException {
    try {
      SelectionKey key = channel.register(writable, SelectionKey.OP_CONNECT);
      for (boolean done = channel.connect(address); !done; done = channel.finishConnect()) {
        await(writable, deadline);
      }
      key.interestOps(SelectionKey.OP_WRITE);
      channel.register(readable, SelectionKey.OP_READ);
    } catch (ClosedSelectorException | CancelledKeyException e) {
      throw new IOException("the connection is closed", e);
    }
  }

  @Override
  public void read(ByteBuffer destination, Deadline deadline) throws IOException {
    int count;
    while ((count = channel.read(destination)) == 0) {
      await(readable, deadline);
    }
    if (count < 0) {
      throw new EOFException("the server closed the connection");
    }
  }

  @Override
  public void write(Deadline deadline, ByteBuffer... sources) throws IOException {
    while (Wire.anyRemains(sources)) {
      if (channel.write(sources) == 0) {
        await(writable, deadline);
      }
    }
  }

  private static void await(Selector selector, Deadline deadline) throws IOException {
    long leftNanos = deadline.leftNanos();
    if (leftNanos <= 0) {
      throw new SocketTimeoutException("the server did not answer in time");
    }
    // A selector does not wait for a thread that is marked as interrupted.
    boolean interrupted = Thread.interrupted();
    try {
      selector.select(unused -> {}, TimeUnit.NANOSECONDS.toMillis(leftNanos) + 1);
    } catch (ClosedSelectorException | CancelledKeyException e) {
      throw new IOException("the connection is closed", e);
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  @Override
  public void close() {
    for (Closeable part : parts) {
      try {
        part.close();
      } catch (IOException e) {
        System.getLogger("io.pagewell").log(Level.DEBUG, "a socket did not close", e);
      }
    }
  }
}
