package io.pagewell.internal.memory;

import io.pagewell.internal.os.Mapping;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.ReadOnlyBufferException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Zeroed memory off the heap, of any size, with every access checked against its bounds.
 *
 * <p>It has no close. It is unmapped only once it is unreachable, so no race can touch an unmapped
 * address; {@link #discard} gives the memory itself back sooner.
 */
@SuppressWarnings("ReachabilityFenceUsage") // What throws here does so before it touches memory.
public final class NativeMemory {
  /**
   * Its thread ends once all memory is unmapped and this class is unloaded. Guarded by the class.
   */
  private static @Nullable Cleaner sharedUnmapper;

  private final Cleaner unmapper;
  private final Mapping mapping;
  private final long address;
  private final long sizeBytes;

  public NativeMemory(long sizeBytes) throws IOException {
    this(sizeBytes, true);
  }

  /** Huge pages make access faster, but the first touch of each takes 2 MiB. */
  public NativeMemory(long sizeBytes, boolean hugePages) throws IOException {
    this.sizeBytes = sizeBytes;
    unmapper = unmapper();
    mapping = Mapping.of(sizeBytes, hugePages);
    address = mapping.address();
    unmapper.register(this, mapping::free);
  }

  /** Made on demand: a thread refused to a static initialiser would break this class for good. */
  private static synchronized Cleaner unmapper() throws IOException {
    if (sharedUnmapper == null) {
      try {
        sharedUnmapper = Cleaner.create();
      } catch (OutOfMemoryError e) {
        throw new IOException("cannot open the cache: " + Shortage.of(e).advice(), e);
      }
    }
    return sharedUnmapper;
  }

  public long getLong(long offset) {
    long value = RawAccess.getLong(checked(offset, Long.BYTES));
    Reference.reachabilityFence(this);
    return value;
  }

  public void putLong(long offset, long value) {
    RawAccess.putLong(checked(offset, Long.BYTES), value);
    Reference.reachabilityFence(this);
  }

  public long getLongVolatile(long offset) {
    long value = RawAccess.getLongVolatile(checked(offset, Long.BYTES));
    Reference.reachabilityFence(this);
    return value;
  }

  public void putLongRelease(long offset, long value) {
    RawAccess.putLongRelease(checked(offset, Long.BYTES), value);
    Reference.reachabilityFence(this);
  }

  public boolean compareAndSetLong(long offset, long expected, long value) {
    boolean set = RawAccess.compareAndSetLong(checked(offset, Long.BYTES), expected, value);
    Reference.reachabilityFence(this);
    return set;
  }

  public int getInt(long offset) {
    int value = RawAccess.getInt(checked(offset, Integer.BYTES));
    Reference.reachabilityFence(this);
    return value;
  }

  public void putInt(long offset, int value) {
    RawAccess.putInt(checked(offset, Integer.BYTES), value);
    Reference.reachabilityFence(this);
  }

  public int getIntVolatile(long offset) {
    int value = RawAccess.getIntVolatile(checked(offset, Integer.BYTES));
    Reference.reachabilityFence(this);
    return value;
  }

  public void putIntRelease(long offset, int value) {
    RawAccess.putIntRelease(checked(offset, Integer.BYTES), value);
    Reference.reachabilityFence(this);
  }

  public byte getByte(long offset) {
    byte value = RawAccess.getByte(checked(offset, 1));
    Reference.reachabilityFence(this);
    return value;
  }

  public void copyTo(long offset, byte[] target, int index, int length) {
    Objects.checkFromIndexSize(index, length, target.length);
    RawAccess.copy(checked(offset, length), target, index, length);
    Reference.reachabilityFence(this);
  }

  public void copyFrom(long offset, byte[] source, int index, int length) {
    Objects.checkFromIndexSize(index, length, source.length);
    RawAccess.copy(source, index, checked(offset, length), length);
    Reference.reachabilityFence(this);
  }

  /** Copies to an index of the buffer, whose position stays. */
  public void copyTo(long offset, ByteBuffer target, int index, int length) {
    Objects.checkFromIndexSize(index, length, target.limit());
    if (target.isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
    if (target.isDirect()) {
      RawAccess.copy(checked(offset, length), addressOf(target, index), length);
      Reference.reachabilityFence(target);
      Reference.reachabilityFence(this);
    } else {
      copyTo(offset, target.array(), target.arrayOffset() + index, length);
    }
  }

  /** Copies from an index of the buffer, whose position stays. */
  public void copyFrom(long offset, ByteBuffer source, int index, int length) {
    Objects.checkFromIndexSize(index, length, source.limit());
    if (source.isDirect()) {
      RawAccess.copy(addressOf(source, index), checked(offset, length), length);
      Reference.reachabilityFence(source);
      Reference.reachabilityFence(this);
    } else if (source.hasArray()) {
      copyFrom(offset, source.array(), source.arrayOffset() + index, length);
    } else {
      copyFromHiddenArray(checked(offset, length), source, index, length);
    }
  }

  /** A read-only heap buffer does not give out its array. */
  private void copyFromHiddenArray(long at, ByteBuffer source, int index, int length) {
    boolean swapped = source.order() != ByteOrder.nativeOrder();
    int done = 0;
    for (; done <= length - Long.BYTES; done += Long.BYTES) {
      long word = source.getLong(index + done);
      RawAccess.putLong(at + done, swapped ? Long.reverseBytes(word) : word);
    }
    for (; done < length; done++) {
      RawAccess.putByte(at + done, source.get(index + done));
    }
    Reference.reachabilityFence(this);
  }

  public void copyTo(long offset, NativeMemory target, long targetOffset, int length) {
    long source = checked(offset, length);
    RawAccess.copy(source, target.checked(targetOffset, length), length);
    Reference.reachabilityFence(target);
    Reference.reachabilityFence(this);
  }

  /** All of it, which stays mapped while the buffer or any slice of that is reachable. */
  public ByteBuffer asBuffer() {
    ByteBuffer buffer = mapping.asBuffer(Math.toIntExact(sizeBytes));
    unmapper.register(buffer, () -> Reference.reachabilityFence(this));
    return buffer;
  }

  /** Gives a range back to the system. It stays safe to touch, but its content is undefined. */
  public void discard(long offset, long lengthBytes) {
    Objects.checkFromIndexSize(offset, lengthBytes, sizeBytes);
    mapping.discard(offset, lengthBytes);
    Reference.reachabilityFence(this);
  }

  private long addressOf(ByteBuffer direct, int index) {
    // A buffer over memory that its owner has freed (a closed Arena) throws here.
    if (index < direct.limit()) {
      direct.get(index);
    }
    return RawAccess.addressOf(direct) + index;
  }

  private long checked(long offset, int length) {
    if (offset < 0 || offset > sizeBytes - length) {
      throw new IndexOutOfBoundsException(length + " bytes at " + offset + " of " + sizeBytes);
    }
    return address + offset;
  }
}
