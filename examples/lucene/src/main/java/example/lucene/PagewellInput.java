package example.lucene;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.BlockCache;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.lucene.store.IndexInput;
import org.apache.lucene.store.RandomAccessInput;
import org.apache.lucene.util.BitUtil;

/**
 * Reads a range of a cached file through a small window, for one thread. Clones and slices share
 * the cache, which takes no lock on a hit, and get a window of their own at their first read.
 *
 * <p>Lucene's {@code BufferedIndexInput} starts its buffer wherever a read does, and so touches a
 * page several times as it passes. This window ends where pages do, and is larger after a miss.
 */
final class PagewellInput extends IndexInput implements RandomAccessInput {
  /** The window after a jump. Most jumps are look-ups that read a few bytes. */
  private static final int JUMP_BYTES = 512;

  /** A shorter jump forwards is taken as a step, as in a walk over the norms of the matches. */
  private static final int MAX_STEP_BYTES = PAGE_BYTES;

  /** The window after a miss. A disk takes little longer for this than for one page. */
  private static final int MISS_BYTES = 3 * PAGE_BYTES;

  private static final byte[] NO_WINDOW = {};

  private final BlockCache cache;
  private final long fileOffset;
  private final long length;

  /** Null in a clone or a slice, which need no close, and once it has been called. */
  private Closeable onClose;

  private byte[] window = NO_WINDOW;

  /** Where the window lies in this input. */
  private long windowStart;

  private int windowLength;

  /** The next byte's place in the window, from 0 to its length. */
  private int index;

  /** Where the last window ended. */
  private long lastEnd = Long.MIN_VALUE;

  PagewellInput(String description, BlockCache cache, Closeable onClose) {
    this(description, cache, 0, cache.sizeBytes());
    this.onClose = onClose;
  }

  private PagewellInput(String description, BlockCache cache, long fileOffset, long length) {
    super(description);
    this.cache = cache;
    this.fileOffset = fileOffset;
    this.length = length;
  }

  @Override
  public long length() {
    return length;
  }

  @Override
  public long getFilePointer() {
    return windowStart + index;
  }

  @Override
  public void seek(long position) throws IOException {
    if (position >= windowStart && position <= windowStart + windowLength) {
      index = (int) (position - windowStart);
      return;
    }
    if (position < 0) {
      throw new IllegalArgumentException("cannot seek to " + position + " in " + this);
    } else if (position > length) {
      throw new EOFException("cannot seek to " + position + ", past the end of " + this);
    }
    emptyWindowAt(position);
  }

  private void emptyWindowAt(long position) {
    windowStart = position;
    windowLength = 0;
    index = 0;
  }

  /** Moves the window over the next byte. A read that runs on gets the rest of the page. */
  private void moveWindow() throws IOException {
    long position = getFilePointer();
    if (position >= length) {
      throw pastTheEnd();
    }
    boolean runsOn = position >= lastEnd && position < lastEnd + MAX_STEP_BYTES;
    int sizeBytes = runsOn ? PAGE_BYTES : JUMP_BYTES;
    long boundary = ((fileOffset + position) & -sizeBytes) - fileOffset;
    // After a jump it covers some bytes before the position too, as an FST is read backwards.
    long start = runsOn ? position : Math.max(0, boundary);
    // A read that fails leaves anything in the array.
    emptyWindowAt(position);
    ByteBuffer target = windowFor(start, boundary + sizeBytes);
    if (!cache.tryRead(fileOffset + start, target)) {
      long pageStart = ((fileOffset + position) & -PAGE_BYTES) - fileOffset;
      target = windowFor(start, pageStart + MISS_BYTES);
      cache.read(fileOffset + start, target);
    }
    int count = target.limit();
    windowStart = start;
    windowLength = count;
    lastEnd = start + count;
    index = (int) (position - start);
  }

  private ByteBuffer windowFor(long start, long end) {
    int count = (int) (Math.min(length, end) - start);
    if (window.length < count) {
      window = new byte[count <= JUMP_BYTES ? JUMP_BYTES : (count + PAGE_BYTES - 1) & -PAGE_BYTES];
    }
    return ByteBuffer.wrap(window, 0, count);
  }

  private EOFException pastTheEnd() {
    return new EOFException("read past EOF: " + this);
  }

  @Override
  public byte readByte() throws IOException {
    if (index == windowLength) {
      moveWindow();
    }
    return window[index++];
  }

  @Override
  public void readBytes(byte[] bytes, int offset, int count) throws IOException {
    if (count > length - getFilePointer()) {
      throw pastTheEnd();
    }
    for (int done = 0; done < count; ) {
      if (index == windowLength && count - done >= PAGE_BYTES) {
        // In one request, the pages that miss are loaded together.
        long position = getFilePointer();
        cache.read(fileOffset + position, ByteBuffer.wrap(bytes, offset + done, count - done));
        emptyWindowAt(position + count - done);
        return;
      } else if (index == windowLength) {
        moveWindow();
      }
      int part = Math.min(count - done, windowLength - index);
      System.arraycopy(window, index, bytes, offset + done, part);
      index += part;
      done += part;
    }
  }

  /** Passes over bytes that lie in the window, and returns their place in it. */
  private int take(int count) {
    index += count;
    return index - count;
  }

  private boolean windowHas(int count) {
    return windowLength - index >= count;
  }

  @Override
  public short readShort() throws IOException {
    return windowHas(Short.BYTES)
        ? (short) BitUtil.VH_LE_SHORT.get(window, take(Short.BYTES))
        : super.readShort();
  }

  @Override
  public int readInt() throws IOException {
    return windowHas(Integer.BYTES)
        ? (int) BitUtil.VH_LE_INT.get(window, take(Integer.BYTES))
        : super.readInt();
  }

  @Override
  public long readLong() throws IOException {
    return windowHas(Long.BYTES)
        ? (long) BitUtil.VH_LE_LONG.get(window, take(Long.BYTES))
        : super.readLong();
  }

  // Lucene reads at given positions only from a slice that it took for that, so these may seek.

  @Override
  public byte readByte(long position) throws IOException {
    seek(position);
    return readByte();
  }

  @Override
  public short readShort(long position) throws IOException {
    seek(position);
    return readShort();
  }

  @Override
  public int readInt(long position) throws IOException {
    seek(position);
    return readInt();
  }

  @Override
  public long readLong(long position) throws IOException {
    seek(position);
    return readLong();
  }

  @Override
  public PagewellInput clone() {
    PagewellInput clone = (PagewellInput) super.clone();
    clone.onClose = null;
    clone.window = NO_WINDOW;
    clone.lastEnd = Long.MIN_VALUE;
    clone.emptyWindowAt(getFilePointer());
    return clone;
  }

  @Override
  public IndexInput slice(String description, long offset, long sliceLength) {
    if (offset < 0 || sliceLength < 0 || sliceLength > length - offset) {
      throw new IllegalArgumentException(
          "a slice of " + sliceLength + " bytes at " + offset + " is outside " + this);
    }
    return new PagewellInput(
        getFullSliceDescription(description), cache, fileOffset + offset, sliceLength);
  }

  @Override
  public void close() throws IOException {
    Closeable action = onClose;
    onClose = null;
    if (action != null) {
      action.close();
    }
  }
}
