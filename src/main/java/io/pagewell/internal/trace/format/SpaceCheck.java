package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.format.Columns.Basis;
import io.pagewell.internal.trace.format.Columns.Column;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongPredicate;

/**
 * Checks the units of offsets and sizes against the first rows. Three things tell: a disk's
 * requests are multiples of 512 in bytes; in sectors most are small multiples of 8; and only with
 * the right units does one request start where another ended.
 */
final class SpaceCheck {
  private static final long BYTES = 1;
  private static final long SECTORS = 512;
  private static final long PAGES = 4096;

  /** In sectors this is 2 MiB, more than disks are commonly asked for at once. */
  private static final long TOO_MANY_SECTORS = 4096;

  /** In sectors this is 128 TiB, more than a traced disk commonly holds. */
  private static final long TOO_FAR_SECTORS = 1L << 38;

  // The rows that a strong sign needs before it counts, and those that a weak one needs.
  private static final int FEW_ROWS = 3;
  private static final int SOME_ROWS = 8;

  /** How many rows later a stream may go on. */
  private static final int NEIGHBOURS = 8;

  private final Columns columns;
  private final Column offset;
  private final Column size;
  private final Events out;
  private final long[] offsets;
  private final long[] sizes;
  private long offsetUnit;
  private long sizeUnit;

  /** Why a unit was changed from what the names or the layout say; empty if none was. */
  private String reason = "";

  private SpaceCheck(Columns columns, Column size, Rows rows, Events out) {
    this.columns = columns;
    this.offset = columns.address();
    this.size = size;
    this.out = out;
    Column op = columns.get(Role.OP);
    List<long[]> ranges =
        rows.lines()
            .filter(row -> op == null || Operations.any(row, op.index()) != Operation.TRIM)
            .map(
                row ->
                    new long[] {Rows.number(row, offset.index()), Rows.number(row, size.index())})
            .filter(range -> range[0] >= 0 && range[1] > 0)
            .toList();
    offsets = ranges.stream().mapToLong(range -> range[0]).toArray();
    sizes = ranges.stream().mapToLong(range -> range[1]).toArray();
    offsetUnit = Math.max(BYTES, offset.unit());
    sizeUnit = Math.max(BYTES, size.unit());
  }

  static void run(Columns columns, Rows rows, Events out) throws IOException {
    Column size = columns.get(Role.SIZE);
    Column address = columns.address();
    if (columns.has(Role.PAGE)) {
      checkPages(columns, rows, out);
    } else if (size == null) {
      throw new IOException(
          ("no column is known to hold the size; give " + columns.option("size=NAME"))
              + " with its name or number, or to read each "
              + (address.shown() + " as one page, ")
              + columns.option(columns.entry(Role.PAGE, address.index(), "")));
    } else {
      new SpaceCheck(columns, size, rows, out).run();
    }
  }

  private static void checkPages(Columns columns, Rows rows, Events out) throws IOException {
    Column page = columns.address();
    if (!columns.has(Role.SIZE) || columns.isMapped(Role.PAGE)) {
      return;
    }
    String sectors = columns.entry(Role.OFFSET, page.index(), "sectors");
    if (Role.plain(page.name()).matches("(block|blk).*")) {
      throw new IOException(
          ("the size of a block is not known; give " + columns.option(sectors))
              + " for 512 bytes, or "
              + columns.option(columns.entry(Role.OFFSET, page.index(), "4096"))
              + " for 4 KiB, or likewise for another size");
    }
    if (columns.format() == TraceFormat.ARC && rows.count() < 64) {
      out.warn(
          "every count is 1, so the starts are read as page numbers; if they are sectors, give "
              + columns.option(sectors, "size=2:sectors"));
    }
  }

