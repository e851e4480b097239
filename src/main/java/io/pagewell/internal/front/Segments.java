package io.pagewell.internal.front;

import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * A request's data as a list of ranges of buffers, whose positions and limits it never uses. It is
 * made to be filled again and again without allocating.
 */
public final class Segments {
  private ByteBuffer[] buffers;
  private int[] indexes;
  private int[] lengths;
  private int count;
  private int lengthBytes;

  public Segments() {
    this(1);
  }

  private Segments(int capacity) {
    buffers = new ByteBuffer[capacity];
    indexes = new int[capacity];
    lengths = new int[capacity];
  }

  public void clear() {
    count = 0;
    lengthBytes = 0;
  }

  /** A range that continues the last one becomes part of it. */
  @SuppressWarnings("ReferenceEquality") // Buffers are equal by content.
  public void add(ByteBuffer buffer, int index, int length) {
    int last = count - 1;
    lengthBytes = Math.addExact(lengthBytes, length);
    if (last >= 0 && buffers[last] == buffer && indexes[last] + lengths[last] == index) {
      lengths[last] += length;
      return;
    }
    if (count == buffers.length) {
      buffers = Arrays.copyOf(buffers, 2 * count);
      indexes = Arrays.copyOf(indexes, 2 * count);
      lengths = Arrays.copyOf(lengths, 2 * count);
    }
    buffers[count] = buffer;
    indexes[count] = index;
    lengths[count++] = length;
  }

  /** A list of the same ranges, which stays when this one is cleared. */
  public Segments copy() {
    Segments copy = new Segments(Math.max(1, count));
    for (int i = 0; i < count; i++) {
      copy.add(buffers[i], indexes[i], lengths[i]);
    }
    return copy;
  }

  public int count() {
    return count;
  }

  public int lengthBytes() {
    return lengthBytes;
  }

  ByteBuffer buffer(int segment) {
    return buffers[segment];
  }

  int index(int segment) {
    return indexes[segment];
  }

  int length(int segment) {
    return lengths[segment];
  }

  /** A buffer over one segment. */
  public ByteBuffer slice(int segment) {
    return buffers[segment].slice(indexes[segment], lengths[segment]);
  }

  /** Fills the target from 0 to its limit with the data from this offset on. */
  public void gather(int offsetBytes, ByteBuffer target) {
    transfer(offsetBytes, target, true);
  }

  /** The reverse of {@link #gather}. */
  public void scatter(int offsetBytes, ByteBuffer source) {
    transfer(offsetBytes, source, false);
  }

  private void transfer(int offsetBytes, ByteBuffer flat, boolean gathers) {
    int skip = offsetBytes;
    for (int i = 0, done = 0; done < flat.limit(); i++) {
      int length = Math.min(lengths[i] - skip, flat.limit() - done);
      if (length > 0 && gathers) {
        flat.put(done, buffers[i], indexes[i] + skip, length);
      } else if (length > 0) {
        buffers[i].put(indexes[i] + skip, flat, done, length);
      }
      done += Math.max(0, length);
      skip = Math.max(0, skip - lengths[i]);
    }
  }
}
