package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.text.Numbers;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** What each column of a CSV trace means, from its header and from {@code --columns}. */
final class Columns {
  /** The unit of a column whose name and mapping give none. */
  static final long UNSTATED = 0;

  /** The units of an operation column of 0 and 1. */
  static final long ONE_IS_READ = 1;

  static final long ONE_IS_WRITE = 2;

  /** Each role has the usual names of its column, the likeliest first. */
  enum Role {
    OFFSET(
        "offset fileoffset lba lbn sector startsector startlba address addr position pos off start"),
    SIZE("size length len bytes sectors sectorcount nsectors numsectors nrsectors nbytes"),
    PAGE(
        "page pageid pageno pagenumber pagenum objid objectid object obj key block blockid blkno blocknumber"),
    OP(
        "op operation opcode optype rw readwrite rwbs iswrite isread type cmd command direction action write read"),
    TIME("time timestamp ts arrivaltime starttime clocktime seconds"),
    VOLUME("volume volumeid vol disk diskid disknumber device deviceid dev lun asu file filename"),
    HOST("host hostname");

    private final String names;

    Role(String names) {
      this.names = names;
    }

    List<String> names() {
      return List.of(names.split(" "));
    }

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** The unit is in bytes, in nanoseconds, or one of the constants above. */
  record Column(int index, String name, long unit) {}

  private static final Pattern MAPPING = Pattern.compile("\\s*(\\w+)\\s*=([^:]+)(?::(.*))?");
  private static final Pattern PREFIX = Pattern.compile("^(request|req)?(io)?(?=..)");
  private static final Map<String, Long> SPACE_UNITS =
      Map.of(
          "b", 1L, "byte", 1L, "bytes", 1L, "sector", 512L, "sectors", 512L, "kb", 1024L, "kib",
          1024L, "page", 4096L, "pages", 4096L);
  private static final Map<String, Long> TIME_UNITS =
      Map.of(
          "ns",
          1L,
          "ticks",
          100L,
          "us",
          1_000L,
          "usec",
          1_000L,
          "ms",
          1_000_000L,
          "msec",
          1_000_000L,
          "s",
          Numbers.SECOND,
          "sec",
          Numbers.SECOND,
          "seconds",
          Numbers.SECOND);
  private static final Map<String, Long> OP_UNITS =
      Map.of(
          "read=1",
          ONE_IS_READ,
          "write=0",
          ONE_IS_READ,
          "read=0",
          ONE_IS_WRITE,
          "write=1",
          ONE_IS_WRITE);

  private final List<String> header;
  private final List<String> plainNames;
  private final Map<Role, Column> columns = new EnumMap<>(Role.class);

  private Columns(List<String> header) {
    this.header = header;
    this.plainNames = header.stream().map(Columns::plain).toList();
  }

  /**
   * The columns under this header, which is empty for a file without one. Null if it lacks a name
   * that the mapping uses, or says nothing of where a request is.
   */
  static @Nullable Columns of(List<String> header, @Nullable String mapping) {
    Columns found = new Columns(header);
    for (String entry : mapping == null ? new String[0] : mapping.split(",", -1)) {
      if (!found.map(entry)) {
        return null;
      }
    }
    boolean byPage = found.has(Role.PAGE);
    for (Role role : Role.values()) {
      if (!found.has(role) && !(byPage && (role == Role.OFFSET || role == Role.SIZE))) {
        found.recognise(role);
      }
    }
    if (found.has(Role.OFFSET)) {
      found.columns.remove(Role.PAGE);
    }
    return found.has(Role.OFFSET) || found.has(Role.PAGE) ? found : null;
  }

  private boolean map(String entry) {
    Matcher parts = MAPPING.matcher(entry);
    Role role = parts.matches() ? role(parts.group(1)) : null;
    if (role == null) {
      throw new IllegalArgumentException(
          "'"
              + entry
              + "' in --columns is not ROLE=COLUMN or ROLE=COLUMN:UNIT; the roles are"
              + " offset, size, page, op, time, volume and host");
    }
    String name = parts.group(2).strip();
    int index =
        name.matches("[1-9]\\d{0,4}")
            ? Integer.parseInt(name) - 1
            : IntStream.range(0, header.size())
                .filter(i -> header.get(i).equalsIgnoreCase(name))
                .findFirst()
                .orElse(-1);
    long stated = parts.group(3) == null ? UNSTATED : statedUnit(role, parts.group(3));
    if (index >= 0) {
      String shown = index < header.size() ? header.get(index) : "column " + name;
      columns.put(
          role, new Column(index, shown, stated != UNSTATED ? stated : unitIn(role, shown)));
    }
    return index >= 0;
  }

