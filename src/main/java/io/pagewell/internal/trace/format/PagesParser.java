package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.internal.trace.text.Sample;
import io.pagewell.trace.Operation;
import java.util.List;
import java.util.regex.Pattern;

/** One page number on each line. */
public final class PagesParser implements LineParser {
  private static final int LINES_SAMPLED = 1000;
  private static final Pattern BARE_HEX = Pattern.compile("\\d*[a-fA-F]\\p{XDigit}*");

  private final boolean hex;

  public PagesParser(boolean hex) {
    this.hex = hex;
  }

  /** One stray letter is damage to a decimal list, not a sign of a hexadecimal one. */
  public static PagesParser of(Sample sample) {
    List<String> first = sample.lines().limit(LINES_SAMPLED).map(line -> line.text(0)).toList();
    long lettered = first.stream().filter(BARE_HEX.asMatchPredicate()).count();
    return new PagesParser(lettered > 1 && 5 * lettered >= first.size());
  }

  @Override
  public void parse(Line line, Events out) throws BadRecord {
    line.expect(1, 1, "one page number");
    if (line.is(0, "*")) {
      return; // The LIRS traces mark their phases so.
    }
    out.addPage(Operation.READ, hex ? line.hex(0, "page") : decimal(line), 0);
  }

  private static long decimal(Line line) throws BadRecord {
    try {
      return line.id(0, "page");
    } catch (BadRecord e) {
      if (BARE_HEX.matcher(line.text(0)).matches()) {
        throw Numbers.bad("page", line.text(0), "is not decimal; for hex, use --format pages-hex");
      }
      throw e;
    }
  }

  @Override
  public String assumptions() {
    return "each " + (hex ? "hexadecimal " : "") + "number is a read of one page";
  }
}
