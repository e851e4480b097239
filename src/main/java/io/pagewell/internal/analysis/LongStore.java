package io.pagewell.internal.analysis;

import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A growing array of longs, zero at first, that may be larger than the heap. Its start is on the
 * heap, and the rest in a mapped temporary file. Once written, it may be read by many threads.
 */
final class LongStore implements AutoCloseable {
  private static final int HEAP_CHUNK_BITS = 13;
  private static final int HEAP_CHUNK = 1 << HEAP_CHUNK_BITS;
  private static final int FILE_CHUNK_BITS = 21;
  private static final int FILE_CHUNK = 1 << FILE_CHUNK_BITS;

  private final long heapLongs;
  private long[][] heapChunks = {};
  private LongBuffer[] fileChunks = {};
  private @Nullable FileChannel file;
  private long length;

  LongStore(long heapBytes) {
    heapLongs = heapBytes / Long.BYTES / HEAP_CHUNK * HEAP_CHUNK;
  }

  /** Makes the store at least this long. */
  void ensure(long wanted) throws IOException {
    while (length < wanted) {
      if (length < heapLongs) {
        addHeapChunk();
      } else {
        addFileChunk();
      }
    }
  }

  long get(long index) {
    if (index < heapLongs) {
      return heapChunks[(int) (index >>> HEAP_CHUNK_BITS)][(int) index & (HEAP_CHUNK - 1)];
    }
    long inFile = index - heapLongs;
    return fileChunks[(int) (inFile >>> FILE_CHUNK_BITS)].get((int) inFile & (FILE_CHUNK - 1));
  }

  void copy(long index, long[] target, int count) {
    int within = (int) index & (HEAP_CHUNK - 1);
    if (index < heapLongs && within + count <= HEAP_CHUNK) {
      System.arraycopy(heapChunks[(int) (index >>> HEAP_CHUNK_BITS)], within, target, 0, count);
      return;
    }
    for (int i = 0; i < count; i++) {
      target[i] = get(index + i);
    }
  }

  void set(long index, long value) {
    if (index < heapLongs) {
      heapChunks[(int) (index >>> HEAP_CHUNK_BITS)][(int) index & (HEAP_CHUNK - 1)] = value;
    } else {
      long inFile = index - heapLongs;
      fileChunks[(int) (inFile >>> FILE_CHUNK_BITS)].put((int) inFile & (FILE_CHUNK - 1), value);
    }
  }

  private void addHeapChunk() {
    int chunk = (int) (length >>> HEAP_CHUNK_BITS);
    if (chunk == heapChunks.length) {
      heapChunks = Arrays.copyOf(heapChunks, 2 * chunk + 1);
    }
    heapChunks[chunk] = new long[HEAP_CHUNK];
    length += HEAP_CHUNK;
  }

  private void addFileChunk() throws IOException {
    long start = (length - heapLongs) * Long.BYTES;
    long bytes = (long) FILE_CHUNK * Long.BYTES;
    try {
      FileChannel channel = file();
      // Real blocks now, so that a full disk is an error here and not a fault in the mapping later.
      ByteBuffer zeroes = ByteBuffer.allocate(1 << 18);
      for (long at = start; at < start + bytes; ) {
        at += channel.write(zeroes.clear(), at);
      }
      ByteBuffer mapped = channel.map(FileChannel.MapMode.READ_WRITE, start, bytes);
      fileChunks = Arrays.copyOf(fileChunks, fileChunks.length + 1);
      fileChunks[fileChunks.length - 1] = mapped.order(ByteOrder.nativeOrder()).asLongBuffer();
    } catch (IOException e) {
      throw new IOException(
          "the trace needs a temporary file, which cannot be written in "
              + System.getProperty("java.io.tmpdir")
              + " ("
              + e.getMessage()
              + "); make room, or name another folder with -Djava.io.tmpdir in JAVA_OPTS",
          e);
    }
    length += FILE_CHUNK;
  }

  private FileChannel file() throws IOException {
    if (file == null) {
      // On Unix this unlinks the file at once, so not even a killed process leaves it behind.
      file =
          FileChannel.open(
              Files.createTempFile("pagewell", ".index"),
              StandardOpenOption.READ,
              StandardOpenOption.WRITE,
              StandardOpenOption.DELETE_ON_CLOSE);
    }
    return file;
  }

  @Override
  public void close() throws IOException {
    heapChunks = new long[0][];
    fileChunks = new LongBuffer[0];
    try (FileChannel channel = file) {
      file = null;
      // A mapping holds its blocks until it is collected. Windows refuses to cut a mapped file.
      if (channel != null && channel.isOpen() && File.separatorChar == '/') {
        channel.truncate(0);
      }
    }
  }
}