  private void run() throws IOException {
    if (sizes.length == 0) {
      return;
    }
    long usualOffsetUnit = offsetUnit;
    long usualSizeUnit = sizeUnit;
    if (size.basis() != Basis.STATED) {
      checkSizes();
    }
    if (offset.basis() != Basis.STATED) {
      checkOffsets(sizeUnit != usualSizeUnit);
    }
    columns.setUnit(Role.OFFSET, offsetUnit);
    columns.setUnit(Role.SIZE, sizeUnit);
    if (!reason.isEmpty()) {
      warn("since " + reason, usualOffsetUnit, usualSizeUnit);
    }
  }

  private void checkSizes() throws IOException {
    if (sizeUnit == SECTORS && areMultiples(sizes)) {
      boolean provenSectors = !isAligned() && followEachOther(SECTORS, SECTORS);
      boolean tooLarge =
          !all(sizes, value -> value < TOO_MANY_SECTORS)
              || !all(offsets, value -> value < TOO_FAR_SECTORS);
      if (size.basis() == Basis.USUAL && tooLarge && !provenSectors) {
        sizeUnit = BYTES;
        reason = "the sizes are multiples of 512";
      } else if (!provenSectors && (tooLarge || sizes.length >= FEW_ROWS)) {
        doubt("the sizes are multiples of 512", isAligned() ? BYTES : offsetUnit, BYTES);
      }
    } else if (columns.format() == TraceFormat.ARC) {
      checkArcCounts();
    } else if (sizeUnit == BYTES && size.basis() != Basis.NAMED && isSmall()) {
      checkSmallSizes();
    }
  }

  /** The paper's search and SPC-1 traces count pages of 4 KiB, and its others sectors. */
  private void checkArcCounts() {
    if (sizes.length >= 64
        && all(sizes, value -> value <= 16)
        && share(sizes, value -> value % 8 == 0) < 0.5) {
      doubt("the counts are small for sectors", PAGES, PAGES);
    }
  }

  private void checkSmallSizes() throws IOException {
    boolean wholePages = sizes.length >= FEW_ROWS && share(sizes, value -> value % 8 == 0) >= 0.9;
    boolean proven =
        offsetUnit == SECTORS ? followEachOther(SECTORS, SECTORS) : followEachOther(BYTES, SECTORS);
    if (size.basis() == Basis.NONE && (wholePages || proven)) {
      sizeUnit = SECTORS;
      reason = "most sizes are below 512";
    } else if (size.basis() == Basis.NONE && offsetUnit > BYTES) {
      throw new IOException(
          ("the sizes are too small for bytes; give "
                  + columns.option(columns.entry(Role.SIZE, size.index(), "sectors")))
              + " if they are sectors, or "
              + columns.option(columns.entry(Role.SIZE, size.index(), "bytes")));
    } else if (wholePages || sizes.length >= SOME_ROWS) {
      doubt("most sizes are below 512", isAligned() ? offsetUnit : SECTORS, SECTORS);
    }
  }

  private void checkOffsets(boolean sizeChanged) {
    boolean wholeSectors = sizeUnit >= SECTORS || areMultiples(sizes);
    if (offsetUnit == SECTORS && isAligned() && !followEachOther(SECTORS, sizeUnit)) {
      checkAlignedSectors(sizeChanged && size.basis() == Basis.USUAL);
    } else if (offsetUnit == SECTORS
        && sizeChanged
        && sizeUnit == BYTES
        && followEachOther(BYTES, BYTES)) {
      change(BYTES);
    } else if (offsetUnit == BYTES && offset.basis() != Basis.NAMED && wholeSectors) {
      checkBytes();
    }
  }

  private void checkAlignedSectors(boolean sizesWereConverted) {
    if (sizesWereConverted) {
      offsetUnit = BYTES;
      reason = "both are multiples of 512";
    } else if (followEachOther(BYTES, sizeUnit)) {
      change(BYTES);
    } else if (Arrays.stream(offsets).distinct().count() >= SOME_ROWS
        && !all(sizes, value -> value * sizeUnit % (SECTORS * SECTORS) == 0)) {
      doubt("the offsets are multiples of 512", BYTES, sizeUnit);
    }
  }

