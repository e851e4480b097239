package io.pagewell.internal.nbd;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.pagewell.device.Extent;
import io.pagewell.internal.protocol.Nbd;
import java.util.List;

/** Encodes replies. Each is one simple reply or one final chunk, so none is ever fragmented. */
final class Replies {
  private static final int SIMPLE_BYTES = 16;
  private static final int CHUNK_HEADER_BYTES = 20;
  private static final int MAX_REASON_CHARS = 256;

  private final ByteBufAllocator allocator;
  private final boolean structured;

  Replies(ByteBufAllocator allocator, boolean structured) {
    this.allocator = allocator;
    this.structured = structured;
  }

  ByteBuf success(Request request) {
    return simple(allocator.directBuffer(SIMPLE_BYTES), request, 0);
  }

  /** A read's header, with room behind it for exactly the data. */
  ByteBuf forData(Request request) {
    int length = (int) request.lengthBytes;
    if (!structured) {
      return simple(allocator.directBuffer(SIMPLE_BYTES + length), request, 0);
    }
    // A data chunk may not be empty.
    return length == 0
        ? chunk(request, Nbd.REPLY_TYPE_NONE, 0)
        : chunk(request, Nbd.REPLY_TYPE_OFFSET_DATA, Long.BYTES + length)
            .writeLong(request.offsetBytes);
  }

  ByteBuf status(Request request, List<Extent> extents) {
    int length = Integer.BYTES + extents.size() * Long.BYTES;
    ByteBuf reply = chunk(request, Nbd.REPLY_TYPE_BLOCK_STATUS, length);
    reply.writeInt(Session.ALLOCATION_CONTEXT_ID);
    for (Extent extent : extents) {
      reply.writeInt((int) extent.lengthBytes());
      reply.writeInt(extent.hole() ? Nbd.STATE_HOLE | Nbd.STATE_ZERO : 0);
    }
    return reply;
  }

  /** On the heap, since the error may be that direct memory has run out. */
  ByteBuf error(Request request) {
    if (!structured) {
      return simple(Unpooled.buffer(SIMPLE_BYTES), request, request.error);
    }
    int chars = Math.min(request.reason.length(), MAX_REASON_CHARS);
    byte[] reason = request.reason.substring(0, chars).getBytes(UTF_8);
    int length = Integer.BYTES + Short.BYTES + reason.length;
    return chunkHeader(Unpooled.buffer(), request, Nbd.REPLY_TYPE_ERROR, length)
        .writeInt(request.error)
        .writeShort(reason.length)
        .writeBytes(reason);
  }

  private static ByteBuf simple(ByteBuf out, Request request, int error) {
    return out.writeInt(Nbd.SIMPLE_REPLY_MAGIC).writeInt(error).writeLong(request.cookie);
  }

  private ByteBuf chunk(Request request, int type, int length) {
    return chunkHeader(allocator.directBuffer(CHUNK_HEADER_BYTES + length), request, type, length);
  }

  private static ByteBuf chunkHeader(ByteBuf out, Request request, int type, int length) {
    return out.writeInt(Nbd.STRUCTURED_REPLY_MAGIC)
        .writeShort(Nbd.REPLY_FLAG_DONE)
        .writeShort(type)
        .writeLong(request.cookie)
        .writeInt(length);
  }
}
