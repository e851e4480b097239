package io.pagewell.internal.remote;

import static io.pagewell.internal.remote.LogMemory.CHUNK_BYTES;
import static io.pagewell.internal.remote.LogMemory.EMPTY_CHAIN;

import io.pagewell.internal.protocol.Nbd;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;

/**
 * The changes that the server has answered and not yet flushed, as a ring of records in the order
 * of their answers. The link's monitor guards it.
 *
 * <p>A change reserves its room before it is sent, so that logging it cannot fail. Room is counted
 * in units: one for each chunk of data, and one for a record that has no data.
 *
 * <p>Which record is the newest for each byte is worked out only when the log must be sent again. A
 * durable change leaves a record without data, which hides the older ones and is not sent itself.
 */
final class ChangeLog {
  static final int NO_ROOM = -2;

  /** Small enough to copy cheaply, and a multiple of every minimum block size. */
  private static final int PIECE_BYTES = 64 << 10;

  /** A log that takes no change for this long leaves the budget to others. */
  private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** A part of a record that no newer record covers. */
  record Piece(int slot, long startBytes, long endBytes) {}

  private final LogBudget.Share share;
  private final int maxWriteBytes;
  private final LogMemory memory;

  // A record's slot in these arrays is its number modulo their length.
  private final long[] starts;
  private final long[] ends;
  private final byte[] types;
  private final byte[] flags;
  private final int[] chains;

  private int limitUnits;
  private long firstNumber;
  private long nextNumber;
  private int loggedUnits;
  private int reservedUnits;
  private int trims;

  /** The heap ran out, so the log makes do with the memory that it has until the next flush. */
  private boolean starved;

  /** Its memory must go back to the budget, so it takes no change until it has run empty. */
  private boolean draining;

  private boolean usedSinceReview;
  private long lastUseNanos;

  /** Changes in flight may take half as much again as the limit. */
  ChangeLog(LogBudget budget, Export export) {
    share = budget.new Share();
    limitUnits = chunksFor(share.floorBytes());
    long mostBytes = budget.totalBytes;
    maxWriteBytes = (int) Math.max(export.minBlockBytes(), export.roundDown(mostBytes / 2));
    int units = chunksFor(mostBytes) + Math.max(chunksFor(mostBytes) / 2, chunksFor(maxWriteBytes));
    memory = new LogMemory(units);
    starts = new long[units];
    ends = new long[units];
    types = new byte[units];
    flags = new byte[units];
    chains = new int[units];
  }

  /** The longest write for which there can be room. */
  int maxWriteBytes() {
    return maxWriteBytes;
  }

  private static int chunksFor(long bytes) {
    return (int) ((bytes + CHUNK_BYTES - 1) / CHUNK_BYTES);
  }

  private static boolean needsCopy(Command change) {
    return change.type() == Nbd.CMD_WRITE && !change.isDurable();
  }

  private static int unitsFor(Command change) {
    return needsCopy(change) ? chunksFor(change.lengthBytes()) : 1;
  }

  boolean isEmpty() {
    return firstNumber == nextNumber;
  }

  boolean isHalfFull() {
    return 2 * loggedUnits >= limitUnits;
  }

  boolean hasRoomFor(Command change) {
    int units = unitsFor(change);
    int usedUnits = loggedUnits + reservedUnits;
    boolean lacksMemory = starved && needsCopy(change) && memory.freeChunks() < units;
    boolean fits = loggedUnits < limitUnits && usedUnits + units <= limitUnits + limitUnits / 2;
    return usedUnits == 0 || (fits && !lacksMemory && !draining);
  }

  /**
   * Takes the room for a change, which must go to {@link #add} or {@link #release} later.
   *
   * @return {@link #NO_ROOM} if the change must wait for a flush, or for those in flight
   * @throws OutOfMemoryError if the heap has run out, and waiting would free nothing
   */
  int reserve(Command change) {
    usedSinceReview = true;
    if (draining) {
      tryGiveBack(false);
    }
    if (!draining && 2 * (loggedUnits + reservedUnits + unitsFor(change)) >= limitUnits) {
      limitUnits = chunksFor(share.grow());
    }
    if (!hasRoomFor(change)) {
      return NO_ROOM;
    }
    try {
      int room = needsCopy(change) ? memory.take(unitsFor(change)) : EMPTY_CHAIN;
      reservedUnits += unitsFor(change);
      return room;
    } catch (OutOfMemoryError e) {
      starved = true;
      if (loggedUnits + reservedUnits == 0) {
        throw e;
      }
      return NO_ROOM;
    }
  }

  /** Once a tick: gives back what other logs need, and returns whether that takes a flush first. */
  boolean reviewShare(long nowNanos) {
    lastUseNanos = usedSinceReview ? nowNanos : lastUseNanos;
    usedSinceReview = false;
    boolean idle = nowNanos - lastUseNanos >= IDLE_NANOS;
    draining = share.isWantedBack(idle);
    if (draining) {
      tryGiveBack(idle);
    }
    return draining && !isEmpty();
  }

