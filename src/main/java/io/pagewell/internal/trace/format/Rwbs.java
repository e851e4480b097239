package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.trace.Operation;
import org.jspecify.annotations.Nullable;

/**
 * The letters by which Linux describes a block request: perhaps {@code F} for a flush first, then
 * the operation, then flags. See {@code blk_fill_rwbs} in the kernel's blktrace.c.
 */
final class Rwbs {
  private Rwbs() {}

  /** Adds the events of the request whose letters are in {@code field}. */
  static void add(
      Events out, Line line, int field, int volume, long offsetBytes, long lengthBytes, long nanos)
      throws BadRecord {
    boolean flushFirst = flushesFirst(line, field);
    int main = flushFirst ? 1 : 0;
    Operation operation = operation(line, field, main);
    if (operation == null && letter(line, field, main) == 'n' && lengthBytes > 0) {
      operation = Operation.ZERO; // Most kernels have no letter for a write-zeroes.
    }
    boolean durable = letter(line, field, main + 1) == 'f';
    BlockLayer.add(out, operation, flushFirst, durable, volume, offsetBytes, lengthBytes, nanos);
  }

  static boolean flushesFirst(Line line, int field) {
    return letter(line, field, 0) == 'f';
  }

  /** The operation that the letters name from index {@code main} on; null if it has no blocks. */
  static @Nullable Operation operation(Line line, int field, int main) throws BadRecord {
    if (!isSound(line, field, main)) {
      throw new BadRecord("the operation " + Text.quote(line.text(field)) + " is unknown");
    }
    int second = letter(line, field, main + 1);
    return switch (letter(line, field, main)) {
      case 'r' -> Operation.READ;
      case 'w' -> second == 'z' ? Operation.ZERO : Operation.WRITE;
      case 'd' -> Operation.TRIM;
      case 'z' -> second == 'a' ? Operation.WRITE : null;
      default -> null;
    };
  }

  static boolean isSound(Line line, int field) {
    return isSound(line, field, flushesFirst(line, field) ? 1 : 0);
  }

  private static boolean isSound(Line line, int field, int main) {
    int letter = line.length(field) > main ? line.lowerAt(field, main) : main > 0 ? 'n' : '?';
    boolean sound = "rwdnfzb".indexOf(letter) >= 0;
    for (int i = main + 1; i < line.length(field); i++) {
      sound &= (letter == 'z' ? "arfocsm" : "fasmbeuz").indexOf(line.lowerAt(field, i)) >= 0;
    }
    return sound;
  }

  private static int letter(Line line, int field, int index) {
    return line.length(field) > index ? line.lowerAt(field, index) : 0;
  }
}
