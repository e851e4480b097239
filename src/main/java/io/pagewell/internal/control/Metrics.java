package io.pagewell.internal.control;

import io.netty.util.NetUtil;
import io.pagewell.BlockCache;
import io.pagewell.CacheStats;
import io.pagewell.Estimate;
import io.pagewell.internal.nbd.LatencyObserver;
import io.prometheus.metrics.core.datapoints.DistributionDataPoint;
import io.prometheus.metrics.core.metrics.Histogram;
import io.prometheus.metrics.exporter.common.PrometheusScrapeHandler;
import io.prometheus.metrics.model.registry.MultiCollector;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot;
import io.prometheus.metrics.model.snapshots.InfoSnapshot.InfoDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshot;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.util.List;
import java.util.stream.Collectors;

/** Serves a cache's figures and its requests' latencies to Prometheus. */
public final class Metrics implements Closeable, LatencyObserver {
  private static final String PREFIX = "pagewell_";
  private static final double[] BOUNDS_SECONDS = {
    5e-6, 1e-5, 2.5e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25,
    0.5, 1, 2.5, 10
  };

  private final PrometheusRegistry registry = new PrometheusRegistry();
  private final List<DistributionDataPoint> latencies;
  private final InetSocketAddress address;
  private final ServerSocketChannel listener;
  private final int port;

  /** It listens at once, so that a bad address is found before anything is opened. */
  public Metrics(InetSocketAddress address) throws IOException {
    this.address = address;
    Histogram histogram =
        Histogram.builder()
            .name(PREFIX + "request_duration_seconds")
            .help("Time from the arrival of a whole request until its reply is ready")
            .labelNames("command")
            .classicOnly()
            .classicUpperBounds(BOUNDS_SECONDS)
            .withoutExemplars()
            .register(registry);
    latencies = COMMANDS.stream().map(name -> histogram.labelValues(name)).toList();
    listener = ServerSocketChannel.open();
    try {
      port = listener.bind(address).socket().getLocalPort();
    } catch (IOException e) {
      listener.close();
      String name = NetUtil.toSocketAddressString(address);
      throw new IOException(
          "cannot serve metrics on " + name + ": " + e.getMessage() + "; choose another port", e);
    }
    PrometheusScrapeHandler handler = new PrometheusScrapeHandler(registry);
    try {
      Reception.start("pagewell-metrics", listener, client -> Scrape.serve(client, handler));
    } catch (IOException e) {
      listener.close();
      throw e;
    }
  }

  public String url() {
    InetSocketAddress bound = new InetSocketAddress(address.getAddress(), port);
    return "http://" + NetUtil.toSocketAddressString(bound) + "/metrics";
  }

  public void expose(BlockCache cache) {
    MultiCollector collector = () -> collect(cache.stats());
    registry.register(collector);
  }

  @Override
  public void onAnswered(int command, long nanos) {
    latencies.get(command).observe((double) nanos / 1e9);
  }

  private static MetricSnapshots collect(CacheStats stats) {
    MetricSnapshots.Builder all = MetricSnapshots.builder();
    for (Figure figure : Figure.values()) {
      double value = (double) figure.of(stats);
      all.metricSnapshot(
          figure.isTotal
              ? counter(figure.key(), figure.help, value)
              : gauge(figure.key(), figure.help).dataPoint(point(value, Labels.EMPTY)).build());
    }
    double stallSeconds = (double) stats.stallNanos() / 1e9;
    all.metricSnapshot(counter("stall_seconds", "Time spent in stalls", stallSeconds));
    GaugeSnapshot.Builder advice = gauge("estimated_hit_ratio", "Under another size or policy");
    // In a cache of a page or two, several of the sizes are the same.
    stats.advice().stream()
        .collect(Collectors.toMap(Metrics::labels, Estimate::hitRatio, (first, second) -> first))
        .forEach((labels, hitRatio) -> advice.dataPoint(point(hitRatio, labels)));
    Labels settings = Labels.of("policy", stats.policy(), "mode", stats.mode().toString());
    return all.metricSnapshot(advice.build())
        .metricSnapshot(
            InfoSnapshot.builder()
                .name(PREFIX + "cache")
                .help("The settings")
                .dataPoint(InfoDataPointSnapshot.builder().labels(settings).build())
                .build())
        .build();
  }

  private static Labels labels(Estimate estimate) {
    return Labels.of(
        "policy", estimate.policy(), "cache_pages", Long.toString(estimate.capacityPages()));
  }

  private static MetricSnapshot counter(String key, String help, double value) {
    return CounterSnapshot.builder()
        .name(PREFIX + key)
        .help(help)
        .dataPoint(CounterDataPointSnapshot.builder().value(value).build())
        .build();
  }

  private static GaugeSnapshot.Builder gauge(String key, String help) {
    return GaugeSnapshot.builder().name(PREFIX + key).help(help);
  }

  private static GaugeDataPointSnapshot point(double value, Labels labels) {
    return GaugeDataPointSnapshot.builder().value(value).labels(labels).build();
  }

  @Override
  public void close() throws IOException {
    listener.close();
  }
}
