package io.pagewell.internal.nbd;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.pagewell.device.Extent;
import io.pagewell.internal.protocol.Nbd;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CodingErrorAction;
import java.util.List;

/** Encodes replies. Each is one simple reply or one final chunk, so none is ever fragmented. */
final class Replies {
  private static final int SIMPLE_BYTES = 16;
  private static final int CHUNK_HEADER_BYTES = 20;
  private static final int MAX_REASON_BYTES = 256;

  private final Buffers buffers;
  private final boolean structured;

  Replies(Buffers buffers, boolean structured) {
    this.buffers = buffers;
    this.structured = structured;
  }

  ByteBuf success(ClientRequest request) {
    return simple(buffers.directBuffer(SIMPLE_BYTES), request, 0);
  }

  /** A read's header, with room behind it for exactly the data. */
  ByteBuf forData(ClientRequest request) {
    int length = (int) request.lengthBytes;
    if (!structured) {
      return simple(buffers.forTransfer(SIMPLE_BYTES, request.offsetBytes, length), request, 0);
    }
    // A data chunk may not be empty.
    if (length == 0) {
      return chunk(request, Nbd.REPLY_TYPE_NONE, 0);
    }
    ByteBuf out = buffers.forTransfer(CHUNK_HEADER_BYTES + Long.BYTES, request.offsetBytes, length);
    return chunkHeader(out, request, Nbd.REPLY_TYPE_OFFSET_DATA, Long.BYTES + length)
        .writeLong(request.offsetBytes);
  }

  ByteBuf status(ClientRequest request, List<Extent> extents) {
    int length = Integer.BYTES + extents.size() * Long.BYTES;
    ByteBuf reply = chunk(request, Nbd.REPLY_TYPE_BLOCK_STATUS, length);
    reply.writeInt(Negotiated.ALLOCATION_CONTEXT_ID);
    for (Extent extent : extents) {
      reply.writeInt((int) extent.lengthBytes());
      reply.writeInt(extent.hole() ? Nbd.STATE_HOLE | Nbd.STATE_ZERO : 0);
    }
    return reply;
  }

  ByteBuf error(ClientRequest request) {
    if (!structured) {
      return simple(buffers.directBuffer(SIMPLE_BYTES), request, request.error);
    }
    ByteBuffer reason = asProtocolString(request.reason);
    return chunk(request, Nbd.REPLY_TYPE_ERROR, Integer.BYTES + Short.BYTES + reason.remaining())
        .writeInt(request.error)
        .writeShort(reason.remaining())
        .writeBytes(reason);
  }

  /** The protocol's strings are whole UTF-8 characters, without NUL, and should be short. */
  private static ByteBuffer asProtocolString(String text) {
    ByteBuffer bytes = ByteBuffer.allocate(MAX_REASON_BYTES);
    UTF_8
        .newEncoder()
        .onMalformedInput(CodingErrorAction.REPLACE)
        .encode(CharBuffer.wrap(text.replace('\0', ' ')), bytes, true);
    return bytes.flip();
  }

  private static ByteBuf simple(ByteBuf out, ClientRequest request, int error) {
    return out.writeInt(Nbd.SIMPLE_REPLY_MAGIC).writeInt(error).writeLong(request.cookie);
  }

  private ByteBuf chunk(ClientRequest request, int type, int length) {
    return chunkHeader(buffers.directBuffer(CHUNK_HEADER_BYTES + length), request, type, length);
  }

  private static ByteBuf chunkHeader(ByteBuf out, ClientRequest request, int type, int length) {
    return out.writeInt(Nbd.STRUCTURED_REPLY_MAGIC)
        .writeShort(Nbd.REPLY_FLAG_DONE)
        .writeShort(type)
        .writeLong(request.cookie)
        .writeInt(length);
  }
}