  private static @Nullable Role role(String name) {
    for (Role role : Role.values()) {
      if (role.toString().equalsIgnoreCase(name)) {
        return role;
      }
    }
    return name.equalsIgnoreCase("length") ? Role.SIZE : null;
  }

  private static Map<String, Long> units(Role role) {
    return switch (role) {
      case OFFSET, SIZE -> SPACE_UNITS;
      case TIME -> TIME_UNITS;
      case OP -> OP_UNITS;
      default -> Map.of();
    };
  }

  private static long statedUnit(Role role, String text) {
    String name = text.strip().toLowerCase(Locale.ROOT);
    Long unit = units(role).get(name);
    if (unit != null) {
      return unit;
    }
    if ((role == Role.OFFSET || role == Role.SIZE) && name.matches("[1-9]\\d{0,8}")) {
      return Long.parseLong(name);
    }
    throw new IllegalArgumentException(
        ("'" + text + "' in --columns is not a unit of " + role + "; ")
            + switch (role) {
              case OFFSET, SIZE -> "use bytes, sectors, kib, pages or a number of bytes";
              case TIME -> "use s, ms, us, ns or ticks";
              case OP -> "use read=0 or read=1";
              default -> "leave it out";
            });
  }

  private void recognise(Role role) {
    for (String usual : role.names()) {
      for (int i = 0; i < header.size(); i++) {
        int index = i;
        if (suffix(role, plainNames.get(i), usual) != null
            && columns.values().stream().noneMatch(column -> column.index() == index)) {
          columns.put(role, new Column(i, header.get(i), unitIn(role, header.get(i))));
          return;
        }
      }
    }
  }

  private static String plain(String name) {
    StringBuilder letters = new StringBuilder();
    name.toLowerCase(Locale.ROOT)
        .replace('\u00b5', 'u')
        .chars()
        .filter(Character::isLetterOrDigit)
        .forEach(letters::appendCodePoint);
    return PREFIX.matcher(letters).replaceFirst("");
  }

  /** The unit's name in {@code name}, or "" if it has none; null if it is not the usual name. */
  private static @Nullable String suffix(Role role, String name, String usual) {
    String rest = null;
    if (name.startsWith(usual)) {
      rest = name.substring(name.startsWith(usual + "in") ? usual.length() + 2 : usual.length());
    } else if (name.endsWith(usual)) {
      rest = name.substring(0, name.length() - usual.length());
    }
    return rest != null && (rest.isEmpty() || units(role).containsKey(rest)) ? rest : null;
  }

  /** The unit that a name such as {@code lba}, {@code size_kb} or {@code Time (us)} implies. */
  private static long unitIn(Role role, String name) {
    String plain = plain(name);
    for (String usual : role.names()) {
      String suffix = suffix(role, plain, usual);
      if (suffix != null && !suffix.isEmpty()) {
        return units(role).getOrDefault(suffix, UNSTATED);
      }
    }
    return switch (role) {
      case OFFSET, SIZE ->
          plain.matches(".*(sector|lba|lbn).*") ? 512 : plain.contains("byte") ? 1 : UNSTATED;
      case OP ->
          plain.matches("(is)?read")
              ? ONE_IS_READ
              : plain.matches("(is)?write") ? ONE_IS_WRITE : UNSTATED;
      default -> units(role).getOrDefault(plain, UNSTATED);
    };
  }

  static boolean namesBlocks(Column column) {
    return plain(column.name()).matches("(block|blk).*");
  }

  boolean has(Role role) {
    return columns.containsKey(role);
  }

  @Nullable Column get(Role role) {
    return columns.get(role);
  }

  int count() {
    return columns.size();
  }

  List<String> header() {
    return header;
  }
}
