package io.pagewell.internal.trace.format;

import static io.pagewell.internal.trace.io.Events.SECTOR_BYTES;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.Words;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.internal.trace.text.Sample;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The kernel's block events, as ftrace, {@code trace-cmd report} and {@code perf script} print
 * them: {@code ... 100.000100: block_rq_issue: 8,0 W 4096 () 800 + 8 [app]}. What comes before the
 * time depends on the tool, its options and the process's name, so a line is read outwards from the
 * event's name.
 */
public final class TracepointParser implements LineParser {
  /** The events that may be counted, the best first, and blkparse's letter for each. */
  private static final List<String> EVENTS =
      List.of(
          "block_rq_issue",
          "block_rq_insert",
          "block_io_start",
          "block_bio_queue",
          "block_rq_complete");

  private static final String ACTIONS = "disqc";
  private static final List<String> LABELS = EVENTS.stream().map(name -> name + ":").toList();
  private static final long FTRACE_PREFIX = Words.of("block_");
  private static final long PERF_PREFIX = Words.of("block:");
  private static final int PREFIX_BYTES = 6;

  private static final Pattern HEADER = Pattern.compile("(?i)# tracer: \\w+|cpus=\\d+");
  private static final Pattern CHATTER =
      Pattern.compile(
          "(?i)cpus=\\d+|version = \\d+|CPU ?\\d+ is empty|TRACE:|capturing trace.*|Warning:"
              + "|Check IO/CPU overload!");

  /** How many block events decide which kind is counted, if the sample had none. */
  private static final int EVENTS_AWAITED = 256;

  private final BlockLayer layer;
  private final ArrayDeque<Line> undecided = new ArrayDeque<>();
  private boolean isDecided;
  private final LostEvents lost = new LostEvents();

  /** ftrace's {@code blk} tracer prints blkparse's letters in place of the events' names. */
  private final boolean byLetter;

  public TracepointParser(Sample sample) {
    byLetter = sample.texts().limit(Sample.LINES_SCORED).anyMatch("# tracer: blk"::equals);
    layer = new BlockLayer(ACTIONS, byLetter ? List.of("D", "I", "S", "Q", "C") : EVENTS);
    sample
        .lines()
        .forEach(
            line -> {
              int name = nameField(line);
              layer.foresee(name < 0 ? 0 : action(line, name));
            });
    isDecided = layer.hasChoice();
  }

  /** Which tool wrote the sample, or null if it is none of them. */
  public static @Nullable TraceFormat formatOf(Sample sample, boolean mentionsBlock) {
    if (mentionsBlock) {
      TraceFormat format =
          sample
              .lines()
              .filter(line -> blockEvent(line) >= 0 && hasDevice(line, blockEvent(line) + 1))
              .map(line -> isPerfs(line, blockEvent(line)) ? TraceFormat.PERF : TraceFormat.FTRACE)
              .findFirst()
              .orElse(null);
      if (format != null) {
        return format;
      }
    }
    // Other events may fill the sample, but the file is no table either.
    Sample first = sample.first(Sample.LINES_SCORED);
    if (first.texts().anyMatch(HEADER.asMatchPredicate())) {
      return TraceFormat.FTRACE;
    }
    return first.lines().anyMatch(TracepointParser::isPerfEvent) ? TraceFormat.PERF : null;
  }

  private static boolean isPerfEvent(Line line) {
    int time = timeField(line, line.size());
    return time > 0
        && line.text(time - 1).matches("\\[\\d+]")
        && line.text(time + 1).matches("\\w+:\\w+:");
  }

  private static boolean isPerfs(Line line, int name) {
    return line.startsWith(name, PERF_PREFIX, PREFIX_BYTES);
  }

  private static boolean hasDevice(Line line, int field) {
    return line.pair(field) >= 0 || named(line, field, "dev") >= 0;
  }

