package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.internal.analysis.Bucket;
import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.Locality.InfrequentReuses;
import io.pagewell.internal.analysis.Locality.PageClass;
import io.pagewell.internal.analysis.RequestMix;
import io.pagewell.internal.analysis.RequestRate;
import io.pagewell.internal.analysis.VolumeCounts.Volume;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.analysis.advice.Advice;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.TreeMap;
import java.util.function.LongFunction;
import java.util.stream.Stream;

/** The result of {@code analyze} as tables or JSON. */
public final class WorkloadOutput {
  private static final int JSON_SIZES_PER_DOUBLING = 4;
  private static final List<Operation> OTHER_OPERATIONS =
      List.of(Operation.FLUSH, Operation.TRIM, Operation.ZERO, Operation.PREFETCH);

  private final Findings found;
  private final Workload workload;
  private final RequestMix mix;
  private final Locality locality;
  private final LongFunction<String> sizes;

  public WorkloadOutput(Findings found) {
    this.found = found;
    this.workload = found.workload();
    this.mix = workload.mix();
    this.locality = workload.locality();
    this.sizes = found.sizes();
  }

  private Optional<AdviceOutput> advice() {
    return Optional.ofNullable(found.advice()).map(advice -> new AdviceOutput(found, advice));
  }

  public void printTables(PrintWriter out, boolean everyDistance) {
    advice().ifPresent(advice -> advice.printAnswer(out));
    found.input().printWarnings(out);
    advice().ifPresent(advice -> advice.printTables(out));
    out.printf("%s: %s.%n", Text.printable(found.input().name()), summary());
    rateSentence().ifPresent(out::println);
    List<Table> tables = new ArrayList<>(List.of(requestsTable()));
    volumesTable().ifPresent(tables::add);
    tables.addAll(List.of(sizesTable(), pagesTable(), usesTable(), classesTable()));
    tables.addAll(List.of(infrequentTable(), distancesTable(everyDistance)));
    for (Table table : tables) {
      out.println();
      table.print(out);
    }
    out.flush();
  }

  String summary() {
    return String.format(
        "%s reads and writes%s%s make %s page accesses, with a footprint of %s",
        Table.count(mix.requests()),
        mix.volumes() > 1 ? " on " + Table.count(mix.volumes()) + " volumes" : "",
        mix.durationNanos() > 0 ? " in " + Words.duration((double) mix.durationNanos() / 1e9) : "",
        Table.count(locality.accesses()),
        pages(locality.distinctPages()));
  }

  /** Empty for a trace without times. */
  Optional<String> rateSentence() {
    RequestRate rate = workload.rate();
    if (rate.reads().isEmpty()) {
      return Optional.empty();
    }
    String peak =
        ", and %s in the busiest %s"
            .formatted(Words.rate(rate.peak()), Words.duration(rate.intervalSeconds()));
    return Optional.of(
        "That is %s requests a second on average%s."
            .formatted(Words.rate(rate.mean()), rate.reads().size() > 1 ? peak : ""));
  }

  /** Empty for a trace of one volume. */
  Optional<Table> volumesTable() {
    if (mix.volumes() < 2) {
      return Optional.empty();
    }
    List<Volume> busiest = mix.busiestVolumes();
    String heading =
        busiest.size() < mix.volumes()
            ? "busiest %d of %s volumes".formatted(busiest.size(), Table.count(mix.volumes()))
            : "busiest volumes";
    Table table =
        new Table(heading, "requests", "share", "data read", "data written", "read hit ratio");
    for (Volume volume : busiest) {
      OptionalDouble hits = readHitRatio(volume);
      table.row(
          found.volumeNames().apply(volume.number()),
          Table.count(volume.requests()),
          share(volume.requests(), mix.requests()),
          sizes.apply(volume.readBytes()),
          sizes.apply(volume.writeBytes()),
          hits.isPresent() ? Table.percent(hits.getAsDouble()) : "-");
    }
    return Optional.of(table);
  }

