package io.pagewell.internal.control;

import io.netty.util.NetUtil;
import io.pagewell.CacheStats;
import io.pagewell.internal.export.Exports;
import io.prometheus.metrics.exporter.common.PrometheusScrapeHandler;
import io.prometheus.metrics.model.registry.MultiCollector;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.util.function.Supplier;

/** Serves the figures of a cache and its exports to Prometheus. */
public final class Metrics implements Closeable {
  private final PrometheusRegistry registry = new PrometheusRegistry();
  private final InetSocketAddress address;
  private final ServerSocketChannel listener;
  private final int port;

  /** It listens at once, so that a bad address is found before anything is opened. */
  public Metrics(InetSocketAddress address) throws IOException {
    this.address = address;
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
      Reception.start(
          "pagewell-metrics", listener, (client, unused) -> Scrape.serve(client, handler));
    } catch (IOException e) {
      listener.close();
      throw e;
    }
  }

  public String url() {
    InetSocketAddress bound = new InetSocketAddress(address.getAddress(), port);
    return "http://" + NetUtil.toSocketAddressString(bound) + "/metrics";
  }

  public void expose(Supplier<CacheStats> totals, Exports exports) {
    MultiCollector collector = () -> new Samples(totals.get(), exports.all()).collect();
    registry.register(collector);
  }

  @Override
  public void close() throws IOException {
    listener.close();
  }
}
