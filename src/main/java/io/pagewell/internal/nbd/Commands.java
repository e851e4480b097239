package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.pagewell.BlockCache;
import io.pagewell.device.DeviceFullException;
import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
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

  /** The reply if the request is a hit, or null if it needs {@link #startRead} or {@link #run}. */
  @Nullable ByteBuf runIfHit(Request request) {
    try {
      if (request.type == Nbd.CMD_READ) {
        return tryRead(request);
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

  /** Always gives a reply. Not for a read. */
  ByteBuf run(Request request) {
    try {
      if (request.type == Nbd.CMD_BLOCK_STATUS) {
        int most = request.has(Nbd.CMD_FLAG_REQ_ONE) ? 1 : Limits.EXTENTS_PER_REPLY;
        return replies.status(
            request, cache.extents(request.offsetBytes, request.lengthBytes, most));
      }
      runWithoutResult(request);
      return replies.success(request);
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

  private @Nullable ByteBuf tryRead(Request request) throws IOException {
    ByteBuf reply = replies.forData(request);
    boolean filled = false;
    try {
      filled = cache.tryRead(request.offsetBytes, roomIn(reply, request));
      return filled ? withData(reply, request) : null;
    } finally {
      if (!filled) {
        reply.release();
      }
    }
  }

  /** Always gives a reply: through the executor, and after this has returned. */
  @SuppressWarnings("FutureReturnValueIgnored") // Both ends of the read become replies.
  void startRead(Request request, Executor executor, Consumer<ByteBuf> onReply) {
    ByteBuf reply = Unpooled.EMPTY_BUFFER;
    CompletableFuture<?> read;
    try {
      reply = replies.forData(request);
      read = cache.readAsync(request.offsetBytes, roomIn(reply, request));
    } catch (RuntimeException | OutOfMemoryError e) {
      read = CompletableFuture.failedFuture(e);
    }
    ByteBuf data = reply;
    read.whenCompleteAsync(
        (nothing, failure) -> {
          if (failure != null) {
            data.release();
          }
          onReply.accept(failure == null ? withData(data, request) : failed(request, failure));
        },
        executor);
  }

  private static ByteBuffer roomIn(ByteBuf reply, Request request) {
    return reply.nioBuffer(reply.writerIndex(), (int) request.lengthBytes);
  }

  private static ByteBuf withData(ByteBuf reply, Request request) {
    return reply.writerIndex(reply.writerIndex() + (int) request.lengthBytes);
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
