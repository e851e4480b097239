package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.TraceResults;
import io.pagewell.internal.trace.io.Text;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.function.LongFunction;

/** The results of {@code simulate} as tables, CSV or JSON. */
public final class SimulationOutput {
  private static final List<String> CSV_HEADINGS =
      List.of(
          ("trace,policy,cache_pages,accesses,hits,hit_ratio,of_opt,reads,read_hits,writes,"
                  + "write_hits,evictions,dirty_evictions,filter_hits,stack_hits,page_size_bytes")
              .split(","));

  private final Map<Input, TraceResults> traces;
  private final List<SimulationResult> all;
  private final List<String> policies;

  /** The results by their trace. */
  public SimulationOutput(Map<Input, TraceResults> traces) {
    this.traces = traces;
    all = traces.values().stream().flatMap(trace -> trace.results().stream()).toList();
    policies = all.stream().map(SimulationResult::policy).distinct().toList();
  }

  /** {@code sizes} gives the words for a number of bytes. */
  public void printTables(PrintWriter out, LongFunction<String> sizes) {
    traces.forEach(
        (input, trace) -> {
          out.printf(
              "%s: %s accesses counted, %s distinct pages of %s (%s)%n%n",
              Text.printable(input.name()),
              Table.count(trace.results().get(0).accesses()),
              Table.count(trace.footprintPages()),
              sizes.apply(trace.pageSizeBytes()),
              sizes.apply(trace.footprintPages() * trace.pageSizeBytes()));
          input.printWarnings(out);
          table(trace, sizes).print(out);
          out.println();
        });
    out.printf("Mean share of OPT's hits, over the sizes%n%n");
    means().print(out);
  }

  private Table table(TraceResults trace, LongFunction<String> sizes) {
    boolean hasWrites = trace.results().get(0).writes() > 0;
    boolean hasParts = all.stream().anyMatch(result -> !result.hitsByPart().isEmpty());
    List<String> headings =
        new ArrayList<>(List.of("cache", "pages", "policy", "hits", "hit ratio", "of OPT"));
    headings.addAll(hasWrites ? List.of("read hits", "write hits", "dirty evictions") : List.of());
    headings.addAll(hasParts ? List.of("filter hits", "stack hits") : List.of());
    Table table = new Table(headings);
    int previousPages = trace.results().get(0).cachePages();
    for (SimulationResult result : trace.results()) {
      if (result.cachePages() != previousPages && policies.size() > 1) {
        table.gap();
      }
      previousPages = result.cachePages();
      List<String> cells = new ArrayList<>();
      cells.add(sizes.apply((long) result.cachePages() * trace.pageSizeBytes()));
      cells.addAll(List.of(Table.count(result.cachePages()), result.policy()));
      cells.addAll(List.of(Table.count(result.hits()), Table.percent(result.hitRatio())));
      cells.add(decimal(result.shareOfOpt(), 3, "-"));
      if (hasWrites) {
        cells.addAll(List.of(Table.count(result.readHits()), Table.count(result.writeHits())));
        cells.add(Table.count(result.dirtyEvictions()));
      }
      if (hasParts) {
        cells.add(part(result, "filter", Table::count));
        cells.add(part(result, "stack", Table::count));
      }
      table.row(cells);
    }
    return table;
  }

  /** The best policy comes first. */
  private Table means() {
    List<String> headings = new ArrayList<>(List.of("policy"));
    traces.keySet().forEach(input -> headings.add(input.name()));
    headings.addAll(traces.size() > 1 ? List.of("all") : List.of());
    Table table = new Table(headings);
    Comparator<String> bestFirst = Comparator.comparingDouble(policy -> -mean(policy).orElse(0));
    for (String policy : policies.stream().sorted(bestFirst).toList()) {
      List<String> cells = new ArrayList<>(List.of(policy));
      traces.values().forEach(trace -> cells.add(decimal(trace.meanShareOfOpt(policy), 3, "-")));
      cells.addAll(traces.size() > 1 ? List.of(decimal(mean(policy), 3, "-")) : List.of());
      table.row(cells);
    }
    return table;
  }

  public void printCsv(PrintWriter out) {
    Table table = new Table(CSV_HEADINGS);
    traces.forEach(
        (input, trace) -> {
          for (SimulationResult result : trace.results()) {
            table.row(
                input.name(),
                result.policy(),
                result.cachePages(),
                result.accesses(),
                result.hits(),
                Table.decimal(result.hitRatio(), 6),
                decimal(result.shareOfOpt(), 6, ""),
                result.reads(),
                result.readHits(),
                result.writes(),
                result.writeHits(),
                result.evictions(),
                result.dirtyEvictions(),
                part(result, "filter", Long::toString),
                part(result, "stack", Long::toString),
                trace.pageSizeBytes());
          }
        });
    table.printCsv(out);
  }

  public void printJson(PrintWriter out) throws IOException {
    Json.print(
        out,
        json -> {
          json.writeArrayFieldStart("traces");
          for (Map.Entry<Input, TraceResults> trace : traces.entrySet()) {
            writeTrace(json, trace.getKey(), trace.getValue());
          }
          json.writeEndArray();
          writeMeans(json, all);
        });
  }

  private void writeTrace(JsonGenerator json, Input input, TraceResults trace) throws IOException {
    json.writeStartObject();
    input.writeFields(json);
    json.writeNumberField("page_size_bytes", trace.pageSizeBytes());
    json.writeNumberField("distinct_pages", trace.footprintPages());
    json.writeArrayFieldStart("results");
    for (SimulationResult result : trace.results()) {
      writeResult(json, result);
    }
    json.writeEndArray();
    writeMeans(json, trace.results());
    json.writeEndObject();
  }

  private static void writeResult(JsonGenerator json, SimulationResult result) throws IOException {
    json.writeStartObject();
    json.writeStringField("policy", result.policy());
    json.writeNumberField("cache_pages", result.cachePages());
    json.writeNumberField("accesses", result.accesses());
    json.writeNumberField("hits", result.hits());
    json.writeNumberField("hit_ratio", result.hitRatio());
    Json.field(json, "of_opt", result.shareOfOpt());
    json.writeNumberField("reads", result.reads());
    json.writeNumberField("read_hits", result.readHits());
    json.writeNumberField("writes", result.writes());
    json.writeNumberField("write_hits", result.writeHits());
    json.writeNumberField("evictions", result.evictions());
    json.writeNumberField("dirty_evictions", result.dirtyEvictions());
    for (Map.Entry<String, Long> part : result.hitsByPart().entrySet()) {
      json.writeNumberField(part.getKey() + "_hits", part.getValue());
    }
    json.writeEndObject();
  }

  private void writeMeans(JsonGenerator json, List<SimulationResult> results) throws IOException {
    json.writeObjectFieldStart("mean_of_opt");
    for (String policy : policies) {
      Json.field(json, policy, SimulationResult.meanShareOfOpt(results, policy));
    }
    json.writeEndObject();
  }

  private OptionalDouble mean(String policy) {
    return SimulationResult.meanShareOfOpt(all, policy);
  }

  private static String part(SimulationResult result, String name, LongFunction<String> format) {
    Long hits = result.hitsByPart().get(name);
    return hits == null ? "" : format.apply(hits);
  }

  private static String decimal(OptionalDouble value, int places, String absent) {
    return value.isPresent() ? Table.decimal(value.getAsDouble(), places) : absent;
  }
}