  /** In the cache that the advice is about. */
  private OptionalDouble readHitRatio(Volume volume) {
    return Optional.ofNullable(found.advice())
        .map(Advice::forecast)
        .map(forecast -> forecast.readHitsByVolume().get(volume.number()))
        .map(OptionalDouble::of)
        .orElseGet(OptionalDouble::empty);
  }

  private String pages(long count) {
    return found.pages(count);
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
        .row("all", Table.count(all), share(all, all))
        .row("used more than once", Table.count(repeated), share(repeated, all))
        .row("used exactly twice", Table.count(twice), share(twice, all))
        .row("used rarely: three times or fewer", Table.count(infrequent), share(infrequent, all));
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
    Table table = new Table("kind of page", "pages", "of pages", "of accesses");
    String cache = pages(locality.cachePages());
    for (PageClass kind : PageClass.values()) {
      Locality.Share part = locality.share(kind);
      String meaning =
          switch (kind) {
            case FS -> "used often, mostly again within " + cache;
            case FL -> "used often, mostly after more than " + cache;
            case IS -> "used rarely, mostly again within " + cache;
            case IL -> "used once, or rarely and after more than " + cache;
          };
      table.row(
          meaning,
          Table.count(part.pages()),
          share(part.pages(), locality.distinctPages()),
          share(part.accesses(), locality.accesses()));
    }
    return table;
  }

  Table infrequentTable() {
    InfrequentReuses reuses = locality.infrequentReuses();
    long all = reuses.total();
    long cacheBytes = locality.cachePages() * workload.pageSizeBytes();
    String tenth = sizes.apply(cacheBytes / 10);
    String cache = sizes.apply(cacheBytes);
    return new Table("rarely used pages return after", "reuses", "share")
        .row(
            "less than " + tenth,
            Table.count(reuses.withinTenth()),
            share(reuses.withinTenth(), all))
        .row(
            tenth + " to " + cache,
            Table.count(reuses.withinCache()),
            share(reuses.withinCache(), all))
        .row(
            cache + " or more",
            Table.count(reuses.beyondCache()),
            share(reuses.beyondCache(), all));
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

  public void printJson(PrintWriter out, boolean everyDistance) throws IOException {
    Json.print(
        out,
        json -> {
          found.input().writeFields(json);
          writeRequests(json);
          writeRate(json);
          writeVolumes(json);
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
          Optional<AdviceOutput> advice = advice();
          if (advice.isPresent()) {
            json.writeObjectFieldStart("advice");
            advice.get().writeFields(json);
            json.writeEndObject();
          }
        });
  }

  private void writeRate(JsonGenerator json) throws IOException {
    RequestRate rate = workload.rate();
    json.writeArrayFieldStart("request_rates");
    for (int i = 0; i < rate.reads().size(); i++) {
      json.writeStartObject();
      json.writeNumberField("from_seconds", i * rate.intervalSeconds());
      json.writeNumberField("reads_per_second", rate.reads().get(i));
      json.writeNumberField("writes_per_second", rate.writes().get(i));
      json.writeEndObject();
    }
    json.writeEndArray();
  }

  private void writeVolumes(JsonGenerator json) throws IOException {
    json.writeArrayFieldStart("busiest_volumes");
    for (Volume volume : mix.volumes() > 1 ? mix.busiestVolumes() : List.<Volume>of()) {
      json.writeStartObject();
      json.writeStringField("name", found.volumeNames().apply(volume.number()));
      json.writeNumberField("reads", volume.reads());
      json.writeNumberField("writes", volume.writes());
      json.writeNumberField("read_bytes", volume.readBytes());
      json.writeNumberField("write_bytes", volume.writeBytes());
      Json.field(json, "read_hit_ratio", readHitRatio(volume));
      json.writeEndObject();
    }
    json.writeEndArray();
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
