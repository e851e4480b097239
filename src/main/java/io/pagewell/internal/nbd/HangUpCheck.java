package io.pagewell.internal.nbd;

import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import java.net.InetSocketAddress;
import java.util.Objects;
import java.util.concurrent.TimeUnit;

/**
 * Finds out whether a connection's client has gone, before a newcomer to its export may write. The
 * newcomer may be that client, come back, and what it left waiting here must then never start.
 *
 * <p>A hang-up comes behind the bytes that were sent before it. Only epoll reports it sooner, and
 * over TCP not even epoll does while the client's kernel still holds some of them. So the check has
 * the connection read on, past its limits, until one of three things happens: the input ends; the
 * socket stays empty; or more has come than both kernels can hold, so that the client must have
 * sent some of it since. It runs on the connection's event loop.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A tick handles its own failure.
final class HangUpCheck implements Runnable {
  /** Twice the most that Linux lets a sender's buffer grow to by default. */
  private static final long SENDER_BYTES = 8 << 20;

  /** A tick is a timer, and the loop polls its sockets at least once in two ticks. */
  private static final long TICK_MILLIS = 1;

  private static final int QUIET_TICKS = 2;

  /** What TCP has held back needs a round trip to come, once there is room for it. */
  private static final int QUIET_TICKS_AFTER_TCP_PAUSE = 200;

  /** A client that still sends after so many ticks of reading is taken to be alive. */
  private static final int MAX_READING_TICKS = 1_000;

  private final ClientSession session;
  private final Channel channel;
  private final Receiver receiver;
  private final Runnable onDone;
  private final long stuckAtNanos;

  private long aliveAtBytes = -1;
  private long lastBytes;
  private long lastFullReads;
  private boolean wasBlocked;
  private boolean wasReading;
  private int quietTicks;
  private int readingTicks;

  HangUpCheck(ClientSession session, Limits limits, Runnable onDone) {
    this.session = session;
    channel = session.channel;
    this.onDone = onDone;
    receiver = channel.config().getRecvByteBufAllocator();
    // Half, so that the newcomer still has time for its handshake.
    stuckAtNanos = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(limits.stallMillis() / 2);
  }

  @Override
  public void run() {
    try {
      if (channel.isOpen() && !tick()) {
        channel.eventLoop().schedule(this, TICK_MILLIS, TimeUnit.MILLISECONDS);
        return;
      }
      if (aliveAtBytes >= 0) {
        session.onCheckEnds();
      }
      onDone.run();
    } catch (RuntimeException | OutOfMemoryError e) {
      // The newcomer is never let in, and is closed when its time is up.
      Log.connectionFailed(e);
      if (channel.isOpen()) {
        channel.close();
      }
    }
  }

  /** Returns whether the check is over. */
  private boolean tick() {
    if (aliveAtBytes < 0) {
      Integer ownBytes = channel.config().getOption(ChannelOption.SO_RCVBUF);
      // Java reports half of what Linux has set aside.
      long bufferedBytes = SENDER_BYTES + 2L * Objects.requireNonNullElse(ownBytes, 0);
      aliveAtBytes = receiver.receivedBytes() + bufferedBytes;
      session.onCheckStarts();
    }
    if (receiver.receivedBytes() > aliveAtBytes || session.takesNoMore()) {
      return true;
    }
    wasBlocked |= session.isBlocked();
    boolean reading = session.updateReading();
    countTick(reading);
    if (!reading && System.nanoTime() - stuckAtNanos > 0) {
      session.endForNewcomer();
      return true;
    }
    boolean heldBack = wasBlocked && channel.localAddress() instanceof InetSocketAddress;
    return quietTicks >= (heldBack ? QUIET_TICKS_AFTER_TCP_PAUSE : QUIET_TICKS)
        || readingTicks >= MAX_READING_TICKS;
  }

  /** A connection that keeps up has emptied its socket whenever a read leaves its buffer short. */
  private void countTick(boolean reading) {
    boolean moreMayWait =
        wasBlocked ? receiver.receivedBytes() != lastBytes : receiver.fullReads() != lastFullReads;
    quietTicks = wasReading && !moreMayWait ? quietTicks + 1 : 0;
    readingTicks += wasReading && reading ? 1 : 0;
    wasReading = reading;
    lastBytes = receiver.receivedBytes();
    lastFullReads = receiver.fullReads();
  }
}
