package io.pagewell.internal.report;

import io.pagewell.internal.trace.io.Text;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Rows of text, printed in aligned columns for people or as CSV for programs. */
public final class Table {
  private static final Pattern NUMBER = Pattern.compile("-?\\d[\\d,]*(\\.\\d+)?");
  private static final Pattern FIGURE = Pattern.compile("-?|" + NUMBER + "(%| \\S+)?");
  private static final Pattern FORMULA = Pattern.compile("\\s*[=+\\-@].*|[\t\r].*", Pattern.DOTALL);
  private static final Pattern NEEDS_QUOTES = Pattern.compile("[\",;\t\r\n]");

  private final List<List<String>> rows = new ArrayList<>();

  public Table(String... headings) {
    this(List.of(headings));
  }

  public Table(List<String> headings) {
    rows.add(List.copyOf(headings));
  }

  /** Adds a row with a cell for each heading. */
  public Table row(Object... cells) {
    return row(List.of(cells));
  }

  /** Adds a row with a cell for each heading. */
  public Table row(List<?> cells) {
    rows.add(cells.stream().map(String::valueOf).toList());
    return this;
  }

  /** Adds an empty row, to set groups of rows apart. */
  public Table gap() {
    return row(Collections.nCopies(rows.get(0).size(), ""));
  }

  /** The headings, and then each row. */
  List<List<String>> rows() {
    return rows;
  }

  /** Columns of figures are aligned to the right. Control characters never reach the terminal. */
  public void print(PrintWriter out) {
    List<String> formats = IntStream.range(0, rows.get(0).size()).mapToObj(this::format).toList();
    for (List<String> row : rows) {
      Object[] cells = row.stream().map(Text::printable).toArray();
      out.println(String.format(Locale.ROOT, String.join("  ", formats), cells).stripTrailing());
    }
    out.flush();
  }

  /** Text that a spreadsheet would take for a formula gets an apostrophe in front. */
  public void printCsv(PrintWriter out) {
    for (List<String> row : rows) {
      out.print(row.stream().map(Table::csvCell).collect(Collectors.joining(",", "", "\n")));
    }
    out.flush();
  }

  /** A count for people: {@code 1,234,567}. */
  public static String count(long count) {
    return String.format(Locale.ROOT, "%,d", count);
  }

  /** A ratio from 0 to 1 for people: {@code 12.34%}. */
  public static String percent(double ratio) {
    return decimal(100 * ratio, 2) + "%";
  }

  public static String decimal(double value, int places) {
    return String.format(Locale.ROOT, "%." + places + "f", value);
  }

  private String format(int column) {
    int width = rows.stream().mapToInt(row -> row.get(column).length()).max().orElse(0);
    boolean figures = rows.stream().skip(1).allMatch(r -> FIGURE.matcher(r.get(column)).matches());
    return (figures ? "%" : "%-") + Math.max(1, width) + "s";
  }

  /** A cell as CSV: quoted if need be, and never a formula. */
  public static String csvCell(String cell) {
    boolean formula = FORMULA.matcher(cell).matches() && !NUMBER.matcher(cell).matches();
    String text = formula ? "'" + cell : cell;
    return NEEDS_QUOTES.matcher(text).find() ? '"' + text.replace("\"", "\"\"") + '"' : text;
  }
}
