package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.format.Columns.Column;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** Checks which column has which role, above all the columns that would go unused. */
final class RoleCheck {
  private static final String ID = "(id|no|num|number|name|hash)?";
  private static final Pattern DISK =
      Pattern.compile("(image|drive|disk|vdisk|dev|device|vol|volume|lun)" + ID + "|nsid");

  /** Other things within which an offset may lie, though a sector's address does not. */
  private static final Pattern FILE =
      Pattern.compile(
          "(block|blk|page|obj|object|key|file|path|filepath|inode|ino|blob|chunk|extent|segment"
              + "|sst|table|relation)"
              + ID);

  /** Other names of ids, less those that say who asked and not for what. */
  private static final Pattern OTHER_ID =
      Pattern.compile(
          "(?!(p|t|u|g|pp|tg|cpu|core|user|thread|process|job|queue|stream|trace|seq|event|op|cmd"
              + "|command|session|client|app|txn)id$).*id|vm|namespace|target|partition|fd");

  private final Columns columns;
  private final Rows rows;
  private final Events out;

  RoleCheck(Columns columns, Rows rows, Events out) {
    this.columns = columns;
    this.rows = rows;
    this.out = out;
  }

  void run() throws IOException {
    if (!columns.isMapped(Role.OP)) {
      findOperation();
    }
    Column op = columns.get(Role.OP);
    if (op != null
        && op.unit() == Role.UNSTATED
        && rows.nearlyAll(row -> isFlag(row, op.index()))) {
      throw new IOException(whichWayRound(columns, op.index()));
    }
    if (columns.has(Role.OFFSET) && !columns.has(Role.VOLUME) && !columns.isMapped(Role.VOLUME)) {
      findVolume();
    }
    checkVolume();
    for (int column : unused()) {
      checkShard(column);
      checkRepeats(column);
    }
  }

  static String whichWayRound(Columns columns, int op) {
    return "operations 0 and 1 could be either way round; give "
        + (columns.option(columns.entry(Role.OP, op, "read=0")) + " if 0 is a read, or ")
        + (columns.option(columns.entry(Role.OP, op, "read=1")) + " if 1 is");
  }

  private int[] unused() {
    return IntStream.range(0, rows.width()).filter(i -> !columns.isUsed(i)).toArray();
  }

  private String plainName(int column) {
    return columns.hasHeader() || columns.layout() != null ? Role.plain(columns.name(column)) : "";
  }

  private String shown(int column) {
    return Text.quote(columns.name(column));
  }

  private static boolean isFlag(Line row, int column) {
    return row.is(column, "0")
        || row.is(column, "1")
        || row.is(column, "true")
        || row.is(column, "false");
  }

  /** A column that is only called {@code type} gives way to one that holds reads and writes. */
  private void findOperation() {
    Column named = columns.get(Role.OP);
    if (named != null
        && (named.unit() != Role.UNSTATED
            || rows.lines().anyMatch(row -> Operations.any(row, named.index()) != null))) {
      return;
    }
    for (int column : unused()) {
      if (holdsOperations(column)) {
        columns.assign(Role.OP, column);
        return;
      }
    }
    for (int column : named == null && !isArcTrace() ? unused() : new int[0]) {
      int kinds = new HashSet<>(rows.texts(column)).size();
      boolean isId = isContainer(column) || plainName(column).endsWith("id");
      if (kinds == 2 && !isId && rows.nearlyAll(row -> isFlag(row, column))) {
        out.warn(
            ("all requests are taken for reads; if " + shown(column) + " is the operation, give ")
                + (columns.option(columns.entry(Role.OP, column, "read=0"))
                    + " where 0 is a read, or ")
                + (columns.option(columns.entry(Role.OP, column, "read=1")) + " where 1 is"));
        return;
      }
    }
  }

  /** The ARC paper's traces number their requests, and their unused column may hold anything. */
  private boolean isArcTrace() {
    return columns.format() == TraceFormat.ARC
        && rows.lines().mapToLong(row -> Rows.number(row, 3)).max().orElse(0)
            == rows.lines().mapToLong(row -> Rows.number(row, 3)).min().orElse(0)
                + rows.count()
                - 1;
  }

