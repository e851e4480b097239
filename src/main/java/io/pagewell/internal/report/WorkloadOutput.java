package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.internal.analysis.Bucket;
import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.Locality.InfrequentReuses;
import io.pagewell.internal.analysis.Locality.PageClass;
import io.pagewell.internal.analysis.RequestMix;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.LongFunction;
import java.util.stream.Stream;

/** The result of {@code analyze} as tables or JSON. */
public final class WorkloadOutput {
  private static final int JSON_SIZES_PER_DOUBLING = 4;
  private static final List<Operation> OTHER_OPERATIONS =
      List.of(Operation.FLUSH, Operation.TRIM, Operation.ZERO, Operation.PREFETCH);

  private final Workload workload;
  private final RequestMix mix;
  private final Locality locality;
  private final LongFunction<String> sizes;

  /** {@code sizes} gives the words for a number of bytes. */
  public WorkloadOutput(Workload workload, LongFunction<String> sizes) {
    this.workload = workload;
    this.mix = workload.mix();
    this.locality = workload.locality();
    this.sizes = sizes;
  }

  public void printTables(PrintWriter out, String trace, boolean everyDistance) {
    out.printf("%s: %s%n", Text.printable(trace), summary());
    List<Table> tables =
        List.of(
            requestsTable(),
            sizesTable(),
            pagesTable(),
            usesTable(),
            classesTable(),
            infrequentTable(),
            distancesTable(everyDistance));
    for (Table table : tables) {
      out.println();
      table.print(out);
    }
    out.printf("%n%s%n", sizeAdvice());
    out.flush();
  }

  String summary() {
    return String.format(
        "%s reads and writes%s%s make %s page accesses, with a footprint of %s",
        Table.count(mix.requests()),
        mix.volumes() > 1 ? " on " + Table.count(mix.volumes()) + " volumes" : "",
        mix.durationNanos() > 0 ? " in " + duration((double) mix.durationNanos() / 1e9) : "",
        Table.count(locality.accesses()),
        pages(locality.distinctPages()));
  }

  static String duration(double seconds) {
    if (seconds < 1) {
      return Table.decimal(seconds * 1e3, seconds < 0.01 ? 3 : 1) + " ms";
    }
    if (seconds < 120) {
      return Table.decimal(seconds, 1) + " s";
    }
    return seconds < 7200
        ? Table.decimal(seconds / 60, 1) + " min"
        : Table.decimal(seconds / 3600, 1) + " h";
  }

  String sizeAdvice() {
    if (locality.reuses() == 0) {
      return "No page is used again, so no cache of any size gets a hit.";
    }
    long enough = locality.lruPagesFor(Workload.ENOUGH);
    return sizeAdvice(enough, "LRU", locality.lruHits(enough));
  }

  String sizeAdvice(long enoughPages, String policy, long hits) {
    return String.format(
        "More cache than %s buys little: there %s hits %s of accesses, and a cache of unlimited"
            + " size %s.",
        pages(enoughPages),
        policy,
        Table.percent(workload.ratio(hits)),
        Table.percent(workload.ratio(locality.reuses())));
  }

  String pages(long count) {
    return sizes.apply(count * workload.pageSizeBytes());
  }

  private static String share(long part, long whole) {
    return whole == 0 ? "-" : Table.percent((double) part / (double) whole);
  }

  private static String plural(Operation operation) {
    String name = operation.name().toLowerCase(Locale.ROOT);
    return name + (name.endsWith("h") || name.endsWith("o") ? "es" : "s");
  }

