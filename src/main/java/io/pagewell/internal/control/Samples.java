package io.pagewell.internal.control;

import io.pagewell.CacheStats;
import io.pagewell.Estimate;
import io.pagewell.internal.export.Command;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Latencies;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot.InfoDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;

/**
 * The metrics at one scrape. A figure that each export has is a series for each, with the label
 * {@code export}. To Prometheus an empty label is no label, so the unnamed export's is left out.
 */
final class Samples {
  private static final String PREFIX = "pagewell_";

  private record Source(Export export, CacheStats stats, Labels labels) {
    Source(Export export) {
      this(
          export,
          export.cache().stats(),
          export.name().isEmpty() ? Labels.EMPTY : Labels.of("export", export.name()));
    }
  }

  private final CacheStats totals;
  private final List<Source> sources;
  private final MetricSnapshots.Builder all = MetricSnapshots.builder();

  Samples(CacheStats totals, List<Export> exports) {
    this.totals = totals;
    sources = exports.stream().map(Source::new).toList();
  }

  MetricSnapshots collect() {
    for (Figure figure : Figure.values()) {
      Map<Labels, Double> values =
          figure.isOfEachExport()
              ? ofEach(source -> (double) figure.of(source.stats))
              : Map.of(Labels.EMPTY, (double) figure.of(totals));
      if (figure.isTotal) {
        addCounter(figure.key(), figure.help, values);
      } else {
        addGauge(figure.key(), figure.help, values);
      }
    }
    addCounter(
        "stall_seconds",
        "Time spent in stalls",
        ofEach(source -> (double) source.stats.stallNanos() / 1e9));
    addGauge(
        "size_bytes",
        "The size of the disk",
        ofEach(source -> (double) source.export.cache().sizeBytes()));
    addGauge(
        "ssd_lag_seconds",
        "The age of the oldest write that the store has yet to get",
        ofEach(source -> (double) source.stats.ssd().lag().toMillis() / 1e3));
    addGauge("clients", "Connections to the disk", ofEach(source -> source.export.clients()));
    // In a cache of a page or two, several of the sizes are the same.
    addGauge(
        "estimated_hit_ratio",
        "Under another size or policy",
        totals.advice().stream()
            .collect(Collectors.toMap(Samples::labels, Estimate::hitRatio, (one, other) -> one)));
    addSettings();
    addLatencies();
    return all.build();
  }

  private Map<Labels, Double> ofEach(ToDoubleFunction<Source> value) {
    return sources.stream().collect(Collectors.toMap(Source::labels, value::applyAsDouble));
  }

  private static Labels labels(Estimate estimate) {
    return Labels.of(
        "policy", estimate.policy(), "cache_pages", Long.toString(estimate.capacityPages()));
  }

  private void addCounter(String key, String help, Map<Labels, Double> values) {
    CounterSnapshot.Builder counter = CounterSnapshot.builder().name(PREFIX + key).help(help);
    values.forEach(
        (labels, value) ->
            counter.dataPoint(
                CounterDataPointSnapshot.builder().labels(labels).value(value).build()));
    all.metricSnapshot(counter.build());
  }

  private void addGauge(String key, String help, Map<Labels, Double> values) {
    GaugeSnapshot.Builder gauge = GaugeSnapshot.builder().name(PREFIX + key).help(help);
    values.forEach(
        (labels, value) ->
            gauge.dataPoint(GaugeDataPointSnapshot.builder().labels(labels).value(value).build()));
    all.metricSnapshot(gauge.build());
  }

  private void addSettings() {
    InfoSnapshot.Builder info = InfoSnapshot.builder().name(PREFIX + "cache").help("The settings");
    for (Source source : sources) {
      Labels labels =
          source.labels.add("policy", totals.policy()).add("mode", source.stats.mode().toString());
      info.dataPoint(InfoDataPointSnapshot.builder().labels(labels).build());
    }
    all.metricSnapshot(info.build());
  }

  private void addLatencies() {
    HistogramSnapshot.Builder histogram =
        HistogramSnapshot.builder()
            .name(PREFIX + "request_duration_seconds")
            .help("Time from the arrival of a whole request until its reply is ready");
    for (Source source : sources) {
      for (Command command : Command.values()) {
        Latencies latencies = source.export.latencies(command);
        histogram.dataPoint(
            HistogramDataPointSnapshot.builder()
                .labels(source.labels.add("command", command.name().toLowerCase(Locale.ROOT)))
                .classicHistogramBuckets(
                    ClassicHistogramBuckets.of(Latencies.boundsSeconds(), latencies.counts()))
                .sum(latencies.totalSeconds())
                .build());
      }
    }
    all.metricSnapshot(histogram.build());
  }
}
