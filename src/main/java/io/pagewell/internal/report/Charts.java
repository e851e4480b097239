package io.pagewell.internal.report;

import io.pagewell.internal.analysis.Bucket;
import io.pagewell.internal.analysis.HeatMap;
import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.ReplayResult;
import io.pagewell.internal.analysis.ReplayResult.Window;
import io.pagewell.internal.analysis.RequestRate;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.analysis.advice.Advice;
import io.pagewell.internal.analysis.advice.Curves;
import io.pagewell.internal.analysis.advice.Curves.Hits;
import io.pagewell.internal.report.Chart.Series;
import io.pagewell.internal.report.Chart.Style;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.function.LongFunction;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The charts of one trace. {@code sizes} gives the words for a number of bytes. */
record Charts(Workload workload, LongFunction<String> sizes) {
  private static final int CURVE_SIZES_PER_DOUBLING = 8;

  /** The accesses that a hit ratio is of. */
  enum Ratio {
    READS,
    WRITES,
    ALL;

    double of(Hits hits) {
      return switch (this) {
        case READS -> hits.reads();
        case WRITES -> hits.writes();
        case ALL -> hits.all();
      };
    }
  }

  private static Chart lines(String kind, String title, String horizontal, List<Series> series) {
    return new Chart(kind, title, horizontal, "hit ratio, %", List.of(), List.of(), series);
  }

  private double[] point(long pages, double hitRatio) {
    return new double[] {(double) pages * workload.pageSizeBytes(), 100 * hitRatio};
  }

  /** {@code advice} is marked on its policy's line. OPT bounds only the ratio of all accesses. */
  Chart hitRatios(String title, Curves curves, Ratio ratio, @Nullable Advice advice) {
    List<Integer> pages = curves.sizesPages();
    List<Series> series = new ArrayList<>();
    if (ratio == Ratio.ALL) {
      series.add(new Series("OPT", Style.BOUND, points(pages, curves.opt())));
    }
    for (String policy : curves.bestFirst()) {
      List<Double> ratios = curves.of(policy).stream().map(ratio::of).toList();
      series.add(Series.ofPolicy(policy, policy, Style.PLAIN, points(pages, ratios)));
    }
    if (advice != null && advice.verdict().advisesCache()) {
      Hits hits = curves.of(advice.policy()).get(pages.indexOf(advice.cachePages()));
      String size = sizes.apply((long) advice.cachePages() * workload.pageSizeBytes());
      series.add(
          Series.ofPolicy(
              "advised: " + size + ", " + advice.policy(),
              advice.policy(),
              Style.MARK,
              List.of(point(advice.cachePages(), ratio.of(hits)))));
    }
    return lines("sizes", title, "cache size", series);
  }

  private List<double[]> points(List<Integer> pages, List<Double> ratios) {
    return IntStream.range(0, pages.size())
        .mapToObj(i -> point(pages.get(i), ratios.get(i)))
        .toList();
  }

  Chart requestRate() {
    RequestRate rate = workload.rate();
    List<Series> series =
        List.of(
            overIntervals("reads", rate.reads(), rate.intervalSeconds()),
            overIntervals("writes", rate.writes(), rate.intervalSeconds()));
    return new Chart(
        "rate", "Requests a second", "time", "requests a second", List.of(), List.of(), series);
  }

  /** The last value is repeated, so that the last step has its width. */
  private static Series overIntervals(String name, List<Double> values, double seconds) {
    List<double[]> points =
        IntStream.rangeClosed(0, values.size())
            .mapToObj(i -> new double[] {i * seconds, values.get(Math.min(i, values.size() - 1))})
            .toList();
    return new Series(name, Style.SMOOTH, points);
  }

  Chart lruCurve() {
    Locality locality = workload.locality();
    List<double[]> points =
        Arrays.stream(locality.curveSizes(CURVE_SIZES_PER_DOUBLING))
            .mapToObj(pages -> point(pages, workload.ratio(locality.lruHits(pages))))
            .toList();
    List<Series> series = List.of(Series.ofPolicy("lru", "lru", Style.SMOOTH, points));
    return lines(
        "sizes", "LRU's exact hit ratio, from one page to the footprint", "cache size", series);
  }

  /** Time is counted in accesses, because on the clock a burst, which matters most, is a sliver. */
  Chart overTime(ReplayResult replay) {
    List<Window> windows = replay.windows();
    List<Series> series = new ArrayList<>();
    series.add(new Series("OPT", Style.BOUND, overTime(windows, Window::opt)));
    String policy = replay.policy();
    series.add(
        Series.ofPolicy(
            "replayed, " + policy, policy, Style.SMOOTH, overTime(windows, Window::replayed)));
    if (replay.recordedHits().isPresent()
        && windows.stream().anyMatch(window -> window.recorded() != window.replayed())) {
      series.add(new Series("recorded", Style.SMOOTH, overTime(windows, Window::recorded)));
    }
    return lines("time", "Hit ratio over time", "page accesses so far", series);
  }

  private static List<double[]> overTime(List<Window> windows, ToLongFunction<Window> hits) {
    List<double[]> points = new ArrayList<>();
    long accesses = 0;
    for (Window window : windows) {
      accesses += window.accesses();
      double percent = 100.0 * (double) hits.applyAsLong(window) / (double) window.accesses();
      points.add(new double[] {(double) accesses, percent, (double) window.timeNanos() / 1e9});
    }
    return points;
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

  /** First uses have a bar too, or a few reuses would look like the whole workload. */
  Chart distances() {
    Locality locality = workload.locality();
    List<String> labels = new ArrayList<>(distanceLabels(locality.distances()));
    List<Long> counts = new ArrayList<>(counts(locality.distances()));
    labels.add("first use");
    counts.add(locality.accesses() - locality.reuses());
    return distances("How soon pages are used again", labels, counts);
  }

  Chart infrequentDistances() {
    List<Bucket> bars = workload.locality().infrequentDistances();
    return distances(
        "How soon pages with two or three uses return", distanceLabels(bars), counts(bars));
  }

  private List<String> distanceLabels(List<Bucket> bars) {
    return bars.stream()
        .map(bar -> sizes.apply((bar.to() + 1) * workload.pageSizeBytes()))
        .toList();
  }

  private static Chart distances(String title, List<String> labels, List<Long> counts) {
    return bars(
        title,
        "other data used in between: less than",
        "accesses",
        labels,
        bars("accesses", counts));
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
            .mapToObj(x -> map.timed() && x > 0 ? Words.duration(x) : Table.count(Math.round(x)))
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