  Table requestsTable() {
    Table table = new Table("requests", "count", "share", "data");
    for (Operation operation : List.of(Operation.READ, Operation.WRITE)) {
      long count = mix.requests(operation);
      table.row(
          plural(operation),
          Table.count(count),
          share(count, mix.requests()),
          sizes.apply(mix.bytes(operation)));
    }
    long sequential = mix.sequentialRequests();
    table.row("sequential", Table.count(sequential), share(sequential, mix.requests()), "");
    for (Operation operation : OTHER_OPERATIONS) {
      if (mix.requests(operation) > 0) {
        String data = operation == Operation.FLUSH ? "" : sizes.apply(mix.bytes(operation));
        table.row(plural(operation), Table.count(mix.requests(operation)), "", data);
      }
    }
    return table;
  }

  /** For each size that a bar ends on, its reads and its writes. */
  Map<Long, long[]> requestSizes() {
    Map<Long, long[]> bars = new TreeMap<>();
    mix.sizes(Operation.READ)
        .forEach(bar -> bars.computeIfAbsent(bar.to(), to -> new long[2])[0] = bar.count());
    mix.sizes(Operation.WRITE)
        .forEach(bar -> bars.computeIfAbsent(bar.to(), to -> new long[2])[1] = bar.count());
    return bars;
  }

  private Table sizesTable() {
    Table table = new Table("size up to", "reads", "writes");
    requestSizes()
        .forEach(
            (to, counts) ->
                table.row(sizes.apply(to), Table.count(counts[0]), Table.count(counts[1])));
    return table;
  }

  Table pagesTable() {
    long all = locality.distinctPages();
    long repeated = locality.repeatedPages();
    long twice = locality.twiceUsedPages();
    long infrequent = locality.infrequentPages();
    return new Table("pages of " + sizes.apply(workload.pageSizeBytes()), "count", "share")
        .row("unique", Table.count(all), share(all, all))
        .row("used more than once", Table.count(repeated), share(repeated, all))
        .row("used exactly twice", Table.count(twice), share(twice, all))
        .row("used three times or fewer", Table.count(infrequent), share(infrequent, all));
  }

  static String range(Bucket bar) {
    return Table.count(bar.from()) + (bar.to() == bar.from() ? "" : " to " + Table.count(bar.to()));
  }

  private Table usesTable() {
    Table table = new Table("uses of a page", "pages", "share");
    for (Bucket bar : locality.useCounts()) {
      table.row(range(bar), Table.count(bar.count()), share(bar.count(), locality.distinctPages()));
    }
    return table;
  }

  Table classesTable() {
    Table table =
        new Table(
            "class, for a cache of " + pages(locality.cachePages()),
            "pages",
            "of pages",
            "of accesses");
    for (PageClass kind : PageClass.values()) {
      Locality.Share part = locality.share(kind);
      String meaning =
          switch (kind) {
            case FS -> "frequent, short distance";
            case FL -> "frequent, long distance";
            case IS -> "infrequent, short distance";
            case IL -> "infrequent, long distance";
          };
      table.row(
          kind + ": " + meaning,
          Table.count(part.pages()),
          share(part.pages(), locality.distinctPages()),
          share(part.accesses(), locality.accesses()));
    }
    return table;
  }

  Table infrequentTable() {
    InfrequentReuses reuses = locality.infrequentReuses();
    long all = reuses.total();
    return new Table("reuse of infrequent pages", "reuses", "share")
        .row(
            "within 10% of that cache",
            Table.count(reuses.withinTenth()), share(reuses.withinTenth(), all))
        .row(
            "from 10% to 100% of it",
            Table.count(reuses.withinCache()), share(reuses.withinCache(), all))
        .row("beyond it", Table.count(reuses.beyondCache()), share(reuses.beyondCache(), all));
  }

  private Stream<Bucket> distances(boolean every) {
    return every ? locality.everyDistance() : locality.distances().stream();
  }

  private Table distancesTable(boolean every) {
    Table table = new Table("reuse distance, pages", "accesses", "LRU cache", "hit ratio");
    distances(every)
        .forEach(
            bar ->
                table.row(
                    range(bar),
                    Table.count(bar.count()),
                    pages(bar.to() + 1),
                    Table.percent(workload.ratio(locality.lruHits(bar.to() + 1)))));
    return table.row(
        "none: a first use", Table.count(locality.accesses() - locality.reuses()), "", "");
  }

