package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.pagewell.BlockCache;
import io.pagewell.device.DeviceFullException;
import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.internal.protocol.Nbd;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;

/** What each request means: whether it is valid, and what it does to the cache. */
final class Commands {
  private final BlockCache cache;
  private final AsyncDisk disk;
  private final Negotiated terms;
  private final Buffers buffers;
  private final Replies replies;

  Commands(BlockCache cache, AsyncDisk disk, Negotiated terms, Buffers buffers) {
    this.cache = cache;
    this.disk = disk;
    this.terms = terms;
    this.buffers = buffers;
    replies = new Replies(buffers, terms.structuredReplies());
  }

  /** Refuses a request that must not reach the cache, with the error that the protocol names. */
  void check(ClientRequest request) {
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
    } else if (request.type == Nbd.CMD_BLOCK_STATUS && !terms.blockStatus()) {
      request.refuse(Nbd.EINVAL, "block status was not negotiated");
    } else if (request.type == Nbd.CMD_BLOCK_STATUS && request.lengthBytes == 0) {
      request.refuse(Nbd.EINVAL, "block status needs a length");
    }
  }

  private int allowedFlags(int type) {
    return Nbd.CMD_FLAG_FUA
        | switch (type) {
          case Nbd.CMD_READ -> terms.structuredReplies() ? Nbd.CMD_FLAG_DF : 0;
          case Nbd.CMD_WRITE_ZEROES -> Nbd.CMD_FLAG_NO_HOLE;
          case Nbd.CMD_BLOCK_STATUS -> Nbd.CMD_FLAG_REQ_ONE;
          default -> 0;
        };
  }

  /** Takes the buffer that a read or a write needs. */
  void allocate(ClientRequest request) {
    if (request.type == Nbd.CMD_READ) {
      request.data = replies.forData(request);
    } else if (request.type == Nbd.CMD_WRITE) {
      request.data = buffers.forTransfer(0, request.offsetBytes, (int) request.lengthBytes);
    }
  }

  /** Gives the request's next step to the cache. The request hears of the end exactly once. */
  void start(ClientRequest request) {
    try {
      if (request.started) {
        request.flushStarted = true;
        disk.flush(request);
      } else {
        request.started = true;
        startFirstStep(request);
      }
    } catch (OutOfMemoryError e) {
      // The disk never throws, so it has not got the request.
      request.onEnd(e);
    }
  }

  private void startFirstStep(ClientRequest request) {
    long offset = request.offsetBytes;
    long length = request.lengthBytes;
    switch (request.type) {
      case Nbd.CMD_READ -> disk.read(offset, roomOf(request), request);
      case Nbd.CMD_WRITE ->
          disk.write(offset, request.data.nioBuffer(), request.has(Nbd.CMD_FLAG_FUA), request);
      case Nbd.CMD_FLUSH -> disk.flush(request);
      case Nbd.CMD_CACHE -> disk.prefetch(offset, length, request);
      case Nbd.CMD_TRIM -> disk.trim(offset, length, request);
      case Nbd.CMD_WRITE_ZEROES ->
          disk.writeZeroes(offset, length, request.has(Nbd.CMD_FLAG_NO_HOLE), request);
      case Nbd.CMD_BLOCK_STATUS -> {
        int most = request.has(Nbd.CMD_FLAG_REQ_ONE) ? 1 : Limits.EXTENTS_PER_REPLY;
        request.extents = new ArrayList<>();
        disk.extents(offset, length, most, request.extents, request);
      }
      default -> request.onEnd(new IllegalStateException("command " + request.type));
    }
  }

  /** Whether a trim or a zeroing has succeeded, and its FUA flag still asks for a flush. */
  boolean needsFlushNext(ClientRequest request) {
    return request.has(Nbd.CMD_FLAG_FUA)
        && (request.type == Nbd.CMD_TRIM || request.type == Nbd.CMD_WRITE_ZEROES)
        && !request.flushStarted
        && request.failure == null;
  }

  /** Serves a hit, which need not wait for a place in the cache, and returns whether it was one. */
  boolean finishIfHit(ClientRequest request) {
    try {
      if (request.type == Nbd.CMD_READ) {
        return cache.tryRead(request.offsetBytes, roomOf(request));
      }
      return request.type == Nbd.CMD_WRITE
          && !request.has(Nbd.CMD_FLAG_FUA)
          && cache.tryWrite(request.offsetBytes, request.data.nioBuffer());
    } catch (IOException | RuntimeException | OutOfMemoryError e) {
      request.failure = e;
      return true;
    }
  }

  private static ByteBuffer roomOf(ClientRequest read) {
    return read.data.nioBuffer(read.data.writerIndex(), (int) read.lengthBytes);
  }

  /** The reply to a request that has been refused or has ended. It takes the request's buffer. */
  ByteBuf replyTo(ClientRequest request) {
    ByteBuf data = request.takeData();
    if (request.error == 0 && request.failure == null && request.type == Nbd.CMD_READ) {
      return data.writerIndex(data.writerIndex() + (int) request.lengthBytes);
    }
    data.release();
    if (request.failure != null) {
      refuseFor(request, request.failure);
    }
    if (request.error != 0) {
      return replies.error(request);
    }
    return request.type == Nbd.CMD_BLOCK_STATUS
        ? replies.status(request, request.extents)
        : replies.success(request);
  }

  private static void refuseFor(ClientRequest request, Throwable failure) {
    Shortage shortage = Log.shortageBehind(failure);
    if (shortage != null) {
      request.refuse(Nbd.ENOMEM, shortage.advice());
      Log.shortOf(shortage);
      return;
    }
    String reason = failure instanceof IOException ? failure.getMessage() : null;
    request.refuse(
        failure instanceof DeviceFullException ? Nbd.ENOSPC : Nbd.EIO,
        reason == null ? failure.toString() : reason);
  }
}
