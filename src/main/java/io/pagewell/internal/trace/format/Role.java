package io.pagewell.internal.trace.format;

import static java.util.Map.entry;

import io.pagewell.internal.trace.text.Numbers;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** What a table's column can hold, with the usual names of such a column, the likeliest first. */
enum Role {
  OFFSET(
      "offset fileoffset lba lbn sector startsector startlba address addr position pos off start"),
  SIZE("size length len bytes sectors sectorcount nsectors numsectors nrsectors nbytes"),
  PAGE(
      "page pageid pageno pagenumber pagenum objid objectid object obj key block blockid blkno"
          + " blocknumber"),
  OP(
      "op operation opcode optype opname rw readwrite rwbs iswrite isread type cmd command"
          + " direction action write read"),
  TIME("time timestamp ts arrivaltime starttime clocktime optime issuetime seconds"),
  VOLUME("volume volumeid vol disk diskid disknumber device deviceid dev lun asu file filename"),
  HOST("host hostname");

  /** The unit of a column whose name and mapping give none. */
  static final long UNSTATED = 0;

  // The units of an operation column: how it tells a read from a write.
  static final long ONE_IS_READ = 1;
  static final long ONE_IS_WRITE = 2;
  static final long ODD_IS_READ = 3;
  static final long READ_OR_WRITE = 4;

  /** The unit of a volume column that holds nothing but numbers. */
  static final long NUMBER = 1;

  static final long TICK_NANOS = 100;

  private static final Pattern PREFIX = Pattern.compile("^(request|req)?(io)?(?=..)");
  private static final Map<String, Long> SPACE_UNITS =
      Map.of(
          "b", 1L, "byte", 1L, "bytes", 1L, "sector", 512L, "sectors", 512L, "kb", 1024L, "kib",
          1024L, "page", 4096L, "pages", 4096L);
  private static final Map<String, Long> TIME_UNITS =
      Map.ofEntries(
          entry("ns", 1L),
          entry("nsec", 1L),
          entry("nanos", 1L),
          entry("ticks", TICK_NANOS),
          entry("us", Numbers.MICROSECOND),
          entry("usec", Numbers.MICROSECOND),
          entry("micros", Numbers.MICROSECOND),
          entry("ms", Numbers.MILLISECOND),
          entry("msec", Numbers.MILLISECOND),
          entry("millis", Numbers.MILLISECOND),
          entry("s", Numbers.SECOND),
          entry("sec", Numbers.SECOND),
          entry("seconds", Numbers.SECOND));
  private static final Map<String, Long> OP_UNITS =
      Map.ofEntries(
          entry("read=1", ONE_IS_READ),
          entry("write=0", ONE_IS_READ),
          entry("read=0", ONE_IS_WRITE),
          entry("write=1", ONE_IS_WRITE),
          entry("read=odd", ODD_IS_READ),
          entry("words", READ_OR_WRITE));

  private final String names;

  Role(String names) {
    this.names = names;
  }

  static @Nullable Role named(String name) {
    for (Role role : values()) {
      if (role.toString().equalsIgnoreCase(name)) {
        return role;
      }
    }
    return name.equalsIgnoreCase("length") ? SIZE : null;
  }

  List<String> usualNames() {
    return List.of(names.split(" "));
  }

  /** A column's name without its case, its punctuation, or a prefix such as {@code io_}. */
  static String plain(String name) {
    StringBuilder letters = new StringBuilder();
    name.toLowerCase(Locale.ROOT)
        .replace('\u00b5', 'u')
        .chars()
        .filter(Character::isLetterOrDigit)
        .forEach(letters::appendCodePoint);
    return PREFIX.matcher(letters).replaceFirst("");
  }

  private Map<String, Long> units() {
    return switch (this) {
      case OFFSET, SIZE -> SPACE_UNITS;
      case TIME -> TIME_UNITS;
      case OP -> OP_UNITS;
      case VOLUME -> Map.of("number", NUMBER);
      default -> Map.of();
    };
  }

  /** The unit that follows a colon in {@code --columns}. */
  long statedUnit(String text) {
    String name = text.strip().toLowerCase(Locale.ROOT);
    Long unit = units().get(name);
    if (unit != null) {
      return unit;
    }
    if ((this == OFFSET || this == SIZE) && name.matches("[1-9]\\d{0,8}")) {
      return Long.parseLong(name);
    }
    throw new IllegalArgumentException(
        ("'" + text + "' in --columns is not a unit of " + this + "; ")
            + switch (this) {
              case OFFSET, SIZE -> "use bytes, sectors, kib, pages or a number of bytes";
              case TIME -> "use s, ms, us, ns or ticks";
              case OP -> "use read=0 or read=1";
              default -> "leave it out";
            });
  }

  /** The unit's name in a plain name, or "" if it has none; null if it is not the usual name. */
  @Nullable String suffix(String name, String usual) {
    String rest = null;
    if (name.startsWith(usual)) {
      rest = name.substring(name.startsWith(usual + "in") ? usual.length() + 2 : usual.length());
    } else if (name.endsWith(usual)) {
      rest = name.substring(0, name.length() - usual.length());
    }
    return rest != null && (rest.isEmpty() || (this != VOLUME && units().containsKey(rest)))
        ? rest
        : null;
  }

  /** The unit that a name such as {@code lba}, {@code size_kb} or {@code Time (us)} implies. */
  long unitIn(String name) {
    String plain = plain(name);
    for (String usual : usualNames()) {
      String suffix = suffix(plain, usual);
      if (suffix != null && !suffix.isEmpty()) {
        return units().getOrDefault(suffix, UNSTATED);
      }
    }
    return switch (this) {
      case OFFSET, SIZE ->
          plain.matches(".*(sector|lba|lbn).*") ? 512 : plain.contains("byte") ? 1 : UNSTATED;
      case OP ->
          plain.matches("(is)?read")
              ? ONE_IS_READ
              : plain.matches("(is)?write") ? ONE_IS_WRITE : UNSTATED;
      case TIME -> units().getOrDefault(plain, UNSTATED);
      default -> UNSTATED;
    };
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
