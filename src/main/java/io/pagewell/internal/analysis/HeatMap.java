package io.pagewell.internal.analysis;

import io.pagewell.trace.TraceEvent;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;

/**
 * Requests by address and time. Volumes lie end to end, each from its lowest address in use to its
 * highest. A long trace is sampled, and its counts are then estimates.
 *
 * @param timed whether a column is a span of seconds, or else of requests
 * @param columnWidth in seconds or in requests
 * @param rows where each row starts, from the lowest address up
 * @param requests by row, and then by column
 */
public record HeatMap(
    boolean timed,
    boolean sampled,
    boolean byPageId,
    double columnWidth,
    List<Row> rows,
    List<List<Long>> requests) {
  private static final int COLUMNS = 120;
  private static final int ROWS = 64;

  /** The address is in bytes, or is a page id. */
  public record Row(int volume, double address) {}

  private record Point(long number, long nanos, int volume, double address) {}

  /** A volume's part of the address axis. */
  private record Band(int volume, double start, double lowest) {}

  /** Keeps each request with one chance, which halves whenever too many are kept. */
  static final class Sampler {
    private static final int MAX_POINTS = 1 << 17;

    private final SplittableRandom random = new SplittableRandom(1);
    private final List<Point> points = new ArrayList<>();
    private long weight = 1;
    private long requests;
    private boolean byPageId;

    void add(TraceEvent event) {
      long number = requests++;
      if ((random.nextLong() & (weight - 1)) != 0) {
        return;
      }
      byPageId = event.hasPageId();
      double address =
          byPageId
              ? 2.0 * (event.pageId() >>> 1) + (event.pageId() & 1)
              : (double) event.offsetBytes();
      points.add(new Point(number, event.timeNanos(), byPageId ? 0 : event.volume(), address));
      if (points.size() == MAX_POINTS) {
        points.removeIf(point -> random.nextBoolean());
        weight *= 2;
      }
    }

    HeatMap toMap() {
      TreeMap<Integer, DoubleSummaryStatistics> ranges = new TreeMap<>();
      for (Point point : points) {
        ranges
            .computeIfAbsent(point.volume(), v -> new DoubleSummaryStatistics())
            .accept(point.address());
      }
      TreeMap<Integer, Band> byVolume = new TreeMap<>();
      TreeMap<Double, Band> byStart = new TreeMap<>();
      double height = 0;
      for (var range : ranges.entrySet()) {
        Band band = new Band(range.getKey(), height, range.getValue().getMin());
        byVolume.put(band.volume(), band);
        byStart.put(height, band);
        height += range.getValue().getMax() - band.lowest() + (byPageId ? 1 : 4096);
      }
      int rowCount = (int) Math.min(ROWS, byPageId ? height : Math.ceil(height / 4096));
      List<Row> rows = new ArrayList<>();
      for (int row = 0; row < rowCount; row++) {
        double place = height * row / rowCount;
        Band band =
            byStart.headMap(place, true).values().stream().reduce((a, b) -> b).orElseThrow();
        rows.add(new Row(band.volume(), band.lowest() + place - band.start()));
      }
      return fill(rows, byVolume, height);
    }

    private HeatMap fill(List<Row> rows, Map<Integer, Band> bands, double height) {
      LongSummaryStatistics times = points.stream().mapToLong(Point::nanos).summaryStatistics();
      boolean timed = times.getMax() > times.getMin();
      double width = timed ? (double) times.getMax() - (double) times.getMin() : (double) requests;
      int columns = Math.max(1, Math.min(COLUMNS, points.size() / 4));
      long[][] cells = new long[rows.size()][columns];
      for (Point point : points) {
        Band band = bands.getOrDefault(point.volume(), new Band(0, 0, 0));
        double x =
            timed ? (double) point.nanos() - (double) times.getMin() : (double) point.number();
        double y = band.start() + point.address() - band.lowest();
        int row = Math.min(rows.size() - 1, (int) (y / height * rows.size()));
        cells[row][Math.min(columns - 1, (int) (x / width * columns))] += weight;
      }
      List<List<Long>> counts =
          Arrays.stream(cells).map(row -> Arrays.stream(row).boxed().toList()).toList();
      return new HeatMap(
          timed, weight > 1, byPageId, width / columns / (timed ? 1e9 : 1), rows, counts);
    }
  }
}
