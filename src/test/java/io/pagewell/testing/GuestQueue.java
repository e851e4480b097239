package io.pagewell.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.os.Handle;
import java.io.EOFException;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** A guest's driver for one split virtqueue. It kicks only when asked, and waits for interrupts. */
public final class GuestQueue {
  public static final int SIZE = 128;
  public static final int IN = 0;
  public static final int OUT = 1;
  public static final int FLUSH = 4;
  public static final int GET_ID = 8;
  public static final int DISCARD = 11;
  public static final int WRITE_ZEROES = 13;
  public static final int OK = 0;
  public static final int IOERR = 1;
  public static final int UNSUPP = 2;
  public static final int NEXT = 1;
  public static final int WRITE = 2;
  public static final int INDIRECT = 4;

  /** A piece of the guest's memory, and whether the device may write it. */
  public record Part(long address, int length, boolean writable) {}

  /** An entry of the used ring. */
  public record Used(int head, int length) {}

  /** A request that has been offered. */
  public record Offered(int head, long statusAddress) {}

  public final long descriptors;
  public final long available;
  public final long used;
  public final Handle kick = Handle.eventCounter();
  public final Handle call = Handle.eventCounter();

  /** Whether chains go into tables of their own. */
  public boolean indirect;

  private final Guest guest;
  private final ByteBuffer availableRing;
  private final ByteBuffer usedRing;
  private char offered;
  private char taken;
  private int nextDescriptor;

  GuestQueue(Guest guest, int firstIndex) throws IOException {
    this.guest = guest;
    descriptors = guest.reserve(16 * SIZE);
    available = guest.reserve(6 + 2 * SIZE);
    used = guest.reserve(6 + 8 * SIZE);
    offered = (char) firstIndex;
    taken = offered;
    availableRing = guest.at(available, 6 + 2 * SIZE).putChar(2, offered);
    usedRing = guest.at(used, 6 + 8 * SIZE).putChar(2, taken);
  }

  public int usedIndex() {
    VarHandle.fullFence();
    return usedRing.getChar(2);
  }

  public void setDescriptor(long table, int index, long address, int length, int flags, int next) {
    ByteBuffer entry = guest.at(table + 16L * index, 16);
    entry.putLong(address).putInt(length).putChar((char) flags).putChar((char) next);
  }

  /** Returns the head. Descriptors are used in rotation, so not too many may be in flight. */
  public int chain(List<Part> parts) {
    long table = indirect ? guest.allocate(16 * parts.size()) : descriptors;
    int head = nextDescriptor;
    for (int i = 0, at = indirect ? 0 : head; i < parts.size(); i++) {
      Part part = parts.get(i);
      int next = indirect ? at + 1 : (at + 1) % SIZE;
      int flags = (part.writable ? WRITE : 0) | (i + 1 < parts.size() ? NEXT : 0);
      setDescriptor(table, at, part.address, part.length, flags, next);
      at = next;
    }
    if (indirect) {
      setDescriptor(descriptors, head, table, 16 * parts.size(), INDIRECT, 0);
    }
    nextDescriptor = (head + (indirect ? 1 : parts.size())) % SIZE;
    return head;
  }

  public void offer(int head) {
    availableRing.putChar(4 + 2 * (offered % SIZE), (char) head);
    advance(1);
  }

  /** Moves the available index. */
  public void advance(int count) {
    char before = offered;
    offered += (char) count;
    VarHandle.fullFence();
    availableRing.putChar(2, offered);
    VarHandle.fullFence();
    boolean wanted =
        guest.hasEventIndex()
            ? (char) (usedRing.getChar(4 + 8 * SIZE) - before) < count
            : usedRing.getChar(0) == 0;
    if (wanted) {
      kick.signal();
    }
  }

  public static byte[] header(int type, long sector) {
    return ByteBuffer.allocate(16)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putInt(type)
        .putLong(8, sector)
        .array();
  }

  /** A request in the usual layout, which is not offered yet. */
  public Offered prepare(int type, long sector, List<Part> data) {
    List<Part> parts = new ArrayList<>(data);
    parts.add(0, guest.part(header(type, sector), false));
    Part status = guest.part(new byte[] {-1}, true);
    parts.add(status);
    return new Offered(chain(parts), status.address);
  }

  public Offered start(int type, long sector, Part... data) {
    Offered request = prepare(type, sector, List.of(data));
    offer(request.head);
    return request;
  }

  public Used awaitUsed() throws IOException {
    availableRing.putChar(4 + 2 * SIZE, taken);
    for (long deadline = Monitor.deadline(); usedIndex() == taken; ) {
      guest.monitor.pause(deadline);
      if (usedIndex() == taken && guest.monitor.isHungUp() && usedIndex() == taken) {
        throw new EOFException("the server hung up");
      }
    }
    VarHandle.fullFence();
    int at = 4 + 8 * (taken++ % SIZE);
    return new Used(usedRing.getInt(at), usedRing.getInt(at + 4));
  }

  /** The status of a request that must be the next to be answered. */
  public int await(Offered request) throws IOException {
    assertThat(awaitUsed().head).as("the request that is answered").isEqualTo(request.head);
    return guest.at(request.statusAddress, 1).get();
  }

  public int request(int type, long sector, Part... data) throws IOException {
    return await(start(type, sector, data));
  }

  public int tryWrite(long offsetBytes, byte[] data) throws IOException {
    return request(OUT, offsetBytes / 512, guest.part(data, false));
  }

  public void write(long offsetBytes, byte[] data) throws IOException {
    assertThat(tryWrite(offsetBytes, data)).as("a write's status").isEqualTo(OK);
  }

  public int tryRead(long offsetBytes) throws IOException {
    return request(IN, offsetBytes / 512, guest.room(512));
  }

  public byte[] read(long offsetBytes, int length) throws IOException {
    Part room = guest.room(length);
    assertThat(request(IN, offsetBytes / 512, room)).as("a read's status").isEqualTo(OK);
    return guest.content(room);
  }

  public void flush() throws IOException {
    assertThat(request(FLUSH, 0)).as("a flush's status").isEqualTo(OK);
  }
}
