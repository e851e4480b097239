package io.pagewell.internal.ssd;

import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * An entry for each block of the log, as headers and summaries have them: a word with the kind,
 * flags and page, and a value, which is a page's checksum or a range's length.
 */
final class Slots {
  static final int ENTRY_BYTES = 12;

  /** On a change: a flush came between it and the change before. */
  static final long NEW_EPOCH = 1L << 55;

  // These two flags are never written to the SSD.
  static final long HIT = 1L << 54;
  static final long DAMAGED = 1L << 53;

  /** The most pages in one entry's range. */
  static final int MAX_RANGE = 1 << 30;

  private static final int KIND_SHIFT = 56;
  private static final long PAGE_MASK = (1L << 52) - 1;

  private final int count;

  /** All the words, and then all the values. */
  private final NativeMemory memory;

  Slots(Host host, int count) throws IOException {
    this.count = count;
    memory = host.newTable((long) count * ENTRY_BYTES);
  }

  int count() {
    return count;
  }

  int slotOf(long position) {
    return (int) (position % count);
  }

  long pageInSlot(int slot) {
    return memory.getLong((long) slot * Long.BYTES) & PAGE_MASK;
  }

  long page(long position) {
    return word(position) & PAGE_MASK;
  }

  Kind kind(long position) {
    return Kind.ofCode((int) (word(position) >>> KIND_SHIFT));
  }

  int value(long position) {
    return memory.getInt(valueOffset(position));
  }

  /** The end of the pages that the entry is about. */
  long endPage(long position) {
    return page(position) + (kind(position).dropsRange() ? value(position) : 1);
  }

  boolean has(long position, long flag) {
    return (word(position) & flag) != 0;
  }

  void flag(long position, long flag) {
    memory.putLong(wordOffset(position), word(position) | flag);
  }

  void set(long position, Kind kind, long page, int value) {
    put(position, (long) kind.code() << KIND_SHIFT | page, value);
  }

  void save(long position, ByteBuffer target, int index) {
    target.putLong(index, word(position) & ~(HIT | DAMAGED));
    target.putInt(index + Long.BYTES, value(position));
  }

  void load(long position, ByteBuffer source, int index) {
    put(position, source.getLong(index), source.getInt(index + Long.BYTES));
  }

  private void put(long position, long word, int value) {
    long slot = slotOf(position);
    memory.putLong(slot * Long.BYTES, word);
    memory.putInt((long) count * Long.BYTES + slot * Integer.BYTES, value);
  }

  private long word(long position) {
    return memory.getLong(wordOffset(position));
  }

  private long wordOffset(long position) {
    return (long) slotOf(position) * Long.BYTES;
  }

  private long valueOffset(long position) {
    return (long) count * Long.BYTES + (long) slotOf(position) * Integer.BYTES;
  }
}
