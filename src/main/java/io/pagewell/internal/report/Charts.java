package io.pagewell.internal.report;

import io.pagewell.analysis.SimulationResult;
import io.pagewell.internal.analysis.Bucket;
import io.pagewell.internal.analysis.HeatMap;
import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.ReplayResult;
import io.pagewell.internal.analysis.ReplayResult.Window;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.report.Chart.Series;
import io.pagewell.internal.report.Chart.Style;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.function.LongFunction;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;

/** The charts of one trace. {@code sizes} gives the words for a number of bytes. */
record Charts(Workload workload, LongFunction<String> sizes) {
  private static final int CURVE_SIZES_PER_DOUBLING = 8;

  private static Chart lines(String kind, String title, String horizontal, List<Series> series) {
    return new Chart(kind, title, horizontal, "hit ratio, %", List.of(), List.of(), series);
  }

  private double[] point(long pages, double hitRatio) {
    return new double[] {(double) pages * workload.pageSizeBytes(), 100 * hitRatio};
  }

  Chart hitRatios(PolicyRanking ranking) {
    List<Series> series = new ArrayList<>();
    List<double[]> bound = new ArrayList<>();
    for (SimulationResult any : ranking.onePerSize()) {
      bound.add(point(any.cachePages(), (double) any.optHits() / (double) any.accesses()));
    }
    series.add(new Series("OPT", Style.BOUND, bound));
    for (String policy : ranking.bestFirst()) {
      List<double[]> points =
          ranking.of(policy).stream()
              .map(each -> point(each.cachePages(), each.hitRatio()))
              .toList();
      series.add(new Series(policy, Style.PLAIN, points));
    }
    return lines("sizes", "Hit ratio against cache size", "cache size", series);
  }

  Chart lruCurve() {
    Locality locality = workload.locality();
    List<double[]> points =
        Arrays.stream(locality.curveSizes(CURVE_SIZES_PER_DOUBLING))
            .mapToObj(pages -> point(pages, workload.ratio(locality.lruHits(pages))))
            .toList();
    List<Series> series = List.of(new Series("LRU", Style.SMOOTH, points));
    return lines(
        "sizes", "LRU's exact hit ratio, from one page to the footprint", "cache size", series);
  }

  /** Time is counted in accesses, because on the clock a burst, which matters most, is a sliver. */
  Chart overTime(ReplayResult replay) {
    List<Window> windows = replay.windows();
    List<Series> series = new ArrayList<>();
    series.add(overTime("OPT", Style.BOUND, windows, Window::opt));
    series.add(overTime("live, " + replay.policy(), Style.SMOOTH, windows, Window::replayed));
    if (replay.recordedHits().isPresent()
        && windows.stream().anyMatch(window -> window.recorded() != window.replayed())) {
      series.add(overTime("recorded", Style.SMOOTH, windows, Window::recorded));
    }
    return lines("time", "Hit ratio over time", "page accesses so far", series);
  }

  private static Series overTime(
      String name, Style style, List<Window> windows, ToLongFunction<Window> hits) {
    List<double[]> points = new ArrayList<>();
    long accesses = 0;
    for (Window window : windows) {
      accesses += window.accesses();
      double percent = 100.0 * (double) hits.applyAsLong(window) / (double) window.accesses();
      points.add(new double[] {(double) accesses, percent, (double) window.timeNanos() / 1e9});
    }
    return new Series(name, style, points);
  }

  private static Series bars(String name, List<Long> counts) {
    List<double[]> points =
        IntStream.range(0, counts.size())
            .mapToObj(i -> new double[] {i, counts.get(i).doubleValue()})
            .toList();
    return new Series(name, Style.PLAIN, points);
  }

  private static Chart bars(
      String title, String horizontal, String vertical, List<String> columns, Series... series) {
    return new Chart("bars", title, horizontal, vertical, columns, List.of(), List.of(series));
  }

  private static List<Long> counts(List<Bucket> bars) {
    return bars.stream().map(Bucket::count).toList();
  }

  Chart distances() {
    List<Bucket> bars = workload.locality().distances();
    List<String> labels =
        bars.stream().map(bar -> sizes.apply((bar.to() + 1) * workload.pageSizeBytes())).toList();
    return bars(
        "Reuse distances",
        "other data used in between: less than",
        "accesses",
        labels,
        bars("accesses", counts(bars)));
  }

  Chart infrequentDistances() {
    Locality locality = workload.locality();
    List<Bucket> bars = locality.infrequentDistances();
    List<String> labels =
        bars.stream()
            .map(
                bar ->
                    new BigDecimal(
                        100.0 * (double) (bar.to() + 1) / (double) locality.cachePages()))
            .map(
                percent ->
                    percent.round(new MathContext(2)).stripTrailingZeros().toPlainString() + "%")
            .toList();
    String cache = sizes.apply(locality.cachePages() * workload.pageSizeBytes());
    return bars(
        "Reuse distances of pages used three times or fewer",
        "share of a cache of " + cache + ": less than",
        "accesses",
        labels,
        bars("accesses", counts(bars)));
  }

  Chart useCounts() {
    List<Bucket> bars = workload.locality().useCounts();
    List<String> labels = bars.stream().map(WorkloadOutput::range).toList();
    return bars(
        "How often pages are used", "uses of a page", "pages", labels, bars("pages", counts(bars)));
  }

  Chart requestSizes(Map<Long, long[]> bars) {
    return bars(
        "Request sizes",
        "size: up to",
        "requests",
        bars.keySet().stream().map(sizes::apply).toList(),
        bars("reads", bars.values().stream().map(counts -> counts[0]).toList()),
        bars("writes", bars.values().stream().map(counts -> counts[1]).toList()));
  }

  Chart heatMap(IntFunction<String> volumeNames) {
    HeatMap map = workload.mix().heatMap();
    boolean namesVolumes = workload.mix().volumes() > 1;
    List<String> rows = new ArrayList<>();
    List<double[]> cells = new ArrayList<>();
    for (HeatMap.Row row : map.rows()) {
      List<Long> counts = map.requests().get(rows.size());
      for (int column = 0; column < counts.size(); column++) {
        if (counts.get(column) > 0) {
          cells.add(new double[] {column, rows.size(), counts.get(column).doubleValue()});
        }
      }
      String address =
          map.byPageId()
              ? String.format(Locale.ROOT, row.address() < 1e12 ? "%,.0f" : "%.4g", row.address())
              : sizes.apply((long) row.address());
      rows.add((namesVolumes ? volumeNames.apply(row.volume()) + ": " : "") + address);
    }
    List<String> columns =
        IntStream.range(0, map.requests().get(0).size())
            .mapToDouble(column -> column * map.columnWidth())
            .mapToObj(
                x -> map.timed() && x > 0 ? WorkloadOutput.duration(x) : Table.count(Math.round(x)))
            .toList();
    return new Chart(
        "heat",
        "Where the requests go" + (map.sampled() ? ", estimated from a sample" : ""),
        map.timed() ? "time" : "requests so far",
        map.byPageId() ? "page" : namesVolumes ? "volume and address" : "address",
        columns,
        rows,
        List.of(new Series("requests", Style.PLAIN, cells)));
  }
}
