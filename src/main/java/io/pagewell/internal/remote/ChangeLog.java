package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * The changes that the server has answered and not yet flushed. Not thread-safe.
 *
 * <p>It keeps only the newest change for each byte. So the entries can be sent again in any order,
 * and doing so never puts old data, even for a moment, over a later durable write.
 */
final class ChangeLog {
  /** Small enough to cut cheaply, and a multiple of every minimum block size. */
  private static final int PIECE_BYTES = 64 << 10;

  private static final int ENTRY_OVERHEAD_BYTES = 200;

  private record Entry(Command change, long number) {
    long bytes() {
      return change.data().capacity() + (long) ENTRY_OVERHEAD_BYTES;
    }
  }

  private final NavigableMap<Long, Entry> byOffset = new TreeMap<>();
  private long lastNumber;
  private long bytes;

  /** Copies a change for {@link #add}. This needs no lock. */
  static List<Command> piecesOf(Command change) {
    if (change.type() != Nbd.CMD_WRITE) {
      return List.of(change);
    }
    List<Command> pieces = new ArrayList<>();
    for (long at = change.offsetBytes(); at < change.endBytes(); at += PIECE_BYTES) {
      pieces.add(change.copyOf(at, Math.min(change.endBytes(), at + PIECE_BYTES)));
    }
    return pieces;
  }

  void add(Command piece) {
    supersede(piece);
    put(new Entry(piece, ++lastNumber));
  }

  /** Forgets what a newer change has replaced. */
  void supersede(Command newer) {
    for (Map.Entry<Long, Entry> last = byOffset.lowerEntry(newer.endBytes());
        last != null && last.getValue().change().endBytes() > newer.offsetBytes();
        last = byOffset.lowerEntry(newer.endBytes())) {
      Entry old = last.getValue();
      Command change = old.change();
      // Copied first, so that running out of memory leaves the entry whole.
      List<Command> rests = new ArrayList<>();
      if (change.offsetBytes() < newer.offsetBytes()) {
        rests.add(change.copyOf(change.offsetBytes(), newer.offsetBytes()));
      }
      if (change.endBytes() > newer.endBytes()) {
        rests.add(change.copyOf(newer.endBytes(), change.endBytes()));
      }
      byOffset.remove(last.getKey());
      bytes -= old.bytes();
      rests.forEach(rest -> put(new Entry(rest, old.number())));
    }
  }

  boolean overlaps(Command command) {
    Map.Entry<Long, Entry> last = byOffset.lowerEntry(command.endBytes());
    return last != null && last.getValue().change().endBytes() > command.offsetBytes();
  }

  private void put(Entry entry) {
    byOffset.put(entry.change().offsetBytes(), entry);
    bytes += entry.bytes();
  }

  /** To be taken before a flush is sent. */
  long mark() {
    return lastNumber;
  }

  void forgetUpTo(long mark) {
    byOffset.values().removeIf(entry -> entry.number() <= mark);
    bytes = byOffset.values().stream().mapToLong(Entry::bytes).sum();
  }

  /** The memory that it takes. */
  long bytes() {
    return bytes;
  }

  List<Command> changes() {
    return byOffset.values().stream().map(Entry::change).toList();
  }
}