  /** The field that names a block event, or -1. It is the last, since a process may be so named. */
  private static int blockEvent(Line line) {
    for (int field = line.size() - 1; field >= 0; field--) {
      if (line.endsWith(field, ':')
          && (line.startsWith(field, FTRACE_PREFIX, PREFIX_BYTES) || isPerfs(line, field))) {
        return field;
      }
    }
    return -1;
  }

  /** Under the {@code blk} tracer, the field of the time stands for that of the name. */
  private int nameField(Line line) {
    int name = blockEvent(line);
    for (int field = 1; byLetter && name < 0 && field < line.size(); field++) {
      name = line.pair(field) >= 0 && line.endsWith(field - 1, ':') ? field - 1 : -1;
    }
    return name;
  }

  private static int action(Line line, int name) {
    if (line.startsWithDigit(name)) {
      int letter = line.length(name + 2) == 1 ? line.lowerAt(name + 2, 0) : 0;
      return letter == 's' ? 0 : letter; // That S is a sleep.
    }
    int skipped = isPerfs(line, name) ? PREFIX_BYTES : 0;
    for (int i = 0; i < LABELS.size(); i++) {
      if (line.isFrom(name, skipped, LABELS.get(i))) {
        return ACTIONS.charAt(i);
      }
    }
    return line.isFrom(name, skipped, "block_rq_requeue:") ? 'r' : 0;
  }

  @Override
  public void parse(Line line, Events out) throws BadRecord {
    int name = nameField(line);
    if (name < 0) {
      other(line, out);
      return;
    }
    int action = action(line, name);
    if (isDecided) {
      event(line, name, action, out);
    } else if (ACTIONS.indexOf(action) >= 0) {
      layer.foresee(action);
      undecided.add(line.kept());
      if (action == ACTIONS.charAt(0) || undecided.size() >= EVENTS_AWAITED) {
        drain(out);
      }
    }
  }

  @Override
  public void drain(Events out) throws BadRecord {
    while (!undecided.isEmpty()) {
      Line line = undecided.removeFirst();
      int name = nameField(line);
      event(line, name, action(line, name), out);
    }
    isDecided = true;
  }

  private void event(Line line, int name, int action, Events out) throws BadRecord {
    if (layer.counts(action, out)) {
      request(line, name, out);
    } else if (action == 'r') {
      out.count("requests that the driver gave back, which may be counted twice");
    }
  }

  /** Other events and the frames of call stacks are expected. The rest is worth a warning. */
  private void other(Line line, Events out) throws BadRecord {
    if (isStackFrame(line)) {
      return;
    }
    int time = timeField(line, line.size());
    if (time >= 0 && line.endsWith(time + 1, ':')) {
      return;
    }
    String text = line.text();
    if (text.contains("block_rq_issue") && !text.contains("(")) {
      throw new BadRecord(Text.quote(text) + " is not a whole block event; is it cut short?");
    }
    if (!lost.note(text) && time < 0 && !CHATTER.matcher(text).matches()) {
      out.count("lines that are no trace event, and are left out");
    } else if (text.contains("block_rq_issue")) {
      out.count("block events in a layout that is not known, which are left out");
    }
  }

  private static boolean isStackFrame(Line line) {
    if (line.is(0, "=>")) {
      return true;
    }
    boolean isAddress = line.size() > 1 && line.endsWith(line.size() - 1, ')');
    for (int i = 0; isAddress && i < line.length(0); i++) {
      isAddress = Character.digit(line.lowerAt(0, i), 16) >= 0;
    }
    return isAddress && timeField(line, line.size()) < 0;
  }

  /** The last field before {@code end} such as {@code 100.000100:} or {@code 17us+:}, or -1. */
  private static int timeField(Line line, int end) {
    for (int field = end - 1; field >= 0; field--) {
      if (line.startsWithDigit(field) && (line.endsWith(field, ':') || line.is(field + 1, ":"))) {
        return field;
      }
    }
    return -1;
  }

