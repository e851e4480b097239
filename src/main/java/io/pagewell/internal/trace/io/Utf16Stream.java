package io.pagewell.internal.trace.io;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Turns UTF-16, as Windows tools save it, and UTF-32 into UTF-8. */
public final class Utf16Stream extends InputStream {
  private static final int BYTES_SAMPLED = 512;
  private static final int CHUNK_CHARS = 8192;

  private final Reader in;
  private final char[] chars = new char[CHUNK_CHARS + 1];
  private ByteBuffer encoded = ByteBuffer.allocate(0);

  public Utf16Stream(InputStream in, Charset charset) {
    this.in = new InputStreamReader(in, charset);
  }

  /** The wide encoding in which the head is text, with or without a byte-order mark, or null. */
  public static @Nullable Charset charsetOf(byte[] head) {
    // Wide text starts with a mark or holds NULs. Ruling it out so is far cheaper than decoding.
    String start = new String(head, 0, Math.min(head.length, BYTES_SAMPLED), ISO_8859_1);
    if (start.indexOf('\0') < 0 && !start.startsWith("\u00ff") && !start.startsWith("\u00fe")) {
      return null;
    }
    for (Charset charset :
        List.of(UTF_16LE, UTF_16BE, Charset.forName("UTF-32LE"), Charset.forName("UTF-32BE"))) {
      String text = new String(head, 0, Math.min(head.length, BYTES_SAMPLED), charset);
      long ascii = text.chars().filter(c -> (c >= ' ' && c < 0x7f) || c == '\n').count();
      boolean clean = text.chars().noneMatch(c -> c < '\t');
      if (clean && (text.startsWith("\uFEFF") || 2 * ascii > text.length())) {
        return charset;
      }
    }
    return null;
  }

  @Override
  public int read(byte[] bytes, int from, int length) throws IOException {
    if (!encoded.hasRemaining()) {
      int count = in.read(chars, 0, CHUNK_CHARS);
      if (count < 0) {
        return -1;
      }
      if (Character.isHighSurrogate(chars[count - 1])) {
        count += Math.max(0, in.read(chars, count, 1));
      }
      encoded = ByteBuffer.wrap(new String(chars, 0, count).getBytes(UTF_8));
    }
    int count = Math.min(length, encoded.remaining());
    encoded.get(bytes, from, count);
    return count;
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public void close() throws IOException {
    in.close();
  }
}
