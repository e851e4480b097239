package io.pagewell.internal.vhost;

import io.pagewell.internal.front.Segments;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Follows a chain of descriptors, and holds the request that it found: a header that we read, data
 * in one direction, and a status byte that we write. The guest may cut these into descriptors as it
 * likes. One instance serves a queue's requests in turn, and allocates nothing.
 */
final class Chain {
  private static final int HEADER_BYTES = 16;
  private static final int HEADER_SECTOR = 8;

  final Segments data = new Segments();

  private final MemoryMap memory;
  private final ByteBuffer table;
  private final int tableSize;

  /** Our own copies, so that the guest cannot change what has been checked. */
  private final ByteBuffer header = littleEndian(HEADER_BYTES);

  private final ByteBuffer indirectEntry = littleEndian(Virtio.DESCRIPTOR_BYTES);

  private int headerBytes;
  private boolean readsData;
  private boolean writesData;
  private boolean sawWritable;
  private boolean damaged;
  private int statusWindow;
  private int statusIndex;

  Chain(MemoryMap memory, ByteBuffer table) {
    this.memory = memory;
    this.table = table;
    tableSize = table.limit() / Virtio.DESCRIPTOR_BYTES;
  }

  private static ByteBuffer littleEndian(int lengthBytes) {
    return ByteBuffer.allocate(lengthBytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Throws if the request has no status byte to be found, so that it cannot even be failed. */
  void follow(int head) throws Refusal {
    clear();
    boolean indirect = false;
    long indirectAddress = 0;
    long entries = tableSize;
    int next = head;
    for (int steps = 0; steps <= Limits.DESCRIPTORS; steps++) {
      if (next >= entries) {
        throw new Refusal("a request names a descriptor beyond its table");
      }
      int at = next * Virtio.DESCRIPTOR_BYTES;
      if (indirect && !memory.read(indirectAddress + at, indirectEntry, 0, indirectEntry.limit())) {
        throw new Refusal("a table of descriptors is outside the guest's memory");
      }
      long address = indirect ? indirectEntry.getLong(0) : table.getLong(at);
      long rest = indirect ? indirectEntry.getLong(Long.BYTES) : table.getLong(at + Long.BYTES);
      long lengthBytes = rest & 0xffff_ffffL;
      int flags = (char) (rest >>> 32);
      next = (char) (rest >>> 48);
      boolean writable = (flags & Virtio.DESC_F_WRITE) != 0;
      if ((flags & Virtio.DESC_F_INDIRECT) != 0) {
        if (indirect || lengthBytes % Virtio.DESCRIPTOR_BYTES != 0) {
          throw new Refusal("a table of descriptors is nested, or has an odd length");
        }
        indirect = true;
        indirectAddress = address;
        entries = lengthBytes / Virtio.DESCRIPTOR_BYTES;
        next = 0;
      } else if ((flags & Virtio.DESC_F_NEXT) != 0) {
        add(address, lengthBytes, writable);
      } else {
        addLast(address, lengthBytes, writable);
        return;
      }
    }
    throw new Refusal("a request's descriptors form a loop, or are too many");
  }

  private void clear() {
    data.clear();
    headerBytes = 0;
    readsData = false;
    writesData = false;
    sawWritable = false;
    damaged = false;
  }

  private void add(long address, long lengthBytes, boolean writable) {
    damaged |= sawWritable && !writable;
    sawWritable |= writable;
    int ofHeader = writable ? 0 : (int) Math.min(lengthBytes, HEADER_BYTES - headerBytes);
    damaged |= !memory.read(address, header, headerBytes, ofHeader);
    headerBytes += ofHeader;
    long ofData = lengthBytes - ofHeader;
    if (ofData > 0 && !damaged) {
      readsData |= !writable;
      writesData |= writable;
      damaged =
          ofData > Limits.REQUEST_BYTES - data.lengthBytes()
              || !memory.addTo(data, address + ofHeader, (int) ofData);
    }
  }

  private void addLast(long address, long lengthBytes, boolean writable) throws Refusal {
    long statusAddress = address + lengthBytes - 1;
    statusWindow = memory.find(statusAddress);
    if (!writable || lengthBytes == 0 || address < 0 || statusWindow == MemoryMap.NOWHERE) {
      throw new Refusal("a request does not end with a status byte that may be written");
    }
    statusIndex = memory.index(statusWindow, statusAddress);
    add(address, lengthBytes - 1, true);
    damaged |= headerBytes < HEADER_BYTES;
  }

  /** Whether any part is missing, misplaced, too long or outside the guest's memory. */
  boolean isDamaged() {
    return damaged;
  }

  int type() {
    return header.getInt(0);
  }

  long sector() {
    return header.getLong(HEADER_SECTOR);
  }

  /** Whether all of the data is for us to write, or else all of it for us to read. */
  boolean isDataOnly(boolean toGuest) {
    return toGuest ? !readsData : !writesData;
  }

  ByteBuffer statusBuffer() {
    return memory.buffer(statusWindow);
  }

  int statusIndex() {
    return statusIndex;
  }
}
