package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.pagewell.BlockCache;
import io.pagewell.device.DeviceFullException;
import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What each request means: whether it is valid, and what it does to the cache. */
final class Commands {
  private final BlockCache cache;
  private final Session session;
  private final Replies replies;

  Commands(BlockCache cache, Session session, ByteBufAllocator allocator) {
    this.cache = cache;
    this.session = session;
    replies = new Replies(allocator, session.structuredReplies());
  }

  /** Refuses a request that must not reach the cache, with the error that the protocol names. */
  void check(Request request) {
    long offset = request.offsetBytes;
    if (request.type > Nbd.CMD_BLOCK_STATUS) {
      request.refuse(Nbd.EINVAL, "unknown command " + request.type);
    } else if ((request.flags & ~allowedFlags(request.type)) != 0) {
      request.refuse(Nbd.EINVAL, "flags " + request.flags + " do not go with this command");
    } else if (request.changesData() && cache.isReadOnly()) {
      request.refuse(Nbd.EPERM, "the export is read-only");
    } else if (request.carriesData() && request.lengthBytes > Limits.REQUEST_BYTES) {
      request.refuse(Nbd.EINVAL, "a read or write may have 32 MiB at most");
    } else if (request.type == Nbd.CMD_FLUSH && (offset != 0 || request.lengthBytes != 0)) {
      request.refuse(Nbd.EINVAL, "a flush has no offset or length");
    } else if (offset < 0 || request.lengthBytes > cache.sizeBytes() - offset) {
      boolean write = request.type == Nbd.CMD_WRITE || request.type == Nbd.CMD_WRITE_ZEROES;
      request.refuse(write ? Nbd.ENOSPC : Nbd.EINVAL, "the request goes past the export's end");
    } else if (request.type == Nbd.CMD_BLOCK_STATUS && !session.blockStatus()) {
      request.refuse(Nbd.EINVAL, "block status was not negotiated");
    } else if (request.type == Nbd.CMD_BLOCK_STATUS && request.lengthBytes == 0) {
      request.refuse(Nbd.EINVAL, "block status needs a length");
    }
  }

  private int allowedFlags(int type) {
    return Nbd.CMD_FLAG_FUA
        | switch (type) {
          case Nbd.CMD_READ -> session.structuredReplies() ? Nbd.CMD_FLAG_DF : 0;
          case Nbd.CMD_WRITE_ZEROES -> Nbd.CMD_FLAG_NO_HOLE;
          case Nbd.CMD_BLOCK_STATUS -> Nbd.CMD_FLAG_REQ_ONE;
          default -> 0;
        };
  }

  ByteBuf refusal(Request request) {
    return replies.error(request);
  }

  /**
   * The reply if the request is a hit, or null if it needs {@link #run} on a thread that may wait.
   */
  @Nullable ByteBuf runIfHit(Request request) {
    try {
      if (request.type == Nbd.CMD_READ) {
        return read(request, false);
      }
      boolean written =
          request.type == Nbd.CMD_WRITE
              && !request.has(Nbd.CMD_FLAG_FUA)
              && cache.tryWrite(request.offsetBytes, dataOf(request));
      return written ? replies.success(request) : null;
    } catch (IOException | RuntimeException | OutOfMemoryError e) {
      return failed(request, e);
    }
  }

  /** Always gives a reply. */
  ByteBuf run(Request request) {
    try {
      return switch (request.type) {
        case Nbd.CMD_READ -> Objects.requireNonNull(read(request, true));
        case Nbd.CMD_BLOCK_STATUS -> {
          int most = request.has(Nbd.CMD_FLAG_REQ_ONE) ? 1 : Limits.EXTENTS_PER_REPLY;
          yield replies.status(
              request, cache.extents(request.offsetBytes, request.lengthBytes, most));
        }
        default -> {
          runWithoutResult(request);
          yield replies.success(request);
        }
      };
    } catch (IOException | RuntimeException | Error e) {
      return failed(request, e);
    }
  }

  private void runWithoutResult(Request request) throws IOException {
    long offset = request.offsetBytes;
    long length = request.lengthBytes;
    boolean durable = request.has(Nbd.CMD_FLAG_FUA);
    switch (request.type) {
      case Nbd.CMD_WRITE -> {
        if (durable) {
          cache.writeDurable(offset, dataOf(request));
        } else {
          cache.write(offset, dataOf(request));
        }
      }
      case Nbd.CMD_FLUSH -> cache.flush();
      // More than fits would only evict its own beginning.
      case Nbd.CMD_CACHE ->
          cache.prefetch(
              offset, Math.min(length, cache.stats().capacityPages() * BlockCache.PAGE_BYTES));
      case Nbd.CMD_TRIM -> cache.trim(offset, length);
      case Nbd.CMD_WRITE_ZEROES ->
          cache.writeZeroes(offset, length, request.has(Nbd.CMD_FLAG_NO_HOLE));
      default -> throw new IllegalStateException("command " + request.type);
    }
    if (durable && (request.type == Nbd.CMD_TRIM || request.type == Nbd.CMD_WRITE_ZEROES)) {
      cache.flush();
    }
  }

  private @Nullable ByteBuf read(Request request, boolean mayWait) throws IOException {
    int length = (int) request.lengthBytes;
    ByteBuf reply = replies.forData(request);
    boolean filled = false;
    try {
      ByteBuffer data = reply.nioBuffer(reply.writerIndex(), length);
      if (mayWait) {
        cache.read(request.offsetBytes, data);
      }
      filled = mayWait || cache.tryRead(request.offsetBytes, data);
      return filled ? reply.writerIndex(reply.writerIndex() + length) : null;
    } finally {
      if (!filled) {
        reply.release();
      }
    }
  }

  private static ByteBuffer dataOf(Request request) {
    return request.payload.nioBuffer();
  }

  private ByteBuf failed(Request request, Throwable cause) {
    String reason = cause instanceof IOException ? cause.getMessage() : null;
    int error = cause instanceof OutOfMemoryError ? Nbd.ENOMEM : Nbd.EIO;
    request.refuse(
        cause instanceof DeviceFullException ? Nbd.ENOSPC : error,
        reason == null ? cause.toString() : reason);
    Log.warn("a request failed: " + request.reason);
    return replies.error(request);
  }
}
