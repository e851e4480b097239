package io.pagewell.bench;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Runs the parts that are named, or all, and prints a row for each figure. */
public final class Speed {
  private interface Part {
    void run(Bench bench) throws Exception;
  }

  private Speed() {}

  public static void main(String[] args) throws Exception {
    Map<String, Part> parts = new LinkedHashMap<>();
    parts.put("hits", HitPathRatios::run);
    parts.put("local", bench -> new Uncacheable(bench).local());
    parts.put("proxy", bench -> new Uncacheable(bench).proxy());
    parts.put("ceph", bench -> new Uncacheable(bench).ceph());
    parts.put("pgbench", Pgbench::run);
    parts.put("ssd", bench -> SsdTiers.beforeDistantDisk());
    parts.put("ssd-ceph", bench -> SsdTiers.beforeCeph());
    parts.put("fresh", Serving::fresh);
    parts.put("stalls", Stalls::run);
    parts.put("costs", Costs::run);
    parts.put("serial", SerialShare::run);
    parts.put("nbd", Serving::warm);
    parts.put("vhost", VhostUser::run);
    parts.put("cold", Devices::coldReads);
    parts.put("flush", Devices::flush);
    parts.put("extras", Serving::extras);
    parts.put("simulator", Scripts::simulator);
    parts.put("memory", Footprint::run);
    parts.put("policies", Scripts::policies);
    parts.put("remote", Serving::remote);
    parts.put("advice", AdviceError::run);
    parts.put("gain", Gain::run);
    parts.put("estimate", LatencyEstimate::run);
    parts.put("pool", Pools::run);
    parts.put("lucene", LuceneQueries::run);
    List<String> names = args.length == 0 ? List.copyOf(parts.keySet()) : List.of(args);
    if (!parts.keySet().containsAll(names)) {
      System.err.println("the parts are " + String.join(", ", parts.keySet()));
      System.exit(2);
    }
    System.out.println("| Work | Beside | Pagewell | The other | Ratio | Target |");
    System.out.println("|---|---|--:|--:|--:|---|");
    for (String name : names) {
      try (Bench bench = new Bench()) {
        parts.get(name).run(bench);
      } catch (Bench.Unavailable e) {
        System.out.println("| `" + name + "` | not run: " + e.getMessage() + " | | | | |");
      }
    }
  }
}
