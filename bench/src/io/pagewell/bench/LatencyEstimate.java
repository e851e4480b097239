package io.pagewell.bench;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CachePool;
import io.pagewell.SsdMode;
import io.pagewell.SsdTier;
import io.pagewell.bench.Bench.Server;
import io.pagewell.internal.remote.RemoteDevice;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/**
 * The mean latency that {@code analyze} estimates, beside a live replay through the cache that it
 * advises, in front of a disk 2 ms away. The devices' latencies are measured first, as a user
 * would.
 */
final class LatencyEstimate {
  private static final int PROBES = 240;
  private static final int PAGE = BlockCache.PAGE_BYTES;
  private static final Map<String, String> WARM_UP = Map.of("/cache_pages", "64", "/policy", "frd");

  /** The start of a trace, with so little RAM that the policy has work to do. */
  private enum Case {
    COMMITS(3000, "4M"),
    EXT4_BUILD(7000, "16M"),
    SQLITE(4000, "1M"),
    SCAN_HOT(12_000, "8M"),
    CLOUDPHYSICS(4000, "4M"),
    P3(2000, "4M");

    final int requests;
    final String maxRam;

    Case(int requests, String maxRam) {
      this.requests = requests;
      this.maxRam = maxRam;
    }
  }

  private interface Probe {
    void run() throws IOException;
  }

  private final Bench bench;
  private final ByteBuffer data = ByteBuffer.allocateDirect(32 << 20);
  private final List<String> latencies = new ArrayList<>();
  private int tiers;

  private LatencyEstimate(Bench bench) {
    this.bench = bench;
  }

  static void run(Bench bench) throws Exception {
    LatencyEstimate part = new LatencyEstimate(bench);
    List<Case> cases = Turns.jobs(Case.values());
    // An untimed replay, so that the first case does not pay for the JIT compiler.
    part.replay(read(part.traceOf(Case.COMMITS), 1500), WARM_UP, "ssd_write_back");
    part.measureDevices();
    for (Case work : cases) {
      part.compare(work);
    }
  }

  private Path traceOf(Case work) throws Exception {
    return switch (work) {
      case COMMITS -> commits();
      case CLOUDPHYSICS -> Bench.trace("cloudphysics.csv.xz");
      case P3 -> Bench.trace("P3.lis.zst");
      default -> Bench.ROOT.resolve("traces").resolve(Turns.name(work) + ".pwt");
    };
  }