  private void tryGiveBack(boolean idle) {
    if (loggedUnits + reservedUnits == 0) {
      memory.clear();
      share.giveBack(idle);
      limitUnits = chunksFor(share.floorBytes());
      draining = false;
    }
  }

  /** No change may be reserved after this. */
  void close() {
    share.giveBack(true);
  }

  boolean isStarved() {
    return starved;
  }

  /** Copies a change's data into its room. This needs no lock. */
  void fill(int room, Command change) {
    if (needsCopy(change)) {
      memory.copyIn(room, change.data());
    }
  }

  void release(int room, Command change) {
    memory.release(room);
    reservedUnits -= unitsFor(change);
  }

  void add(int room, Command change) {
    reservedUnits -= unitsFor(change);
    if (change.isDurable() && !overlaps(change)) {
      return;
    }
    int slot = slotOf(nextNumber++);
    starts[slot] = change.offsetBytes();
    ends[slot] = change.endBytes();
    types[slot] = (byte) change.type();
    flags[slot] = (byte) change.flags();
    chains[slot] = room;
    loggedUnits += unitsFor(change);
    trims += change.type() == Nbd.CMD_TRIM ? 1 : 0;
  }

  private int slotOf(long number) {
    return (int) (number % starts.length);
  }

  boolean overlaps(Command command) {
    return markOfNewest(command, false) != 0;
  }

  /** The mark that covers every logged trim within a command's range, or 0 if there is none. */
  long markOfTrims(Command command) {
    return trims == 0 ? 0 : markOfNewest(command, true);
  }

  /** A scan of a full log takes microseconds, and is rare. An index would cost every write. */
  private long markOfNewest(Command command, boolean trimsOnly) {
    long start = command.offsetBytes();
    long end = command.endBytes();
    int slot = slotOf(nextNumber);
    for (long mark = nextNumber; mark > firstNumber; mark--) {
      slot = (slot == 0 ? starts.length : slot) - 1;
      boolean overlaps = Math.max(starts[slot], start) < Math.min(ends[slot], end);
      if (overlaps && (!trimsOnly || types[slot] == Nbd.CMD_TRIM)) {
        return mark;
      }
    }
    return 0;
  }

  /** Stands for all that has been logged so far. */
  long mark() {
    return nextNumber;
  }

  boolean isFlushedUpTo(long mark) {
    return mark <= firstNumber;
  }

  void forgetUpTo(long mark) {
    for (; firstNumber < mark; firstNumber++) {
      int slot = slotOf(firstNumber);
      loggedUnits -= chains[slot] == EMPTY_CHAIN ? 1 : chunksFor(ends[slot] - starts[slot]);
      trims -= types[slot] == Nbd.CMD_TRIM ? 1 : 0;
      memory.release(chains[slot]);
    }
    starved = false;
  }

  /**
   * The newest change for each byte. So the pieces can be sent in any order, and doing so never
   * puts old data, even for a moment, over a later durable write.
   *
   * <p>This and {@link #commandFor} need no lock between epochs, when no record comes or goes.
   */
  Deque<Piece> pieces() {
    Deque<Piece> pieces = new ArrayDeque<>();
    NavigableMap<Long, Long> covered = new TreeMap<>();
    for (long number = nextNumber - 1; number >= firstNumber; number--) {
      int slot = slotOf(number);
      Map.Entry<Long, Long> before = covered.floorEntry(starts[slot]);
      boolean joins = before != null && before.getValue() >= starts[slot];
      long start = before != null && joins ? before.getKey() : starts[slot];
      long reached = start;
      Map<Long, Long> touched = covered.subMap(start, true, ends[slot], true);
      for (Map.Entry<Long, Long> range : touched.entrySet()) {
        addPieces(pieces, slot, reached, range.getKey());
        reached = range.getValue();
      }
      addPieces(pieces, slot, reached, ends[slot]);
      touched.clear();
      covered.put(start, Math.max(reached, ends[slot]));
    }
    return pieces;
  }

  private void addPieces(Deque<Piece> pieces, int slot, long startBytes, long endBytes) {
    if ((flags[slot] & Nbd.CMD_FLAG_FUA) == 0) {
      long step = types[slot] == Nbd.CMD_WRITE ? PIECE_BYTES : endBytes - startBytes;
      for (long at = startBytes; at < endBytes; at += step) {
        pieces.addFirst(new Piece(slot, at, Math.min(endBytes, at + step)));
      }
    }
  }

  Command commandFor(Piece piece) {
    int slot = piece.slot();
    int length = (int) (piece.endBytes() - piece.startBytes());
    ByteBuffer data =
        types[slot] == Nbd.CMD_WRITE
            ? memory.copyOut(chains[slot], (int) (piece.startBytes() - starts[slot]), length)
            : Command.NO_DATA;
    return new Command(types[slot], flags[slot], piece.startBytes(), length, data);
  }
}
