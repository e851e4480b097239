package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.pagewell.internal.protocol.Nbd;
import java.net.ProtocolException;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One client's transmission phase. Everything here runs on its event loop, and never waits: a hit
 * is answered on the spot, a read that misses is left to the cache, and the rest go to the workers.
 * When the client has too much in flight, we stop reading its socket.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Closing cannot fail in a way that we could mend.
final class Connection extends ChannelInboundHandlerAdapter {
  /** Replies go out together at the end of a read, or once they amount to this. */
  private static final int FLUSH_BYTES = 128 << 10;

  private final Channel channel;
  private final Commands commands;
  private final Workers.Client workers;
  private final Allowance allowance;
  private final @Nullable LatencyObserver observer;
  private final Inbox inbox = new Inbox();
  private final Future<?> stallCheck;

  /** The request that is waiting for admission or for its payload. */
  private @Nullable Request current;

  private boolean admitted;
  private int sharedAtWorkers;
  private int unflushedBytes;
  private boolean pumpScheduled;

  /** The client will send no more bytes. */
  private boolean inputEnded;

  /** We take no more requests, and close once those in flight are answered. */
  private boolean draining;

  /** Another client connected while requests waited here. It may be this one's, come back. */
  private boolean overtaken;

  private boolean serverStops;

  Connection(
      Channel channel,
      Commands commands,
      Workers.Client workers,
      SharedMemory shared,
      Limits limits,
      @Nullable LatencyObserver observer) {
    this.observer = observer;
    this.channel = channel;
    this.commands = commands;
    this.workers = workers;
    allowance = new Allowance(shared, () -> onEventLoop(this::pumpSoon));
    long periodMillis = limits.stallMillis() / 4;
    stallCheck =
        channel
            .eventLoop()
            .scheduleWithFixedDelay(
                () -> closeIfHoarding(limits), periodMillis, periodMillis, TimeUnit.MILLISECONDS);
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    inbox.add((ByteBuf) message);
    pump();
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    flush();
  }

  /** Starts every request that has arrived and that the limits admit. */
  private void pump() {
    try {
      while (!draining && advance()) {
        if (unflushedBytes >= FLUSH_BYTES) {
          flush();
        }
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
      channel.config().setAutoRead(!blocked);
    }
  }

  private boolean isBlocked() {
    return current != null && !admitted;
  }

  /** Returns whether it started a request. */
  private boolean advance() throws ProtocolException {
    if (current == null) {
      current = inbox.nextHeader();
      if (current == null) {
        return false;
      }
      check(current);
    }
    Request request = current;
    if (request.type == Nbd.CMD_DISC) {
      drain();
      return false;
    }
    admitted = admitted || admit(request);
    if (!admitted || !inbox.fillPayload(request)) {
      return false;
    }
    current = null;
    admitted = false;
    start(request);
    return true;
  }

  private void check(Request request) {
    if (serverStops) {
      request.refuse(Nbd.ESHUTDOWN, "the server is stopping");
    } else {
      commands.check(request);
    }
  }

  private boolean admit(Request request) {
    if (!allowance.tryAdmit(request)) {
      return false;
    }
    if (request.error == 0 && request.payloadMissingBytes > 0) {
      try {
        request.payload = channel.alloc().directBuffer((int) request.lengthBytes);
      } catch (OutOfMemoryError e) {
        request.refuse(Nbd.ENOMEM, e.toString());
      }
    }
    return true;
  }

  private void start(Request request) {
    request.startNanos = observer == null ? 0 : System.nanoTime();
    if (request.error != 0) {
      send(request, commands.refusal(request));
      return;
    }
    ByteBuf reply = workers.mayOvertake(request) ? commands.runIfHit(request) : null;
    if (reply != null) {
      send(request, reply);
      return;
    }
    sharedAtWorkers += request.sharedBytes;
    if (request.type == Nbd.CMD_READ) {
      workers.submitRead(() -> startRead(request));
      return;
    }
    workers.submit(
        request,
        () -> {
          // A change that has arrived whole is carried out, even for a client that has gone.
          boolean wanted = channel.isActive() || request.changesData();
          ByteBuf result = wanted ? commands.run(request) : Unpooled.EMPTY_BUFFER;
          onEventLoop(() -> onWorkDone(request, result));
        });
  }

  private void startRead(Request request) {
    Consumer<ByteBuf> done =
        reply -> {
          onWorkDone(request, reply);
          workers.onReadDone();
        };
    if (channel.isActive()) {
      commands.startRead(request, this::onEventLoop, done);
    } else {
      onEventLoop(() -> done.accept(Unpooled.EMPTY_BUFFER));
    }
  }

  private void onWorkDone(Request request, ByteBuf reply) {
    workers.onDone();
    if (request.sharedBytes > 0) {
      sharedAtWorkers -= request.sharedBytes;
      allowance.noteProgress();
    }
    send(request, reply);
    pumpSoon();
  }

  private void send(Request request, ByteBuf reply) {
    if (observer != null && request.type <= Nbd.CMD_BLOCK_STATUS) {
      observer.onAnswered(request.type, System.nanoTime() - request.startNanos);
    }
    request.releasePayload();
    unflushedBytes += reply.readableBytes();
    channel.write(reply).addListener(unused -> onSent(request));
  }

  /** Also called when the reply could not be sent. */
  private void onSent(Request request) {
    allowance.release(request);
    if (draining || serverStops || isBlocked()) {
      pumpSoon();
    }
  }

  /** After the tasks already queued, so that the replies which they send share one system call. */
  private void pumpSoon() {
    if (!pumpScheduled) {
      pumpScheduled = true;
      onEventLoop(
          () -> {
            pumpScheduled = false;
            pump();
            flush();
            if (serverStops && allowance.isIdle()) {
              channel.close();
            }
          });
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
    channel.config().setAutoRead(false);
    inbox.discard();
    allowance.leaveLine();
    if (current != null && admitted) {
      current.releasePayload();
      allowance.release(current);
    }
    current = null;
    if (allowance.isIdle()) {
      channel.close();
    }
  }

  private void closeIfHoarding(Limits limits) {
    // While the cache is at work on that memory, the wait is not the client's fault.
    if (sharedAtWorkers == 0 && allowance.isHoarding(limits.stallMillis())) {
      Log.warn("closed a connection: it stalled while it held memory that others need");
      channel.close();
    }
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof ChannelInputShutdownEvent) {
      inputEnded = true;
      dropIfSuperseded();
      pumpSoon();
    } else if (event == Signal.LATER_CONNECTION) {
      overtaken = isBlocked();
      dropIfSuperseded();
    } else if (event == Signal.SERVER_STOPS) {
      serverStops = true;
      pumpSoon();
    }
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
    stallCheck.cancel(false);
    workers.onClosed();
    drain();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    Log.connectionFailed(cause);
    drain();
    channel.close();
  }

  private void onEventLoop(Runnable task) {
    try {
      channel.eventLoop().execute(task);
    } catch (RejectedExecutionException e) {
      Log.warn("a request ended after the server had stopped");
    }
  }
}