  public void printJson(PrintWriter out, String trace, String format, boolean everyDistance)
      throws IOException {
    Json.print(
        out,
        json -> {
          json.writeStringField("trace", trace);
          json.writeStringField("format", format);
          writeRequests(json);
          writePages(json);
          writeClasses(json);
          json.writeNumberField("first_uses", locality.accesses() - locality.reuses());
          writeBars(json, "reuse_distances", distances(everyDistance));
          json.writeNumberField("lru_enough_pages", locality.lruPagesFor(Workload.ENOUGH));
          json.writeArrayFieldStart("lru_curve");
          for (long size : locality.curveSizes(JSON_SIZES_PER_DOUBLING)) {
            json.writeStartObject();
            json.writeNumberField("cache_pages", size);
            json.writeNumberField("hits", locality.lruHits(size));
            json.writeNumberField("hit_ratio", workload.ratio(locality.lruHits(size)));
            json.writeEndObject();
          }
          json.writeEndArray();
        });
  }

  private void writeRequests(JsonGenerator json) throws IOException {
    json.writeNumberField("requests", mix.requests());
    for (Operation operation : Operation.values()) {
      json.writeNumberField(plural(operation), mix.requests(operation));
    }
    json.writeNumberField("read_bytes", mix.bytes(Operation.READ));
    json.writeNumberField("write_bytes", mix.bytes(Operation.WRITE));
    json.writeNumberField("sequential_requests", mix.sequentialRequests());
    json.writeNumberField("volumes", mix.volumes());
    json.writeNumberField("seconds", (double) mix.durationNanos() / 1e9);
    writeBars(json, "read_sizes", mix.sizes(Operation.READ).stream());
    writeBars(json, "write_sizes", mix.sizes(Operation.WRITE).stream());
  }

  private void writePages(JsonGenerator json) throws IOException {
    json.writeNumberField("page_size_bytes", workload.pageSizeBytes());
    json.writeNumberField("accesses", locality.accesses());
    json.writeNumberField("distinct_pages", locality.distinctPages());
    json.writeNumberField("repeated_pages", locality.repeatedPages());
    json.writeNumberField("twice_used_pages", locality.twiceUsedPages());
    json.writeNumberField("infrequent_pages", locality.infrequentPages());
    writeBars(json, "use_counts", locality.useCounts().stream());
  }

  private void writeClasses(JsonGenerator json) throws IOException {
    json.writeNumberField("cache_pages", locality.cachePages());
    json.writeNumberField("lru_hits", locality.lruHits(locality.cachePages()));
    json.writeObjectFieldStart("classes");
    for (PageClass kind : PageClass.values()) {
      json.writeObjectFieldStart(kind.name());
      json.writeNumberField("pages", locality.share(kind).pages());
      json.writeNumberField("accesses", locality.share(kind).accesses());
      json.writeEndObject();
    }
    json.writeEndObject();
    json.writeObjectFieldStart("infrequent_reuses");
    json.writeNumberField("within_tenth", locality.infrequentReuses().withinTenth());
    json.writeNumberField("within_cache", locality.infrequentReuses().withinCache());
    json.writeNumberField("beyond_cache", locality.infrequentReuses().beyondCache());
    json.writeEndObject();
  }

  private static void writeBars(JsonGenerator json, String name, Stream<Bucket> bars)
      throws IOException {
    json.writeArrayFieldStart(name);
    for (var each = bars.iterator(); each.hasNext(); ) {
      Bucket bar = each.next();
      json.writeStartObject();
      json.writeNumberField("from", bar.from());
      json.writeNumberField("to", bar.to());
      json.writeNumberField("count", bar.count());
      json.writeEndObject();
    }
    json.writeEndArray();
  }
}
