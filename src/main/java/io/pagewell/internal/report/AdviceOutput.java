package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.advice.Advice;
import io.pagewell.internal.analysis.advice.Advice.Forecast;
import io.pagewell.internal.analysis.advice.Curves;
import io.pagewell.internal.analysis.advice.Curves.Hits;
import io.pagewell.internal.analysis.advice.Latencies;
import io.pagewell.internal.analysis.advice.Setup;
import io.pagewell.internal.analysis.advice.Traffic;
import io.pagewell.internal.trace.io.Text;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.OptionalDouble;
import java.util.function.ToDoubleFunction;

/** The advice and the figures behind it, as text, tables or JSON. */
final class AdviceOutput {
  private final Findings found;
  private final Advice advice;
  private final Answer answer;
  private final Locality locality;

  AdviceOutput(Findings found, Advice advice) {
    this.found = found;
    this.advice = advice;
    answer = new Answer(found, advice);
    locality = found.workload().locality();
  }

  Answer answer() {
    return answer;
  }

  /** Each part ends with an empty line. */
  void printAnswer(PrintWriter out) {
    out.printf("%s%n%n", Text.printable(answer.headline()));
    answer.reasons().forEach(reason -> out.println("- " + Text.printable(reason)));
    out.println();
    for (Answer.Command command : answer.commands()) {
      out.printf("%s%n  %s%n%n", command.caption(), Text.printable(command.line()));
    }
  }

  void printTables(PrintWriter out) {
    Forecast forecast = advice.forecast();
    if (forecast != null) {
      trafficTable(forecast).print(out);
      trafficNotes().forEach(out::println);
      out.println();
    }
    hitsTable().print(out);
    out.println();
    Curves nearby = advice.nearby();
    if (nearby != null) {
      policiesTable(nearby).print(out);
      out.println(nearby.sampleOneIn() > 1 ? sampleNote(nearby) + System.lineSeparator() : "");
    }
  }

  List<String> trafficNotes() {
    List<String> notes = new ArrayList<>();
    notes.add("These are estimates, from a cold start and for one request at a time.");
    if (found.latencies() == null) {
      notes.add("For mean latencies, give the store's, as in --store-latency 2ms.");
    }
    if (advice.verdict() == Advice.Verdict.ENOUGH) {
      notes.add("To see what an SSD does for a smaller cache, give --max-ram.");
    }
    return notes;
  }

  static String sampleNote(Curves curves) {
    return "The policies were compared on a sample of one page in %d; 'pagewell simulate' is exact."
        .formatted(curves.sampleOneIn());
  }

  Table trafficTable(Forecast forecast) {
    Latencies latencies = found.latencies();
    List<String> headings = new ArrayList<>(List.of("in front of the store", "requests that wait"));
    headings.addAll(latencies == null ? List.of() : List.of("mean latency"));
    headings.addAll(List.of("store reads", "data read", "store writes", "data written"));
    Table table = new Table(headings);
    for (Setup setup : Setup.values()) {
      Traffic traffic = forecast.of(setup);
      List<String> cells = new ArrayList<>();
      cells.addAll(List.of(nameOf(setup, forecast), Table.percent(traffic.waitingShare())));
      if (latencies != null) {
        cells.add(Words.latency(traffic.meanNanos(latencies)));
      }
      cells.addAll(List.of(Table.count(traffic.reads()), found.sizes().apply(traffic.readBytes())));
      cells.add(Table.count(traffic.writes()));
      cells.add(found.sizes().apply(traffic.writeBytes()));
      if (addsToTheTable(setup, forecast)) {
        table.row(cells);
      }
    }
    return table;
  }

  private boolean addsToTheTable(Setup setup, Forecast forecast) {
    return switch (setup) {
      case RAM_WITHOUT_READ_AHEAD -> Answer.readAheadMatters(forecast);
      case SSD_WRITE_BACK -> hasWrites();
      default -> true;
    };
  }

  private boolean hasWrites() {
    return locality.reads() < locality.accesses();
  }

