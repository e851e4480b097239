package io.pagewell.bench;

import io.pagewell.BlockCache;
import io.pagewell.Estimate;
import io.pagewell.analysis.Simulator;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.DoubleSummaryStatistics;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** How far a live cache's estimates lie from full simulations. */
final class AdviceError {
  private static final Map<String, int[]> PAGES =
      Map.of(
          "P3.lis.zst", new int[] {2048, 8192, 32768},
          "P12.lis.zst", new int[] {8192, 32768, 131072},
          "cloudphysics.csv.xz", new int[] {4096, 16384, 65536});

  private AdviceError() {}

  static void run(Bench bench) throws Exception {
    for (Map.Entry<String, int[]> each : new TreeMap<>(PAGES).entrySet()) {
      Path trace = Bench.trace(each.getKey());
      Requests requests = new Requests(trace);
      DoubleSummaryStatistics errors = new DoubleSummaryStatistics();
      for (int pages : each.getValue()) {
        try (BlockCache cache =
            BlockCache.builder()
                .capacityBytes((long) pages * BlockCache.PAGE_BYTES)
                .advice(true)
                .open(new Blank(requests.imageBytes()))) {
          requests.replay(cache::read, cache::write);
          for (Estimate estimate : cache.stats().advice()) {
            errors.accept(100 * Math.abs(estimate.hitRatio() - simulated(trace, estimate)));
          }
        }
      }
      String work =
          String.format(
              Locale.ROOT,
              "Advice on %s: mean error of %d estimates (worst %.1f)",
              each.getKey().replaceFirst("\\..*", ""),
              errors.getCount(),
              errors.getMax());
      new Row(work, "what is allowed", errors.getAverage(), 2, "points").atMost(1);
    }
  }

  private static double simulated(Path trace, Estimate estimate) throws IOException {
    Simulator simulator =
        Simulator.builder()
            .policies(estimate.policy())
            .cachePages((int) estimate.capacityPages())
            .build();
    try (TraceReader reader = TraceReader.open(trace)) {
      return simulator.run(reader).results().get(0).hitRatio();
    }
  }
}