  /**
   * A log that is appended to and flushed, after a read of a table. No recording commits so often.
   */
  private Path commits() throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    StringBuilder csv = new StringBuilder("op,offset_bytes,size_bytes\n");
    for (long i = 0; i < 1000; i++) {
      csv.append("read,%d,4096\n".formatted(random.nextInt(200) * 65536L));
      csv.append("write,%d,4096\nflush,0,0\n".formatted((64 << 20) + i * PAGE));
    }
    return Files.writeString(bench.folder.resolve("commits.csv"), csv);
  }

  private Server newDisk() throws Exception {
    return Peers.nbdkit(
        bench, "--threads=64", "--filter=delay", "memory", "1T", "rdelay=2ms", "wdelay=2ms");
  }

  private void measureDevices() throws Exception {
    Server server = newDisk();
    try (RemoteDevice disk =
        RemoteDevice.open(URI.create(server.uri()), false, Duration.ofSeconds(30))) {
      long storeNanos = meanNanos(() -> disk.read(0, data.clear().limit(PAGE)));
      long commitNanos =
          meanNanos(
              () -> {
                disk.write(0, data.clear().limit(PAGE));
                disk.sync();
              });
      long mibNanos = meanNanos(() -> disk.write(0, data.clear().limit((int) Bench.MIB)));
      latencies.add(
          "--store-bandwidth=" + 1_000_000_000 / Math.max(1, mibNanos - storeNanos) + "M");
      latencies.add("--store-latency=" + storeNanos + "ns");
      latencies.add("--flush-latency=" + Math.max(0, commitNanos - storeNanos) + "ns");
    }
    server.stop();
    Path ssd = bench.image("ssd", 64 * Bench.MIB);
    String job = "--direct=1 --time_based --runtime=1 --rw=randread";
    double readNanos = 1e9 / bench.fio("--filename=" + ssd, job);
    latencies.add("--ssd-latency=" + Math.round(readNanos) + "ns");
    System.err.println("measured " + latencies);
  }

  private static long meanNanos(Probe probe) throws IOException {
    long startNanos = 0;
    for (int i = -PROBES / 3; i < PROBES; i++) {
      startNanos = i == 0 ? System.nanoTime() : startNanos;
      probe.run();
    }
    return (System.nanoTime() - startNanos) / PROBES;
  }

  private void compare(Case work) throws Exception {
    Path trace = traceOf(work);
    Map<String, String> advice = analyze(trace, work);
    List<TraceEvent> events = read(trace, work.requests);
    boolean writes = !advice.get("/store/no_cache/writes").equals("0");
    String last = writes ? "ssd_write_back" : "ram_without_read_ahead";
    for (String setup : List.of("ram", "ssd_write_through", last)) {
      double estimate = Double.parseDouble(advice.get("/store/" + setup + "/mean_latency_nanos"));
      double live = replay(events, advice, setup);
      String name =
          "Estimated latency of %s: %s".formatted(Turns.name(work), setup.replace('_', ' '));
      new Row(name, "a live replay", estimate / 1e3, live / 1e3, "us").noTarget();
    }
  }

  /** The values of the advice, by their JSON pointer. */
  private Map<String, String> analyze(Path trace, Case work) throws Exception {
    Object[] options = {"--output=json", "--limit=" + work.requests, "--max-ram", work.maxRam};
    String json =
        bench.output(Bench.command(Bench.LAUNCHER, "analyze", trace, options, latencies.toArray()));
    Map<String, String> values = new HashMap<>();
    try (JsonParser parser = new JsonFactory().createParser(json)) {
      while (parser.nextToken() != null) {
        String pointer = parser.getParsingContext().pathAsPointer().toString();
        if (parser.currentToken().isScalarValue() && pointer.startsWith("/advice/")) {
          values.put(pointer.substring("/advice".length()), parser.getText());
        }
      }
    }
    return values;
  }

  private static List<TraceEvent> read(Path trace, int requests) throws IOException {
    List<TraceEvent> events = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(trace)) {
      for (TraceEvent event = reader.next();
          event != null && events.size() < requests;
          event = reader.next()) {
        events.add(event);
      }
    }
    return events;
  }

  /** Returns the mean latency in nanoseconds. Each volume has a disk of its own. */
  private double replay(List<TraceEvent> events, Map<String, String> advice, String setup)
      throws Exception {
    CacheBuilder builder =
        BlockCache.builder()
            .capacityBytes(Long.parseLong(advice.get("/cache_pages")) * PAGE)
            .policy(advice.get("/policy"))
            .readAhead(!setup.equals("ram_without_read_ahead"));
    List<Server> servers = new ArrayList<>();
    try (CachePool pool = builder.openPool()) {
      List<BlockCache> disks = new ArrayList<>();
      while (disks.size() <= events.stream().mapToInt(TraceEvent::volume).max().orElse(0)) {
        servers.add(newDisk());
        if (setup.startsWith("ssd")) {
          builder.ssd(newTier(setup));
        }
        disks.add(builder.pool(pool).open(URI.create(servers.get(disks.size()).uri())));
      }
      long startNanos = System.nanoTime();
      for (TraceEvent event : events) {
        send(event, disks.get(event.volume()));
      }
      double meanNanos = (double) (System.nanoTime() - startNanos) / events.size();
      for (BlockCache disk : disks) {
        disk.flush();
      }
      if (setup.startsWith("ram")) {
        System.err.printf(
            "%s reads and %s writes were estimated, and %d and %d made%n",
            advice.get("/store/" + setup + "/reads"),
            advice.get("/store/" + setup + "/writes"),
            pool.stats().deviceReads(),
            pool.stats().deviceWrites());
      }
      return meanNanos;
    } finally {
      servers.forEach(Server::stop);
    }
  }

  /** It is smaller than the advised one, to be made sooner. No case fills it. */
  private SsdTier newTier(String setup) {
    return SsdTier.at(bench.folder.resolve(tiers++ + ".tier"))
        .sizeBytes(256 * Bench.MIB)
        .mode(setup.equals("ssd_write_back") ? SsdMode.WRITE_BACK : SsdMode.WRITE_THROUGH);
  }

  private void send(TraceEvent event, BlockCache disk) throws IOException {
    long offset = event.offsetBytes();
    long length = event.lengthBytes();
    switch (event.operation()) {
      case READ -> disk.read(offset, data.clear().limit((int) length));
      case WRITE -> {
        if (event.isDurable()) {
          disk.writeDurable(offset, data.clear().limit((int) length));
        } else {
          disk.write(offset, data.clear().limit((int) length));
        }
      }
      case FLUSH -> disk.flush();
      case TRIM -> disk.trim(offset, length);
      case ZERO -> disk.writeZeroes(offset, length, event.keepsAllocated());
      case PREFETCH -> disk.prefetch(offset, length);
    }
  }
}
