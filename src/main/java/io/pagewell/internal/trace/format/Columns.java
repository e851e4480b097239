package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.Text;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** What each column of a table means: from a known layout or a header, and {@code --columns}. */
final class Columns {
  /** Why a column is thought to have its unit. */
  enum Basis {
    /** The user said so, and the data is not asked. */
    STATED,
    /** The header says so, as in {@code size_bytes} or {@code lba}. */
    NAMED,
    /** The layout is published so, but copies are often converted. */
    USUAL,
    NONE
  }

  /** The unit is in bytes, in nanoseconds, or one of {@link Role}'s constants. */
  record Column(int index, String name, long unit, Basis basis) {
    /** The name as it may be shown. */
    String shown() {
      return Text.quote(name);
    }
  }

  private static final Pattern ENTRY = Pattern.compile("\\s*(\\w+)\\s*=([^:]+)(?::(.*))?");
  private static final String ABSENT = "none";

  private final List<String> names;
  private final boolean hasHeader;
  private final @Nullable Layout layout;
  private final @Nullable String mapping;
  private final Map<Role, Column> columns = new EnumMap<>(Role.class);
  private final Set<Role> mapped = EnumSet.noneOf(Role.class);

  private Columns(
      List<String> names, boolean hasHeader, @Nullable Layout layout, @Nullable String mapping) {
    this.names = names;
    this.hasHeader = hasHeader;
    this.layout = layout;
    this.mapping = mapping;
  }

  /**
   * The columns under this header, which is empty for a file without one. Null if it lacks a name
   * that the mapping uses, or says nothing of where a request is.
   */
  static @Nullable Columns of(List<String> header, @Nullable String mapping) {
    Columns found = new Columns(header, !header.isEmpty(), null, mapping);
    if (!found.applyMapping()) {
      return null;
    }
    boolean byPage = found.has(Role.PAGE);
    List<String> plainNames = header.stream().map(Role::plain).toList();
    for (Role role : Role.values()) {
      boolean wanted = role == Role.PAGE ? !found.has(Role.OFFSET) : !found.isMapped(role);
      if (wanted && !(byPage && role.compareTo(Role.PAGE) <= 0)) {
        found.recognise(role, plainNames);
      }
    }
    return found.hasAddress() ? found : null;
  }

  /**
   * A known layout, with the user's changes. Where no header confirms the layout, a mapping that
   * moves a column shows that the file has another one, and gives null.
   */
  static @Nullable Columns of(Layout layout, List<String> header, @Nullable String mapping) {
    List<String> names = header.isEmpty() ? layout.columnNames() : header;
    Columns usual = new Columns(names, !header.isEmpty(), layout, layout.mapping());
    usual.applyMapping();
    Columns found = new Columns(names, !header.isEmpty(), layout, mapping);
    if (!found.applyMapping()) {
      return null;
    }
    boolean hasAddress = found.hasAddress();
    boolean moved = false;
    for (Map.Entry<Role, Column> entry : usual.columns.entrySet()) {
      Role role = entry.getKey();
      Column column = entry.getValue();
      boolean isAddress = role == Role.OFFSET || role == Role.PAGE;
      if (isAddress ? hasAddress : found.isMapped(role)) {
        Column given = isAddress ? found.address() : found.get(role);
        moved |= given != null && given.index() != column.index();
      } else if (found.isUsed(column.index())) {
        moved = true;
      } else if (role != Role.SIZE || !found.isMapped(Role.PAGE)) {
        found.columns.put(
            role, new Column(column.index(), column.name(), column.unit(), Basis.USUAL));
      }
    }
    return !found.hasAddress() || (moved && header.isEmpty()) ? null : found;
  }

  private boolean applyMapping() {
    boolean allFound = true;
    for (String entry : mapping == null ? new String[0] : mapping.split(",", -1)) {
      allFound &= map(entry);
    }
    if (has(Role.OFFSET)) {
      columns.remove(Role.PAGE);
    }
    return allFound;
  }

