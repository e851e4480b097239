package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandler;
import io.pagewell.internal.export.Command;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.protocol.Nbd;
import io.pagewell.internal.threads.Shortage;
import io.pagewell.internal.threads.Threads;
import java.net.ProtocolException;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * One client's transmission phase: it turns bytes into requests for the {@link Dispatcher}, and
 * sends their replies. When the client has too much in flight, it stops reading the socket.
 * Everything but {@link #wake} runs on the connection's event loop, and nothing waits.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Closing cannot fail in a way that we could mend.
final class ClientSession extends ChannelInboundHandlerAdapter implements Dispatcher.Owner {
  /** Replies go out together at the end of a read or a turn, or once they amount to this. */
  private static final int FLUSH_BYTES = 128 << 10;

  private static final long MEMORY_RETRY_MILLIS = 10;
  private static final long LINE_RETRY_MILLIS = 250;
  private static final Command[] COMMANDS = Command.values();

  final Channel channel;
  private final EventLoop loop;
  private final Receiver receiver;
  private final Commands commands;
  private final Export export;
  private final Clientele clientele;
  private final Limits limits;
  private final Dispatcher dispatcher;
  private final Allowance allowance;
  private final Inbox inbox;
  private final Runnable turn = this::turn;
  private final AtomicBoolean turnIsDue = new AtomicBoolean();

  /** Whether the socket's bytes are the requests themselves, and not TLS records. */
  private final boolean plain;

  /** The request that is waiting for admission or for its payload. */
  private @Nullable ClientRequest current;

  private int dispatched;
  private int dispatchedSharedBytes;
  private int unflushedBytes;
  private int hangUpChecks;

  /** The retry that is due because no buffer could be had. */
  private @Nullable Future<?> memoryRetry;

  private long memoryRetries;

  /** The retry that is due while it waits in line for shared memory. */
  private @Nullable Future<?> lineRetry;

  /** The regular look for a stall. It is null, and no request is admitted, until {@link #start}. */
  private @Nullable Future<?> watch;

  /** The client will send no more bytes. */
  private boolean inputEnded;

  /** It takes no more requests, and closes once those in flight are answered. */
  private boolean draining;

  /** Another client connected while requests waited here. It may be this one's, come back. */
  private boolean overtaken;

  /** A reply was lost or the socket failed, so it closes without waiting for those in flight. */
  private boolean broken;

  private boolean abandoned;
  private boolean serverStops;

  ClientSession(
      Channel channel, Export export, Negotiated terms, Buffers buffers, Clientele clientele) {
    this.channel = channel;
    this.export = export;
    this.clientele = clientele;
    limits = clientele.server.limits;
    commands = new Commands(export.cache(), export.disk(), terms, buffers);
    loop = channel.eventLoop();
    receiver = channel.config().getRecvByteBufAllocator();
    plain = channel.pipeline().get(SslHandler.class) == null;
    inbox = new Inbox(clientele);
    dispatcher = new Dispatcher(this, commands, clientele.order);
    allowance = new Allowance(clientele.server.memory, clientele.account, this::wake);
  }

  /** Ends the handshake with this reply, and takes requests from now on. */
  void start(ByteBuf lastReply) {
    channel.writeAndFlush(lastReply).addListener(ChannelFutureListener.CLOSE_ON_FAILURE);
    long periodMillis = limits.stallMillis() / 4;
    Runnable look = this::lookForStall;
    watch =
        loop.scheduleWithFixedDelay(
            () -> Threads.runGuarded(look), periodMillis, periodMillis, TimeUnit.MILLISECONDS);
    wake();
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    ByteBuf bytes = (ByteBuf) message;
    if (draining) {
      bytes.release();
      return;
    }
    if (!receiver.tryAbsorb(bytes)) {
      inbox.add(bytes);
    }
    pump();
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    flush();
  }

  /** Starts every request that has arrived and that the limits admit. */
  private void pump() {
    try {
      boolean started = true;
      // A newcomer does not wait for a closed channel, whose event may be yet to come.
      while (started && !draining && channel.isOpen()) {
        started = advance();
      }
    } catch (ProtocolException e) {
      Log.warn("closed a connection: " + e.getMessage());
      drain();
    }
    boolean blocked = isBlocked();
    overtaken &= blocked;
    if (draining || (inputEnded && !blocked)) {
      drain();
    } else {
      receiver.aimAt(plain && !blocked ? current : null);
      updateReading();
    }
  }

  /** Whether a request waits for the limits to admit it. */
  boolean isBlocked() {
    return current != null && !current.admitted;
  }

  /** Pauses or resumes the socket, and returns whether it is being read. */
  boolean updateReading() {
    inbox.leaveBacklogIfSmall();
    boolean reading = !takesNoMore() && (!isBlocked() || (hangUpChecks > 0 && inbox.tryMakeRoom()));
    channel.config().setAutoRead(reading);
    return reading;
  }

  /** Returns whether it started a request. */
  private boolean advance() throws ProtocolException {
    if (current == null) {
      current = inbox.nextHeader();
      if (current == null) {
        return false;
      }
      if (serverStops) {
        current.refuse(Nbd.ESHUTDOWN, "the server is stopping");
      } else {
        commands.check(current);
      }
    }
    ClientRequest request = current;
    if (request.type == Nbd.CMD_DISC) {
      drain();
      return false;
    }
    if (!(request.admitted || admit(request)) || !inbox.fillPayload(request)) {
      return false;
    }
    current = null;
    request.startNanos = export.isTimed() ? System.nanoTime() : 0;
    if (request.error == 0) {
      dispatched++;
      dispatchedSharedBytes += request.sharedBytes;
      dispatcher.submit(request);
    } else {
      answer(request);
    }
    return true;
  }

  private boolean admit(ClientRequest request) {
    if (watch == null || isDue(memoryRetry)) {
      return false;
    }
    if (!allowance.tryAdmit(request)) {
      if (allowance.isInLine() && !isDue(lineRetry)) {
        lineRetry = loop.schedule(this::wake, LINE_RETRY_MILLIS, TimeUnit.MILLISECONDS);
      }
      return false;
    }
    try {
      // A lent payload keeps its whole receive buffer, so only one at a time may be in the cache.
      if (request.error == 0 && !(dispatched == 0 && inbox.tryLendPayload(request))) {
        commands.allocate(request);
        memoryRetries = 0;
      }
    } catch (OutOfMemoryError e) {
      Shortage shortage = Shortage.of(e);
      Log.shortOf(shortage);
      // The protocol asks a server to avoid ENOMEM, and other requests will free memory.
      if (memoryRetries++ * MEMORY_RETRY_MILLIS < limits.stallMillis()) {
        allowance.release(request);
        memoryRetry = loop.schedule(this::wake, MEMORY_RETRY_MILLIS, TimeUnit.MILLISECONDS);
        return false;
      }
      request.refuse(Nbd.ENOMEM, shortage.advice());
    }
    return true;
  }

  private static boolean isDue(@Nullable Future<?> retry) {
    return retry != null && !retry.isDone();
  }

  @Override
  public void onFinished(ClientRequest request) {
    if (--dispatched == 0 && abandoned) {
      clientele.onAbandonedRequestsEnded();
    }
    if (request.sharedBytes > 0) {
      dispatchedSharedBytes -= request.sharedBytes;
      allowance.noteProgress();
    }
    answer(request);
  }

  /** Never throws. A client that cannot be answered is disconnected, or it would wait for ever. */
  private void answer(ClientRequest request) {
    try {
      if (export.isTimed() && request.type <= Nbd.CMD_BLOCK_STATUS) {
        export.onAnswered(COMMANDS[request.type], System.nanoTime() - request.startNanos);
      }
      ChannelFutureListener onSent = sent -> onSent(request, sent);
      ChannelPromise promise = channel.newPromise().addListener(onSent);
      ByteBuf reply = commands.replyTo(request);
      if (request.failure != null && request.error != Nbd.ENOMEM) {
        Log.requestFailed(export, request.reason);
      }
      unflushedBytes += reply.readableBytes();
      channel.write(reply, promise);
      if (unflushedBytes >= FLUSH_BYTES) {
        flush();
      }
    } catch (RuntimeException | OutOfMemoryError e) {
      request.takeData().release();
      allowance.release(request);
      fail(e);
    }
  }

  private void onSent(ClientRequest request, ChannelFuture sent) {
    allowance.release(request);
    if (!sent.isSuccess() && !broken) {
      fail(sent.cause());
    } else if (draining || serverStops || isBlocked()) {
      wake();
    }
  }

  /** The next turn closes the connection, so that this is safe in the middle of anything. */
  private void fail(Throwable cause) {
    draining = true;
    broken = true;
    wake();
    try {
      Log.connectionFailed(cause);
    } catch (OutOfMemoryError e) {
      Log.shortOf(Shortage.HEAP);
    }
  }

  @Override
  public boolean inEventLoop() {
    return loop.inEventLoop();
  }

  @Override
  public boolean isConnected() {
    return channel.isActive();
  }

  @Override
  public void wake() {
    if (turnIsDue.compareAndSet(false, true)) {
      try {
        loop.execute(turn);
      } catch (RejectedExecutionException e) {
        Log.warn("a request ended after the server had stopped");
      } catch (OutOfMemoryError e) {
        // The look for a stall takes a turn too.
        turnIsDue.set(false);
        Log.shortOf(Shortage.HEAP);
      }
    }
  }

  /** Answers all that has ended with one system call, and starts what that makes room for. */
  private void turn() {
    // Cleared before the queue is read: what is posted after that wakes the loop again.
    turnIsDue.set(false);
    try {
      dispatcher.runPosted();
      pump();
      flush();
      if (broken || (serverStops && allowance.isIdle())) {
        channel.close();
      }
    } catch (RuntimeException | OutOfMemoryError e) {
      if (!broken) {
        fail(e);
      }
    }
  }

  private void flush() {
    if (unflushedBytes > 0) {
      unflushedBytes = 0;
      channel.flush();
    }
  }

  /** Drops whatever has not started. A write that is only partly here changes nothing. */
  private void drain() {
    draining = true;
    receiver.aimAt(null);
    inbox.discard();
    allowance.leaveLine();
    if (current != null) {
      current.takeData().release();
      allowance.release(current);
      current = null;
    }
    channel.config().setAutoRead(false);
    // Before the start, the client is still owed the handshake's last reply.
    if (allowance.isIdle() && watch != null) {
      channel.close();
    }
  }

  private void lookForStall() {
    Log.repeatLostWarning();
    turn();
    if (!channel.isOpen()) {
      stopWatchIfIdle();
    } else if (dispatchedSharedBytes == 0 && allowance.isHoarding(limits.stallMillis())) {
      // While the cache is at work on that memory, the wait is not the client's fault.
      Log.warn("closed a connection: it stalled while it held memory that others need");
      channel.close();
    }
  }

  private void stopWatchIfIdle() {
    if (watch != null && dispatched == 0) {
      watch.cancel(false);
    }
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof ChannelInputShutdownEvent || event instanceof SslCloseCompletionEvent) {
      inputEnded = true;
      dropIfSuperseded();
      wake();
    } else if (event == Signal.SERVER_STOPS) {
      serverStops = true;
      wake();
    } else if (event == Signal.HANDSHAKE_TIME_IS_UP && watch == null) {
      channel.close();
    }
  }

  /** Whether it has taken in all the bytes that it ever will. */
  boolean takesNoMore() {
    return draining || inputEnded;
  }

  void onCheckStarts() {
    hangUpChecks++;
  }

  void onCheckEnds() {
    hangUpChecks--;
    overtaken = isBlocked();
    dropIfSuperseded();
    updateReading();
  }

  /** Its backlog hides whether its client has gone, and a newcomer cannot wait any longer. */
  void endForNewcomer() {
    Log.warn("closed a connection: it was stalled on a large backlog when another client came");
    drain();
  }

  /**
   * The writes of a vanished client that have started are ordered before a newcomer's. The rest
   * must never start, unless it left in good order, which the protocol obliges us to honour.
   */
  private void dropIfSuperseded() {
    if (overtaken && inputEnded && !inbox.endsWithDisconnect()) {
      drain();
    }
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    abandoned = dispatched > 0;
    clientele.remove(this, abandoned);
    stopWatchIfIdle();
    drain();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    fail(cause);
  }
}
