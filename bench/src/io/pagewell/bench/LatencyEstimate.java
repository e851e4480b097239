package io.pagewell.bench;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CachePool;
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
  private static final int PROBES = 300;
  private static final int PAGE = BlockCache.PAGE_BYTES;

  /** The start of a trace, with so little RAM that the policy has work to do. */
  private record Case(Path trace, int requests, String maxRam) {
    String name() {
      return trace.getFileName().toString().replaceFirst("\\..*", "");
    }
  }

  private interface Probe {
    void run() throws IOException;
  }

  private final Bench bench;
  private final ByteBuffer data = ByteBuffer.allocateDirect(32 << 20);
  private final List<String> latencies = new ArrayList<>();

  private LatencyEstimate(Bench bench) {
    this.bench = bench;
  }

  static void run(Bench bench) throws Exception {
    LatencyEstimate part = new LatencyEstimate(bench);
    part.measureDevices();
    Path own = Bench.ROOT.resolve("traces");
    part.compare(new Case(part.commits(), 3000, "4M"));
    part.compare(new Case(own.resolve("ext4-build.pwt"), 7000, "16M"));
    part.compare(new Case(own.resolve("sqlite.pwt"), 6000, "2M"));
    part.compare(new Case(own.resolve("scan-hot.pwt"), 30_000, "8M"));
    part.compare(new Case(Bench.trace("cloudphysics.csv.xz"), 6000, "4M"));
    part.compare(new Case(Bench.trace("P3.lis.zst"), 3000, "4M"));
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
      latencies.add("--store-latency=" + storeNanos + "ns");
      latencies.add("--flush-latency=" + Math.max(0, commitNanos - storeNanos) + "ns");
    }
    server.stop();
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
    Map<String, String> advice = analyze(work);
    List<TraceEvent> events = read(work);
    for (String setup : List.of("ram", "ram_without_read_ahead")) {
      double estimate = Double.parseDouble(advice.get("/store/" + setup + "/mean_latency_nanos"));
      double live = replay(events, advice, setup);
      String name = "Estimated latency of %s: %s".formatted(work.name(), setup.replace('_', ' '));
      new Row(name, "a live replay", estimate / 1e3, live / 1e3, "us").noTarget();
    }
  }

  /** The values of the advice, by their JSON pointer. */
  private Map<String, String> analyze(Case work) throws Exception {
    Object[] options = {"--output=json", "--limit=" + work.requests(), "--max-ram", work.maxRam()};
    String json =
        bench.output(
            Bench.command(Bench.LAUNCHER, "analyze", work.trace(), options, latencies.toArray()));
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

  private static List<TraceEvent> read(Case work) throws IOException {
    List<TraceEvent> events = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(work.trace())) {
      for (TraceEvent event = reader.next();
          event != null && events.size() < work.requests();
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
      System.err.printf(
          "%s: %s reads and %s writes were estimated, and %d and %d made%n",
          setup,
          advice.get("/store/" + setup + "/reads"),
          advice.get("/store/" + setup + "/writes"),
          pool.stats().deviceReads(),
          pool.stats().deviceWrites());
      return meanNanos;
    } finally {
      servers.forEach(Server::stop);
    }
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