  private static long nanos(Line line, int name, Events out) throws BadRecord {
    int field = timeField(line, name + 1);
    if (field < 0) {
      return 0; // perf script -F may leave it out.
    }
    int micros = line.indexOf(field, 'u');
    line.shorten(field, micros > 0 ? line.length(field) - micros : 1);
    if (micros < 0 && line.indexOf(field, '.') < 0) {
      out.warnOnce("the trace clock has no unit, and is taken to count nanoseconds");
      return line.nanos(field, 1);
    }
    return line.nanos(field, micros > 0 ? Numbers.MICROSECOND : Numbers.SECOND);
  }

  private static void request(Line line, int name, Events out) throws BadRecord {
    int rwbs = line.startsWithDigit(name) ? name + 3 : name + 2;
    long nanos = nanos(line, name, out);
    long device = line.pair(name + 1);
    if (device < 0) {
      rawRequest(line, name + 1, nanos, out);
      return;
    }
    int volume = out.volumes().device(device >>> 32, device & 0xffffffffL);
    int plus = rwbs + 2;
    while (plus < line.size() && !line.is(plus, "+")) {
      plus++;
    }
    if (plus >= line.size() && rwbs == name + 3) {
      Rwbs.add(out, line, rwbs, volume, 0, 0, nanos); // The blk tracer gives a flush no range.
      return;
    }
    // The process's name follows the count, so a line that ends sooner may have lost digits.
    if (plus + 2 >= line.size()) {
      throw new BadRecord("the event has no 'sector + count [name]'; is the line cut short?");
    }
    long lengthBytes = Events.toBytes(line.number(plus + 1, "count"), SECTOR_BYTES);
    // A flush has no place, and some kernels give it sector -1.
    long offsetBytes =
        lengthBytes == 0 ? 0 : Events.toBytes(line.number(plus - 1, "sector"), SECTOR_BYTES);
    Rwbs.add(out, line, rwbs, volume, offsetBytes, lengthBytes, nanos);
  }

  /**
   * {@code trace-cmd report -R} prints {@code name=value}, as it does any event that it cannot
   * format.
   */
  private static void rawRequest(Line line, int first, long nanos, Events out) throws BadRecord {
    int device = value(line, first, "dev");
    long pair = line.pair(device);
    long number = pair < 0 ? line.number(device, "device") : 0;
    int volume =
        pair < 0
            ? out.volumes().device(number >>> 20, number & 0xfffff)
            : out.volumes().device(pair >>> 32, pair & 0xffffffffL);
    long sectors = line.number(value(line, first, "nr_sector"), "count");
    long sector = sectors == 0 ? 0 : line.number(value(line, first, "sector"), "sector");
    long offsetBytes = Events.toBytes(sector, SECTOR_BYTES);
    long lengthBytes = Events.toBytes(sectors, SECTOR_BYTES);
    Rwbs.add(out, line, value(line, first, "rwbs"), volume, offsetBytes, lengthBytes, nanos);
  }

  /** Finds the field {@code key=value}, and cuts it down to the value. */
  private static int value(Line line, int first, String key) throws BadRecord {
    int field = named(line, first, key);
    if (field < 0) {
      throw new BadRecord("the event has neither 'major,minor' nor '" + key + "='");
    }
    line.skip(field, key.length() + 1);
    return field;
  }

  private static int named(Line line, int first, String key) {
    for (int field = first; field < line.size(); field++) {
      if (line.indexOf(field, '=') == key.length()
          && line.text(field).toLowerCase(Locale.ROOT).startsWith(key)) {
        return field;
      }
    }
    return -1;
  }

  @Override
  public void comment(Line line, Events out) throws BadRecord {
    if (line.uncommentName() && nameField(line) >= 0) {
      parse(line, out);
    } else {
      lost.comment(line.text());
    }
  }

  /** An event is mostly words, too. */
  @Override
  public boolean mayHaveTitles() {
    return false;
  }

  @Override
  public void finish(Events out) {
    lost.warn(out);
    if (!layer.hasCounted()) {
      out.warn("it holds no block requests; record the event block:block_rq_issue");
    }
  }

  @Override
  public String assumptions() {
    return layer.assumptions();
  }
}