  private boolean map(String entry) {
    Matcher parts = ENTRY.matcher(entry);
    Role role = parts.matches() ? Role.named(parts.group(1)) : null;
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
            : IntStream.range(0, names.size())
                .filter(i -> names.get(i).equalsIgnoreCase(name))
                .findFirst()
                .orElse(-1);
    mapped.add(role);
    if (parts.group(3) != null) {
      columns.put(
          role, new Column(index, name(index), role.statedUnit(parts.group(3)), Basis.STATED));
    } else if (index >= 0) {
      assign(role, index);
    }
    return index >= 0 || (parts.group(3) == null && name.equalsIgnoreCase(ABSENT));
  }

  private void recognise(Role role, List<String> plainNames) {
    for (String usual : role.usualNames()) {
      for (int i = 0; i < names.size(); i++) {
        if (role.suffix(plainNames.get(i), usual) != null && !isUsed(i)) {
          assign(role, i);
          return;
        }
      }
    }
  }

  /** Gives a column a role, with the unit that its name implies. */
  void assign(Role role, int index) {
    // A layout's own names for its columns must not decide a unit that the user left open.
    long unit = hasHeader && index < names.size() ? role.unitIn(names.get(index)) : Role.UNSTATED;
    Basis basis = unit == Role.UNSTATED ? Basis.NONE : Basis.NAMED;
    columns.put(role, new Column(index, name(index), unit, basis));
  }

  void setUnit(Role role, long unit) {
    columns.computeIfPresent(
        role, (r, old) -> new Column(old.index(), old.name(), unit, old.basis()));
  }

  void remove(Role role) {
    columns.remove(role);
  }

  String name(int index) {
    return index >= 0 && index < names.size() ? names.get(index) : "column " + (index + 1);
  }

  /** The entry of {@code --columns} that gives a column a role. {@code unit} may be empty. */
  String entry(Role role, int index, String unit) {
    String name = name(index);
    boolean byName =
        hasHeader
            && name.matches("[A-Za-z_]\\w{0,29}")
            && names.subList(0, index).stream().noneMatch(name::equalsIgnoreCase);
    return role + "=" + (byName ? name : index + 1) + (unit.isEmpty() ? "" : ":" + unit);
  }

  /** The whole option that adds these entries to those that the user gave, ready for a shell. */
  String option(String... entries) {
    List<String> all =
        new ArrayList<>(List.of(mapping == null ? new String[0] : mapping.split(",", -1)));
    for (String entry : entries) {
      all.removeIf(old -> sameRole(roleOf(old), roleOf(entry)));
      all.add(entry);
    }
    String text = Text.printable(String.join(",", all));
    return "--columns "
        + (text.matches("[\\w=:,.-]*") ? text : "'" + text.replace("'", "'\\''") + "'");
  }

  private static Role roleOf(String entry) {
    return Objects.requireNonNull(Role.named(entry.substring(0, entry.indexOf('=')).strip()));
  }

  private static boolean sameRole(Role one, Role other) {
    return one == other || EnumSet.of(one, other).equals(EnumSet.of(Role.OFFSET, Role.PAGE));
  }

  private boolean hasAddress() {
    return has(Role.OFFSET) || has(Role.PAGE);
  }

  /** The column of the offset or of the page. */
  Column address() {
    return Objects.requireNonNull(columns.get(has(Role.OFFSET) ? Role.OFFSET : Role.PAGE));
  }

  boolean has(Role role) {
    return columns.containsKey(role);
  }

  @Nullable Column get(Role role) {
    return columns.get(role);
  }

  /** Whether the user has said which column has this role, or that none has. */
  boolean isMapped(Role role) {
    return mapped.contains(role);
  }

  boolean isUsed(int index) {
    return columns.values().stream().anyMatch(column -> column.index() == index);
  }

  int count() {
    return columns.size();
  }

  /** The header's names, or else the layout's, or else none. */
  List<String> names() {
    return names;
  }

  boolean hasHeader() {
    return hasHeader;
  }

  @Nullable Layout layout() {
    return layout;
  }

  TraceFormat format() {
    return layout == null ? TraceFormat.CSV : layout.format();
  }
}