  /** A number such as 8 or 28 may be a SCSI code, but proves nothing; {@code 2a} does. */
  private boolean holdsOperations(int column) {
    return rows.nearlyAll(row -> row.length(column) == 0 || Operations.any(row, column) != null)
        && rows.lines()
            .filter(row -> row.length(column) > 0 && !row.text(column).matches("\\d+|[aA].*"))
            .map(row -> Operations.any(row, column))
            .anyMatch(operation -> operation == Operation.READ || operation == Operation.WRITE);
  }

  private void findVolume() {
    for (int column : unused()) {
      if (isContainer(column) && mayBeVolume(column)) {
        columns.assign(Role.VOLUME, column);
        out.warn(
            ("each offset is taken to lie within its " + shown(column) + "; if all lie on one")
                + (" disk, give " + columns.option("volume=none")));
        return;
      }
    }
    for (int column : unused()) {
      int kinds = new HashSet<>(rows.texts(column)).size();
      if (OTHER_ID.matcher(plainName(column)).matches()
          && !FILE.matcher(plainName(column)).matches()
          && kinds > 1
          && kinds < rows.count()
          && mayBeVolume(column)) {
        out.warn(
            ("all offsets are taken to lie on one disk; if each lies within its " + shown(column))
                + (", give " + columns.option(columns.entry(Role.VOLUME, column, ""))));
        return;
      }
    }
  }

  private boolean isContainer(int column) {
    return DISK.matcher(plainName(column)).matches()
        || (columns.address().unit() <= 1 && FILE.matcher(plainName(column)).matches());
  }

  /** Not if it is ever blank, nor if it is just the offset in larger units. */
  private boolean mayBeVolume(int column) {
    int offset = columns.address().index();
    for (int shift = 0; shift <= 32; shift++) {
      int bits = shift;
      if (rows.lines().allMatch(row -> Rows.number(row, offset) >> bits == Rows.number(row, column))
          && rows.lines().anyMatch(row -> Rows.number(row, column) > 0)) {
        return false;
      }
    }
    return rows.lines().allMatch(row -> row.length(column) > 0);
  }

  /** Any five numbers that end in 0 or 1 pass for DiskSim's. */
  private void checkVolume() {
    Column volume = columns.get(Role.VOLUME);
    if (volume != null
        && volume.unit() == Role.NUMBER
        && volume.basis() == Columns.Basis.USUAL
        && rows.count() >= 16
        && rows.lines().anyMatch(row -> Rows.number(row, volume.index()) >= 1 << 16)
        && new HashSet<>(rows.texts(volume.index())).size() > rows.count() / 2) {
      out.warn(
          ("column "
                  + (volume.index() + 1)
                  + " has too many values for volumes, so this may not be ")
              + (columns.format() + "; if it is not, say what each column holds with --columns"));
    }
  }

  /** In Meta's Tectonic, the shards of one block hold different data at the same offsets. */
  private void checkShard(int column) {
    Column volume = columns.get(Role.VOLUME);
    if (volume == null || columns.has(Role.HOST) || !plainName(column).contains("shard")) {
      return;
    }
    List<String> volumes = rows.texts(volume.index());
    List<String> shards = rows.texts(column);
    Map<String, String> firstShards = new HashMap<>();
    for (int i = 0; i < volumes.size(); i++) {
      String shard = shards.get(i);
      if (!firstShards.computeIfAbsent(volumes.get(i), name -> shard).equals(shard)) {
        out.warn(
            ("rows with one " + volume.shown() + " share their pages even where " + shown(column))
                + " differs; to keep the shards apart, give "
                + columns.option(columns.entry(Role.HOST, column, "")));
        return;
      }
    }
  }

  private void checkRepeats(int column) {
    if (plainName(column).equals("opcount")
        && rows.lines().anyMatch(row -> Rows.number(row, column) > 1)) {
      out.warn(
          "each row counts as one request, though " + shown(column) + " says that some repeat");
    }
  }
}
