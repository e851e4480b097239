import com.github.benmanes.caffeine.cache.simulator.BasicSettings;
import com.github.benmanes.caffeine.cache.simulator.policy.AccessEvent;
import com.github.benmanes.caffeine.cache.simulator.policy.Policy;
import com.github.benmanes.caffeine.cache.simulator.policy.Registry;
import com.typesafe.config.ConfigFactory;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.internal.report.Table;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Compares hits, or speed on a trace in memory, with the same policies in Caffeine's simulator. */
public final class BesideCaffeine {
  private static final int ROUNDS = 7;
  private static final Map<String, String> THEIR_NAMES =
      Map.of(
          "lru", "linked.Lru",
          "arc", "adaptive.Arc",
          "lirs", "irr.Lirs",
          "frd", "irr.Frd",
          "opt", "opt.Clairvoyant",
          "clock-pro", "irr.ClockPro",
          "sieve", "linked.Sieve",
          "w-tinylfu", "sketch.WindowTinyLfu");

  /** One trace, as each simulator holds it in memory. */
  private record Loaded(PageTrace ours, List<AccessEvent> theirs) {}

  private BesideCaffeine() {}

  public static void main(String[] args) throws IOException {
    Path folder = Path.of(args[1]);
    (args[0].equals("speed") ? speed(folder) : hits(folder)).print(new PrintWriter(System.out));
  }

  private static Table hits(Path folder) throws IOException {
    Table table = new Table("trace", "pages", "policy", "hit ratio", "Caffeine's", "difference");
    for (String pair :
        ("oltp.txt.gz:1000 oltp.txt.gz:16000 web07.txt.gz:1024 web12.txt.gz:1024"
                + " multi2.trace.gz:800 sprite.trace.gz:400 P3.lis.zst:8192 loop.trace.gz:500")
            .split(" ")) {
      String name = pair.split(":")[0];
      int pages = Integer.parseInt(pair.split(":")[1]);
      Loaded trace = load(folder.resolve(name));
      for (String policy : List.of("sieve", "w-tinylfu", "clock-pro")) {
        double ours = (double) runOurs(trace, policy, pages) / trace.theirs.size();
        double theirs = (double) runTheirs(trace, policy, pages) / trace.theirs.size();
        String points = Table.decimal(100 * (ours - theirs), 2);
        table.row(name, pages, policy, Table.percent(ours), Table.percent(theirs), points);
      }
    }
    return table;
  }

  private static Table speed(Path folder) throws IOException {
    Table table =
        new Table("trace", "pages", "policy", "ns an access", "Caffeine's", "speed ratio");
    for (String name : List.of("oltp.txt.gz", "P3.lis.zst")) {
      Loaded trace = load(folder.resolve(name));
      for (String policy : List.of("lru", "arc", "lirs", "frd", "opt")) {
        int pages = 8192;
        double[] ours = new double[ROUNDS];
        double[] theirs = new double[ROUNDS];
        for (int round = 0; round < ROUNDS; round++) {
          ours[round] = nanos(() -> runOurs(trace, policy, pages)) / trace.theirs.size();
          theirs[round] = nanos(() -> runTheirs(trace, policy, pages)) / trace.theirs.size();
        }
        table.row(
            name,
            pages,
            policy,
            Table.decimal(median(ours), 1),
            Table.decimal(median(theirs), 1),
            Table.decimal(median(theirs) / median(ours), 1));
      }
    }
    return table;
  }

  private static Loaded load(Path file) throws IOException {
    List<AccessEvent> theirs = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(file);
        PageTraceBuilder ours = new PageTraceBuilder(4096)) {
      for (TraceEvent event = reader.next(); event != null; event = reader.next()) {
        ours.add(event);
        long end = event.offsetBytes() + event.lengthBytes();
        for (long page = event.offsetBytes() / 4096; page * 4096 < end; page++) {
          theirs.add(AccessEvent.forKey(page));
        }
      }
      return new Loaded(ours.build(), theirs);
    }
  }

  private static long runOurs(Loaded trace, String policy, int pages) {
    return new SimulatedCache(trace.ours, policy, pages).run().hits();
  }

  private static long runTheirs(Loaded trace, String name, int pages) {
    Map<String, Object> settings =
        Map.of(
            "maximum-size", pages,
            "policies", List.of(THEIR_NAMES.get(name)),
            "admission", List.of("Always"));
    var defaults = ConfigFactory.load().getConfig("caffeine.simulator");
    var config = new BasicSettings(ConfigFactory.parseMap(settings).withFallback(defaults));
    Policy policy = new Registry(config, Set.of()).policies().iterator().next();
    for (AccessEvent event : trace.theirs) {
      policy.record(event);
    }
    policy.finished();
    return policy.stats().hitCount();
  }

  private static double nanos(Runnable work) {
    long start = System.nanoTime();
    work.run();
    return (double) (System.nanoTime() - start);
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }
}
