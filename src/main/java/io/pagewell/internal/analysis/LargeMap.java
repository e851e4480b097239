package io.pagewell.internal.analysis;

import it.unimi.dsi.fastutil.HashCommon;
import java.io.IOException;

/**
 * A map from long to long that may be larger than the heap. Entries are numbered from 0 in the
 * order of their first use, start with the value 0, and are never removed.
 */
final class LargeMap implements AutoCloseable {
  static final int MAX_ENTRIES = 1 << 30;

  private final long heapBytes;

  /** A key and its value for each entry. */
  private final LongStore entries;

  /** Linear probing. A cell is the key's hash above the entry's number plus one. */
  private LongStore index;

  private int indexBits = 12;
  private int size;

  LargeMap(long heapBytes) throws IOException {
    this.heapBytes = heapBytes;
    entries = new LongStore(heapBytes);
    index = new LongStore(heapBytes);
    index.ensure(1L << indexBits);
  }

  int size() {
    return size;
  }

  long key(int entry) {
    return entries.get(2L * entry);
  }

  long value(int entry) {
    return entries.get(2L * entry + 1);
  }

  void setValue(int entry, long value) {
    entries.set(2L * entry + 1, value);
  }

  /** The number of the key's entry, which is made if there is none. */
  int entry(long key) throws IOException {
    long hash = HashCommon.murmurHash3(key) >>> 32;
    long at = home(hash);
    for (long cell = index.get(at); cell != 0; cell = index.get(at)) {
      if (cell >>> 32 == hash && key((int) cell - 1) == key) {
        return (int) cell - 1;
      }
      at = next(at);
    }
    return add(key, hash, at);
  }

  private int add(long key, long hash, long at) throws IOException {
    if (size == MAX_ENTRIES) {
      throw new IOException(
          "the trace has over " + MAX_ENTRIES + " distinct pages; use a part, or larger pages");
    }
    entries.ensure(2L * size + 2);
    entries.set(2L * size, key);
    index.set(at, hash << 32 | ++size);
    if (size > 1L << (indexBits - 1)) {
      grow();
    }
    return size - 1;
  }

  private void grow() throws IOException {
    try (LongStore old = index) {
      long oldLength = 1L << indexBits++;
      index = new LongStore(heapBytes);
      index.ensure(2 * oldLength);
      for (long from = 0; from < oldLength; from++) {
        long cell = old.get(from);
        if (cell != 0) {
          long at = home(cell >>> 32);
          while (index.get(at) != 0) {
            at = next(at);
          }
          index.set(at, cell);
        }
      }
    }
  }

  /** The top bits, so that growing reads and writes the index in order. */
  private long home(long hash) {
    return hash >>> (32 - indexBits);
  }

  private long next(long at) {
    return (at + 1) & ((1L << indexBits) - 1);
  }

  /** Frees what only {@link #entry} needs. */
  void closeIndex() throws IOException {
    index.close();
  }

  @Override
  public void close() throws IOException {
    try (entries) {
      index.close();
    }
  }
}
