package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.Words;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.trace.Operation;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The ways in which text traces spell an operation. */
final class Operations {
  private static final long[] NAMES = {Words.of("read"), Words.of("write")};
  private static final Operation[] KINDS = {Operation.READ, Operation.WRITE};
  private static final long GET = Words.of("get");
  private static final long PUT = Words.of("put");
  private static final long SCSI_READ = Words.of("28");
  private static final long SCSI_WRITE = Words.of("2a");
  private static final Map<String, Operation> WORDS =
      Map.ofEntries(
          Map.entry("set", Operation.WRITE),
          Map.entry("flush", Operation.FLUSH),
          Map.entry("sync", Operation.FLUSH),
          Map.entry("fsync", Operation.FLUSH),
          Map.entry("trim", Operation.TRIM),
          Map.entry("discard", Operation.TRIM),
          Map.entry("unmap", Operation.TRIM),
          Map.entry("t", Operation.TRIM),
          Map.entry("zero", Operation.ZERO),
          Map.entry("write_zeroes", Operation.ZERO),
          Map.entry("prefetch", Operation.PREFETCH));

  private Operations() {}

  /** Read or write, by its name or its first letter; else null. */
  static @Nullable Operation plain(long word) {
    // Reads and writes alternate at random, so a table beats a branch that is often mispredicted.
    int kind = (int) word & 1; // 'r' is even, and 'w' odd.
    return word == NAMES[kind] || word == (NAMES[kind] & 0xff) ? KINDS[kind] : null;
  }

  /** A read for 0, and a write for 1. */
  static Operation ofBit(int isWrite) {
    return KINDS[isWrite];
  }

  static Operation readOrWrite(Line line, int field) throws BadRecord {
    Operation operation = plain(line.word(field));
    if (operation == null) {
      throw new BadRecord(
          "the operation " + Text.quote(line.text(field)) + " is not read or write");
    }
    return operation;
  }

  /** An operation as a word, as RWBS letters, or as a SCSI code in hexadecimal; else null. */
  static @Nullable Operation any(Line line, int field) {
    long word = line.word(field);
    Operation plain = plain(word);
    if (plain != null) {
      return plain;
    }
    if (word == SCSI_READ || line.startsWith(field, GET, 3)) {
      return Operation.READ;
    }
    if (word == SCSI_WRITE || line.startsWith(field, PUT, 3)) {
      return Operation.WRITE;
    }
    return rarer(line, field);
  }

  private static @Nullable Operation rarer(Line line, int field) {
    for (Map.Entry<String, Operation> word : WORDS.entrySet()) {
      if (line.is(field, word.getKey())) {
        return word.getValue();
      }
    }
    try {
      if (line.startsWithDigit(field) || line.indexOf(field, 'a') == 0) {
        return VscsiSource.operation(line.hex(field, "operation"));
      }
      boolean flushFirst = Rwbs.flushesFirst(line, field);
      Operation operation = Rwbs.operation(line, field, flushFirst ? 1 : 0);
      return operation == null && flushFirst ? Operation.FLUSH : operation;
    } catch (BadRecord e) {
      return null;
    }
  }
}
