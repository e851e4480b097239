package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.pagewell.device.Extent;
import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.internal.protocol.Nbd;
import io.pagewell.internal.threads.Task;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One request, from its header until its reply has gone out. It belongs to its connection's event
 * loop; other threads only hand it back there, through {@link Dispatcher#post}.
 */
final class ClientRequest extends Task implements AsyncDisk.Listener {
  static final int HEADER_BYTES = 28;

  final int flags;
  final int type;
  final long cookie;
  final long offsetBytes;
  final long lengthBytes;

  /** Why it is refused or has failed, or 0. */
  int error;

  String reason = "";

  /** A write's payload, or a read's reply. The payload of a refused write is skipped. */
  ByteBuf data = Unpooled.EMPTY_BUFFER;

  long payloadMissingBytes;

  /** What a block status has found. */
  List<Extent> extents = List.of();

  /** When all of it had arrived, if anyone wants to know. */
  long startNanos;

  /** The memory that it has been granted, of the connection's own and of the shared. */
  int ownBytes;

  int sharedBytes;

  /** Whether it counts against its connection's {@link Allowance}. */
  boolean admitted;

  /** Its place among the changes that overlap it, while it has one. */
  ChangeOrder.@Nullable Place place;

  @Nullable Dispatcher dispatcher;

  /** Whether it has been given to the cache. */
  boolean started;

  /** Whether the flush that FUA adds to a trim or a zeroing has been given to the cache. */
  boolean flushStarted;

  /** What the cache last reported. */
  @Nullable Throwable failure;

  /** Reads the header that follows the magic number. */
  ClientRequest(ByteBuf header) {
    flags = header.readUnsignedShort();
    type = header.readUnsignedShort();
    cookie = header.readLong();
    offsetBytes = header.readLong();
    lengthBytes = header.readUnsignedInt();
    payloadMissingBytes = type == Nbd.CMD_WRITE ? lengthBytes : 0;
  }

  boolean has(int flag) {
    return (flags & flag) != 0;
  }

  boolean changesData() {
    return type == Nbd.CMD_WRITE || type == Nbd.CMD_WRITE_ZEROES || type == Nbd.CMD_TRIM;
  }

  boolean carriesData() {
    return type == Nbd.CMD_READ || type == Nbd.CMD_WRITE;
  }

  /** The memory that its data or its reply will take. */
  int costBytes() {
    if (error != 0) {
      return 0;
    }
    int statusBytes = type == Nbd.CMD_BLOCK_STATUS ? Limits.EXTENTS_PER_REPLY * Long.BYTES : 0;
    return carriesData() ? (int) lengthBytes : statusBytes;
  }

  void refuse(int nbdError, String why) {
    error = nbdError;
    reason = why;
  }

  void takePayload(ByteBuf in) {
    int count = (int) Math.min(payloadMissingBytes, in.readableBytes());
    if (error == 0) {
      data.writeBytes(in, count);
    } else {
      in.skipBytes(count);
    }
    payloadMissingBytes -= count;
  }

  /** Gives the buffer up to the caller, who must release it. */
  ByteBuf takeData() {
    ByteBuf taken = data;
    data = Unpooled.EMPTY_BUFFER;
    return taken;
  }

  @Override
  public void onEnd(@Nullable Throwable cause) {
    failure = cause;
    post();
  }

  /** Hands it back to its event loop, from any thread. */
  void post() {
    Objects.requireNonNull(dispatcher).post(this);
  }

  @Override
  public void run() {
    Objects.requireNonNull(dispatcher).resume(this);
  }
}