  private String nameOf(Setup setup, Forecast forecast) {
    String ram = found.pages(advice.cachePages()) + " RAM";
    return switch (setup) {
      case NO_CACHE -> "no cache";
      case RAM_WITHOUT_READ_AHEAD -> ram + ", no read-ahead";
      case RAM -> ram;
      case SSD_WRITE_THROUGH, SSD_WRITE_BACK ->
          "%s, %s SSD, %s".formatted(ram, found.pages(forecast.ssdPages()), Answer.ssdMode(setup));
    };
  }

  Table hitsTable() {
    Table table = new Table("hit ratio, in pages", "reads", "writes", "all");
    Forecast forecast = advice.forecast();
    if (forecast != null) {
      addHits(table, found.pages(advice.cachePages()) + ", " + advice.policy(), forecast.hits());
    }
    addHits(table, "a cache of unlimited size", advice.unlimited());
    return table;
  }

  private void addHits(Table table, String cache, Hits hits) {
    table.row(
        cache,
        locality.reads() > 0 ? Table.percent(hits.reads()) : "-",
        hasWrites() ? Table.percent(hits.writes()) : "-",
        Table.percent(hits.all()));
  }

  Table policiesTable(Curves curves) {
    List<String> headings = new ArrayList<>(List.of("read hit ratio"));
    headings.addAll(curves.byPolicy().keySet());
    Table table = new Table(headings);
    for (int size = 0; size < curves.sizesPages().size(); size++) {
      List<String> cells = new ArrayList<>(List.of(found.pages(curves.sizesPages().get(size))));
      for (List<Hits> curve : curves.byPolicy().values()) {
        cells.add(Table.percent(curve.get(size).reads()));
      }
      table.row(cells);
    }
    return table;
  }

  void writeFields(JsonGenerator json) throws IOException {
    json.writeStringField("verdict", lowerCase(advice.verdict()));
    json.writeStringField("answer", answer.headline());
    Json.field(json, "reasons", answer.reasons());
    Json.field(json, "commands", answer.commands().stream().map(Answer.Command::line).toList());
    json.writeNumberField("cache_pages", advice.cachePages());
    json.writeStringField("policy", advice.policy());
    Json.field(json, "tied_policies", advice.verdict().advisesCache() ? advice.tied() : List.of());
    Curves nearby = advice.nearby();
    json.writeNumberField("sample_one_in", nearby == null ? 1 : nearby.sampleOneIn());
    writeHits(json, "unlimited", advice.unlimited());
    Forecast forecast = advice.forecast();
    if (forecast != null) {
      writeHits(json, "advised", forecast.hits());
      json.writeNumberField("ssd_pages", forecast.ssdPages());
      json.writeNumberField("commit_share", forecast.commitShare(answer.weights()));
      json.writeBooleanField("commits_limit", forecast.commitsLimit(answer.weights()));
      json.writeObjectFieldStart("store");
      for (Setup setup : Setup.values()) {
        writeTraffic(json, lowerCase(setup), forecast.of(setup));
      }
      json.writeEndObject();
    }
  }

  private static String lowerCase(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }

  private void writeHits(JsonGenerator json, String name, Hits hits) throws IOException {
    json.writeObjectFieldStart(name);
    Json.field(json, "read_hit_ratio", ifAny(locality.reads() > 0, hits, Hits::reads));
    Json.field(json, "write_hit_ratio", ifAny(hasWrites(), hits, Hits::writes));
    json.writeNumberField("hit_ratio", hits.all());
    json.writeEndObject();
  }

  private static OptionalDouble ifAny(boolean any, Hits hits, ToDoubleFunction<Hits> ratio) {
    return any ? OptionalDouble.of(ratio.applyAsDouble(hits)) : OptionalDouble.empty();
  }

  private void writeTraffic(JsonGenerator json, String name, Traffic traffic) throws IOException {
    Latencies latencies = found.latencies();
    json.writeObjectFieldStart(name);
    json.writeNumberField("waiting_share", traffic.waitingShare());
    Json.field(
        json,
        "mean_latency_nanos",
        latencies == null
            ? OptionalDouble.empty()
            : OptionalDouble.of(traffic.meanNanos(latencies)));
    json.writeNumberField("reads", traffic.reads());
    json.writeNumberField("read_bytes", traffic.readBytes());
    json.writeNumberField("writes", traffic.writes());
    json.writeNumberField("write_bytes", traffic.writeBytes());
    json.writeEndObject();
  }
}
