package io.pagewell.internal.report;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.analysis.TraceResults;
import io.pagewell.internal.analysis.ReplayResult;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.trace.TraceFile;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** One page, with its scripts inside it, that tells of one or more traces. */
public final class HtmlReport {
  private static final String LIBRARY = "/META-INF/resources/webjars/echarts/5.3.1/";

  private final LongFunction<String> sizes;
  private final List<String> names = new ArrayList<>();
  private final StringBuilder body = new StringBuilder();

  /** {@code sizes} gives the words for a number of bytes. */
  public HtmlReport(LongFunction<String> sizes) {
    this.sizes = sizes;
  }

  /** Adds a section for a trace that has been read to its end. */
  public void add(
      String name,
      TraceFile trace,
      Workload workload,
      TraceResults sweep,
      @Nullable ReplayOutput replay)
      throws IOException {
    WorkloadOutput words = new WorkloadOutput(workload, sizes);
    PolicyRanking ranking = new PolicyRanking(sweep, workload, words);
    Charts charts = new Charts(workload, sizes);
    names.add(name);
    body.append("<section>\n");
    element("h1", "", name);
    String live = replay == null ? "" : replayAdvice(replay.result(), words) + " ";
    element("p", "answer", (live + ranking.policyAdvice() + " " + ranking.sizeAdvice()).strip());
    element("p", "detail", words.summary() + ". Read as " + trace.description() + ".");
    trace.warnings().forEach(warning -> element("p", "warning", "Warning: " + warning + "."));
    if (replay != null) {
      element("h2", "", "Replay");
      element("p", "detail", replay.setting() + ". It took " + replay.throughput() + ".");
      replay.notes().forEach(note -> element("p", "detail", note));
      chart(charts.overTime(replay.result()));
      tables(replay.hitsTable(), replay.deviceTable(), replay.latencyTable());
    }
    element("h2", "", "Policies");
    if (!ranking.coversWholeTrace()) {
      element(
          "p",
          "detail",
          "These count only what follows the warm-up or passes the first level."
              + " The advice on size, and the workload below, are of the whole trace.");
    }
    chart(charts.hitRatios(ranking));
    element("h3", "", "Share of OPT's hits");
    tables(ranking.sharesOfOpt());
    element("h2", "", "Workload");
    chart(charts.heatMap(trace::volumeName));
    body.append("<div class=\"pairs\">\n");
    chart(charts.lruCurve());
    chart(charts.distances());
    chart(charts.useCounts());
    chart(charts.infrequentDistances());
    chart(charts.requestSizes(words.requestSizes()));
    tables(words.requestsTable(), words.pagesTable());
    body.append("</div>\n");
    tables(words.classesTable(), words.infrequentTable());
    body.append("</section>\n");
  }

  private static String replayAdvice(ReplayResult result, WorkloadOutput words) {
    double accesses = (double) result.stats().accesses();
    return String.format(
        "In the replay, %s hit %s of accesses with %s of cache, and OPT %s.",
        result.policy(),
        Table.percent(result.stats().hitRatio()),
        words.pages(result.stats().capacityPages()),
        Table.percent((double) result.optHits() / accesses));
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
