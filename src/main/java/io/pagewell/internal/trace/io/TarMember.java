package io.pagewell.internal.trace.io;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.InputStream;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The one file in a tar stream. Traces are often cut from the front of a large archive, so, unlike
 * a tar library, this reads a member that stops early.
 */
final class TarMember extends InputStream {
  private static final int BLOCK_BYTES = 512;

  private final InputStream in;
  private final Consumer<String> warnings;
  private final long sizeBytes;
  private long restBytes;
  private boolean ended;

  private record Entry(String name, long sizeBytes) {}

  TarMember(InputStream in, Consumer<String> warnings) throws IOException {
    this.in = in;
    this.warnings = warnings;
    Entry entry = nextFile();
    if (entry == null) {
      throw new IOException("the tar archive holds no file");
    }
    sizeBytes = entry.sizeBytes();
    restBytes = sizeBytes;
  }

  static boolean isTar(byte[] head) {
    return head.length >= BLOCK_BYTES
        && new String(head, 257, 6, ISO_8859_1).matches("ustar[ \0]")
        && head[99] == 0;
  }

  /** Passes over folders, extended headers and the attribute files that macOS adds. */
  private @Nullable Entry nextFile() throws IOException {
    while (true) {
      byte[] header = in.readNBytes(BLOCK_BYTES);
      if (new String(header, ISO_8859_1).chars().allMatch(c -> c == 0)) {
        return null;
      }
      if (header.length < BLOCK_BYTES || !new String(header, 257, 5, ISO_8859_1).equals("ustar")) {
        throw new IOException("the tar archive is damaged; unpack the trace from it");
      }
      String name = new String(header, 0, 100, ISO_8859_1).replace("\0", "");
      long size = size(header);
      boolean regular = header[156] == '0' || header[156] == 0;
      if (regular && size > 0 && !name.matches("(.*/)?\\._[^/]*")) {
        return new Entry(name, size);
      }
      discard(size + padding(size));
    }
  }

  private static long size(byte[] header) throws IOException {
    long size = 0;
    if (header[124] < 0) { // GNU tar writes sizes from 8 GiB up in base 256.
      for (int i = 129; i < 136; i++) {
        size = size << 8 | (header[i] & 0xff);
      }
      return size;
    }
    String octal = new String(header, 124, 12, ISO_8859_1).trim();
    if (!octal.matches("[0-7]+")) {
      throw new IOException("the tar archive is damaged; unpack the trace from it");
    }
    return Long.parseLong(octal, 8);
  }

  private static long padding(long size) {
    return -size & (BLOCK_BYTES - 1);
  }

  private void discard(long count) throws IOException {
    long rest = count;
    while (rest > 0 && in.read() >= 0) {
      rest--;
    }
  }

  @Override
  public int read(byte[] bytes, int from, int length) throws IOException {
    if (length == 0) {
      return 0;
    }
    int count = restBytes == 0 ? -1 : in.read(bytes, from, (int) Math.min(length, restBytes));
    if (count >= 0) {
      restBytes -= count;
    } else if (!ended) {
      ended = true;
      end();
    }
    return count;
  }

  private void end() throws IOException {
    if (restBytes > 0) {
      warnings.accept("the tar stream stops " + restBytes + " bytes before the end of its file");
      return;
    }
    discard(padding(sizeBytes));
    Entry other = nextFile();
    if (other != null) {
      throw new IOException(
          "the tar archive also holds "
              + Text.quote(other.name())
              + "; unpack it and name one trace");
    }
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
