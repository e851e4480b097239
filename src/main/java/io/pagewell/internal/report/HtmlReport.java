package io.pagewell.internal.report;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.advice.Advice;
import io.pagewell.internal.analysis.advice.Advice.Forecast;
import io.pagewell.internal.analysis.advice.Advice.Verdict;
import io.pagewell.internal.analysis.advice.Curves;
import io.pagewell.internal.report.Charts.Ratio;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.OptionalDouble;
import org.jspecify.annotations.Nullable;

/** One page, with its scripts inside it, that tells of one or more traces. */
public final class HtmlReport {
  private static final String LIBRARY = "/META-INF/resources/webjars/echarts/5.3.1/";

  private final List<String> names = new ArrayList<>();
  private final StringBuilder body = new StringBuilder();

  /**
   * Adds a section for a trace.
   *
   * @param curves the policies and sizes that the advice was chosen among
   * @param simulation what the user had {@code simulate} run
   */
  public void add(
      Findings found, Curves curves, @Nullable Curves simulation, @Nullable ReplayOutput replay)
      throws IOException {
    Advice advice = Objects.requireNonNull(found.advice());
    AdviceOutput figures = new AdviceOutput(found, advice);
    WorkloadOutput words = new WorkloadOutput(found);
    Charts charts = new Charts(found.workload(), found.sizes());
    names.add(found.input().name());
    body.append("<section>\n");
    element("h1", "", found.input().name());
    addAnswer(figures.answer(), advice);
    found.input().warningSentences().forEach(warning -> element("p", "warning", warning));
    element("p", "detail", words.summary() + ". Read as " + found.input().description() + ".");
    if (replay != null) {
      addReplay(replay, charts);
    }
    addPolicies(found, advice, curves, charts, simulation == null);
    element("h2", "", "What reaches the store");
    Forecast forecast = advice.forecast();
    if (forecast != null) {
      tables(figures.trafficTable(forecast));
      element("p", "detail", String.join(" ", figures.trafficNotes()));
    }
    tables(figures.hitsTable());
    if (simulation != null) {
      element("h2", "", "Your simulation");
      element("p", "detail", "These are the exact results for the options given to simulate.");
      chart(charts.hitRatios("Hit ratio against cache size", simulation, Ratio.ALL, null));
      addSharesOfOpt(found, simulation);
    }
    addWorkload(found, words, charts);
    body.append("</section>\n");
  }

  private void addAnswer(Answer answer, Advice advice) {
    body.append("<div class=\"answer").append(advice.verdict().advisesCache() ? "" : " none");
    body.append("\">\n");
    element("p", "headline", answer.headline());
    body.append("<ul>\n");
    answer.reasons().forEach(reason -> element("li", "", reason));
    body.append("</ul>\n");
    for (Answer.Command command : answer.commands()) {
      element("p", "", command.caption());
      element("pre", "", command.line());
    }
    body.append("</div>\n");
  }

  private void addReplay(ReplayOutput replay, Charts charts) throws IOException {
    element("h2", "", "Replay");
    element("p", "", replay.setting() + ". It took " + replay.throughput() + ".");
    replay.notes().forEach(note -> element("p", "note", note));
    chart(charts.overTime(replay.result()));
    tables(replay.hitsTable(), replay.deviceTable(), replay.latencyTable());
    replay.latencyNote().ifPresent(note -> element("p", "note", note));
  }

  private void addPolicies(
      Findings found, Advice advice, Curves curves, Charts charts, boolean withShares)
      throws IOException {
    Locality locality = found.workload().locality();
    element("h2", "", "Size and policy");
    String title = "Hit ratio against cache size";
    if (locality.reads() == 0 || locality.reads() == locality.accesses()) {
      chart(charts.hitRatios(title, curves, Ratio.ALL, advice));
    } else {
      chart(charts.hitRatios("Read hit ratio against cache size", curves, Ratio.READS, advice));
      body.append("<div class=\"pairs\">\n");
      chart(charts.hitRatios("Write hit ratio", curves, Ratio.WRITES, null));
      chart(charts.hitRatios("Reads and writes together, beside OPT", curves, Ratio.ALL, null));
      body.append("</div>\n");
    }
    element(
        "p",
        "detail",
        "OPT is the optimal policy. It knows the future, so no real cache gets more hits."
            + (curves.sampleOneIn() > 1 ? " " + AdviceOutput.sampleNote(curves) : ""));
    // Where hardly anything hits, a ranking by shares of those hits would only mislead.
    if (withShares && advice.verdict() != Verdict.NO_CACHE_HELPS) {
      addSharesOfOpt(found, curves);
    }
  }

