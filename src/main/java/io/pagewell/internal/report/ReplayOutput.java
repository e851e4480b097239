package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.BlockCache;
import io.pagewell.CacheStats;
import io.pagewell.internal.analysis.ReplayResult;
import io.pagewell.internal.trace.io.Text;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalLong;
import java.util.function.LongFunction;
import org.HdrHistogram.Histogram;

/**
 * The result of {@code replay} as tables or JSON.
 *
 * @param notes what the reader must know to compare the figures
 * @param onScratch whether the cache was in front of a scratch image, and not the user's
 * @param sizes gives the words for a number of bytes
 */
public record ReplayOutput(
    Input input,
    ReplayResult result,
    List<String> notes,
    boolean onScratch,
    LongFunction<String> sizes) {
  private static final List<String> PERCENTILES = List.of("50", "90", "99", "99.9", "100");

  public void printTables(PrintWriter out) {
    out.printf("%s: %s%n%n", Text.printable(input.name()), setting());
    input.printWarnings(out);
    hitsTable().print(out);
    out.println();
    notes.forEach(note -> out.printf("%s%n%n", note));
    deviceTable().print(out);
    out.println();
    latencyTable().print(out);
    out.printf("%n%s%n", throughput());
    latencyNote().ifPresent(note -> out.printf("%n%s%n", note));
    out.flush();
  }

  Optional<String> latencyNote() {
    return Optional.of(
            "These times are of a sparse scratch file, whose holes are read without any disk I/O."
                + " For a real disk's, give --image.")
        .filter(note -> onScratch);
  }

  String setting() {
    long pages = result.stats().capacityPages();
    return String.format(
        "%s requests and %s page accesses through a cache of %s (%s pages), %s, %s",
        Table.count(result.requests()),
        Table.count(result.stats().accesses()),
        sizes.apply(pages * BlockCache.PAGE_BYTES),
        Table.count(pages),
        Text.printable(result.policy()),
        result.mode());
  }

  String throughput() {
    return String.format(
        "%s s: %s requests/s, %s/s",
        Table.decimal(result.seconds(), 2),
        Table.count(Math.round((double) result.requests() / result.seconds())),
        sizes.apply(Math.round((double) result.bytes() / result.seconds())));
  }

  private Map<String, OptionalLong> hits() {
    Map<String, OptionalLong> hits = new LinkedHashMap<>();
    hits.put("recorded", result.recordedHits());
    hits.put("replayed", OptionalLong.of(result.stats().hits()));
    hits.put("simulated", OptionalLong.of(result.simulatedHits()));
    hits.put("opt", OptionalLong.of(result.optHits()));
    return hits;
  }

  private static OptionalDouble share(OptionalLong hits, long whole) {
    return hits.isEmpty() || whole == 0
        ? OptionalDouble.empty()
        : OptionalDouble.of((double) hits.getAsLong() / (double) whole);
  }

  Table hitsTable() {
    Table table = new Table("", "hits", "hit ratio", "of OPT");
    hits()
        .forEach(
            (side, hits) -> {
              if (hits.isPresent()) {
                OptionalDouble ofOpt = share(hits, result.optHits());
                table.row(
                    side.equals("opt") ? "OPT" : side,
                    Table.count(hits.getAsLong()),
                    Table.percent(share(hits, result.stats().accesses()).orElse(0)),
                    ofOpt.isPresent() ? Table.decimal(ofOpt.getAsDouble(), 3) : "-");
              }
            });
    return table;
  }

  Table deviceTable() {
    CacheStats stats = result.stats();
    return new Table("device", "calls", "data")
        .row("reads", Table.count(stats.deviceReads()), sizes.apply(stats.deviceReadBytes()))
        .row("writes", Table.count(stats.deviceWrites()), sizes.apply(stats.deviceWriteBytes()))
        .row("syncs", Table.count(stats.deviceSyncs()), "");
  }

  private Map<String, Histogram> latencies() {
    Map<String, Histogram> latencies = new LinkedHashMap<>();
    latencies.put("recorded", result.recordedLatencyNanos());
    latencies.put("replayed", result.latencyNanos());
    return latencies;
  }

  private static String nameOf(String percentile) {
    return percentile.equals("100") ? "max" : "p" + percentile;
  }

  private static long at(Histogram nanos, String percentile) {
    return nanos.getValueAtPercentile(Double.parseDouble(percentile));
  }

  Table latencyTable() {
    List<String> headings = new ArrayList<>(List.of("latency, us", "mean"));
    PERCENTILES.forEach(percentile -> headings.add(nameOf(percentile)));
    Table table = new Table(headings);
    latencies()
        .forEach(
            (side, nanos) -> {
              List<String> cells =
                  new ArrayList<>(List.of(side, Table.decimal(nanos.getMean() / 1e3, 1)));
              PERCENTILES.forEach(p -> cells.add(Table.decimal((double) at(nanos, p) / 1e3, 1)));
              if (nanos.getTotalCount() > 0) {
                table.row(cells);
              }
            });
    return table;
  }

  public void printJson(PrintWriter out) throws IOException {
    Json.print(
        out,
        json -> {
          CacheStats stats = result.stats();
          input.writeFields(json);
          json.writeNumberField("cache_pages", stats.capacityPages());
          json.writeStringField("policy", result.policy());
          json.writeStringField("mode", result.mode().toString());
          json.writeNumberField("events", result.requests());
          json.writeNumberField("accesses", stats.accesses());
          writeHits(json);
          json.writeNumberField("prefetched_pages", stats.prefetchedPages());
          json.writeNumberField("bypassed_pages", stats.bypassedPages());
          writeDevice(json, stats);
          json.writeNumberField("seconds", result.seconds());
          json.writeNumberField(
              "requests_per_second", (double) result.requests() / result.seconds());
          json.writeNumberField("bytes_per_second", (double) result.bytes() / result.seconds());
          writeLatencies(json);
          json.writeStringField("latency_note", latencyNote().orElse(null));
          Json.field(json, "notes", notes);
        });
  }

  private void writeHits(JsonGenerator json) throws IOException {
    json.writeObjectFieldStart("hits");
    for (Map.Entry<String, OptionalLong> side : hits().entrySet()) {
      if (side.getValue().isPresent()) {
        json.writeNumberField(side.getKey(), side.getValue().getAsLong());
      } else {
        json.writeNullField(side.getKey());
      }
    }
    json.writeEndObject();
    OptionalLong replayed = OptionalLong.of(result.stats().hits());
    Json.field(json, "hit_ratio", share(replayed, result.stats().accesses()));
    Json.field(json, "of_opt", share(replayed, result.optHits()));
  }

  private static void writeDevice(JsonGenerator json, CacheStats stats) throws IOException {
    json.writeObjectFieldStart("device");
    json.writeNumberField("reads", stats.deviceReads());
    json.writeNumberField("read_bytes", stats.deviceReadBytes());
    json.writeNumberField("writes", stats.deviceWrites());
    json.writeNumberField("write_bytes", stats.deviceWriteBytes());
    json.writeNumberField("syncs", stats.deviceSyncs());
    json.writeBooleanField("direct_io", stats.directIo());
    json.writeEndObject();
  }

  private void writeLatencies(JsonGenerator json) throws IOException {
    json.writeObjectFieldStart("latency_nanos");
    for (Map.Entry<String, Histogram> side : latencies().entrySet()) {
      if (side.getValue().getTotalCount() == 0) {
        json.writeNullField(side.getKey());
        continue;
      }
      json.writeObjectFieldStart(side.getKey());
      for (String percentile : PERCENTILES) {
        json.writeNumberField(nameOf(percentile).replace(".", ""), at(side.getValue(), percentile));
      }
      json.writeNumberField("mean", Math.round(side.getValue().getMean()));
      json.writeEndObject();
    }
    json.writeEndObject();
  }
}