  private void checkBytes() {
    if (followEachOther(BYTES, sizeUnit)) {
      return;
    }
    boolean unaligned = share(offsets, value -> value % SECTORS != 0) > 0.5;
    if (!isAligned() && followEachOther(SECTORS, sizeUnit)) {
      change(SECTORS);
    } else if (!isAligned() && followEachOther(PAGES, sizeUnit)) {
      change(PAGES);
    } else if (sizeUnit >= SECTORS && !isAligned() && offset.basis() == Basis.NONE) {
      offsetUnit = sizeUnit;
      reason = reason.isEmpty() ? "not every offset is a multiple of 512" : reason;
    } else if (unaligned && offsets.length >= FEW_ROWS) {
      doubt("the sizes are multiples of 512 and the offsets are not", SECTORS, sizeUnit);
    } else if (sizeUnit >= SECTORS && offset.basis() == Basis.NONE) {
      doubt("nothing shows the offsets' unit", sizeUnit, sizeUnit);
    }
  }

  private void change(long unit) {
    offsetUnit = unit;
    reason = "only then do requests start where others end";
  }

  /** Keeps the units, and names the other likely ones. */
  private void doubt(String evidence, long otherOffsetUnit, long otherSizeUnit) {
    long offsetAlternative = offset.basis() == Basis.STATED ? offsetUnit : otherOffsetUnit;
    warn("but " + evidence, offsetAlternative, otherSizeUnit);
  }

  private void warn(String why, long otherOffsetUnit, long otherSizeUnit) {
    out.warn(
        ("it is read with " + describe(offsetUnit, sizeUnit) + ", " + why)
            + ("; for " + describe(otherOffsetUnit, otherSizeUnit))
            + (", give " + option(otherOffsetUnit, otherSizeUnit)));
  }

  private static String describe(long offsetBytes, long sizeBytes) {
    return offsetBytes == sizeBytes
        ? "offsets and sizes in " + name(sizeBytes)
        : "offsets in " + name(offsetBytes) + " and sizes in " + name(sizeBytes);
  }

  private String option(long offsetBytes, long sizeBytes) {
    return columns.option(
        columns.entry(Role.OFFSET, offset.index(), name(offsetBytes)),
        columns.entry(Role.SIZE, size.index(), name(sizeBytes)));
  }

  private static String name(long unit) {
    if (unit == BYTES || unit == SECTORS) {
      return unit == BYTES ? "bytes" : "sectors";
    }
    return unit == PAGES ? "pages" : Long.toString(unit);
  }

  private boolean isAligned() {
    return areMultiples(offsets);
  }

  /** Whether the values are multiples of 512, but for the odd damaged or unusual one. */
  private static boolean areMultiples(long[] values) {
    return share(values, value -> value % SECTORS == 0) > 0.95;
  }

  private boolean isSmall() {
    return share(sizes, value -> value < SECTORS) > 0.5;
  }

  /** Whether requests start where others end in these units, and far more often than in others. */
  private boolean followEachOther(long offsetBytes, long sizeBytes) {
    double ratio = (double) sizeBytes / (double) offsetBytes;
    int count = successors(ratio);
    for (double other : new double[] {1, SECTORS, 1.0 / SECTORS, 1.0 / PAGES}) {
      if (other != ratio && 3 * successors(other) > count) {
        return false;
      }
    }
    return count >= Math.max(2, sizes.length / 50);
  }

  /** How many requests have a successor, where a size of 1 spans {@code ratio} offsets. */
  private int successors(double ratio) {
    int count = 0;
    for (int i = 0; i < offsets.length; i++) {
      boolean found = false;
      for (int next = i + 1; next < Math.min(offsets.length, i + 1 + NEIGHBOURS); next++) {
        found |= (double) (offsets[next] - offsets[i]) == (double) sizes[i] * ratio;
      }
      count += found ? 1 : 0;
    }
    return count;
  }

  private static boolean all(long[] values, LongPredicate test) {
    return Arrays.stream(values).allMatch(test);
  }

  private static double share(long[] values, LongPredicate test) {
    return (double) Arrays.stream(values).filter(test).count() / values.length;
  }
}