  private void addSharesOfOpt(Findings found, Curves curves) {
    element("h3", "", "Share of OPT's hits");
    List<String> headings = new ArrayList<>(List.of("policy", "mean"));
    curves.sizesPages().forEach(pages -> headings.add(found.pages(pages)));
    Table table = new Table(headings);
    for (String policy : curves.bestFirst()) {
      List<String> cells = new ArrayList<>(List.of(policy, cell(curves.meanShareOfOpt(policy))));
      for (int size = 0; size < curves.sizesPages().size(); size++) {
        cells.add(cell(curves.shareOfOpt(policy, size)));
      }
      table.row(cells);
    }
    tables(table);
  }

  private static String cell(OptionalDouble share) {
    return share.isPresent() ? Table.decimal(share.getAsDouble(), 3) : "-";
  }

  private void addWorkload(Findings found, WorkloadOutput words, Charts charts) throws IOException {
    element("h2", "", "Workload");
    words.volumesTable().ifPresent(this::tables);
    if (!found.workload().rate().reads().isEmpty()) {
      chart(charts.requestRate());
    }
    chart(charts.heatMap(found.volumeNames()));
    if (found.workload().mix().volumes() > 1) {
      element(
          "p",
          "detail",
          "The volumes lie one above the other, in the order in which they first appear. A label"
              + " names the volume and the address at which its row begins.");
    }
    body.append("<div class=\"pairs\">\n");
    chart(charts.lruCurve());
    chart(charts.distances());
    chart(charts.useCounts());
    chart(charts.infrequentDistances());
    chart(charts.requestSizes(words.requestSizes()));
    tables(words.requestsTable(), words.pagesTable());
    body.append("</div>\n");
    tables(words.classesTable(), words.infrequentTable());
    element(
        "p",
        "detail",
        "The sizes in these two tables say how much other data is used before a page returns.");
  }

  private void element(String tag, String style, String text) {
    body.append('<').append(tag).append(style.isEmpty() ? "" : " class=\"" + style + "\"");
    body.append('>').append(escape(text)).append("</").append(tag).append(">\n");
  }

  private void tables(Table... tables) {
    body.append("<div class=\"tables\">\n");
    for (Table table : tables) {
      body.append("<table>\n");
      String tag = "th";
      for (List<String> row : table.rows()) {
        body.append("<tr>");
        for (String cell : row) {
          element(tag, "", cell);
        }
        body.append("</tr>\n");
        tag = "td";
      }
      body.append("</table>\n");
    }
    body.append("</div>\n");
  }

  private void chart(Chart chart) throws IOException {
    body.append("<figure>\n");
    element("figcaption", "", chart.title());
    if (chart.series().stream().allMatch(series -> series.points().isEmpty())) {
      element("p", "detail", "There are none in this trace.");
    } else {
      StringWriter json = new StringWriter();
      Json.print(new PrintWriter(json), chart::write);
      body.append("<div class=\"chart ").append(chart.kind()).append("\"></div>\n");
      // In JSON a '<' can only be within a string, where this keeps it from ending the script.
      String data = json.toString().replace("<", "\\u003c").replaceAll("\\R *", "");
      body.append("<script type=\"application/json\">").append(data).append("</script>\n");
    }
    body.append("</figure>\n");
  }

  private static String escape(String text) {
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;");
  }

  public void write(OutputStream out) throws IOException {
    String page =
        """
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy"
          content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
        <title>Pagewell: %s</title>
        <style>%s</style>
        </head>
        <body>
        %s<footer>Made by Pagewell. Charts by Apache ECharts. Click a legend to hide a series.</footer>
        <script>%s</script>
        <script>%s</script>
        </body>
        </html>
        """
            .formatted(
                escape(String.join(", ", names)),
                resource("report.css"),
                body,
                resource(LIBRARY + "dist/echarts.min.js"),
                resource("report.js"));
    out.write(page.getBytes(UTF_8));
  }

  private static String resource(String name) throws IOException {
    try (InputStream in = HtmlReport.class.getResourceAsStream(name)) {
      if (in == null) {
        throw new IOException(name + " is missing from the class path; rebuild Pagewell");
      }
      return new String(in.readAllBytes(), UTF_8);
    }
  }
}
