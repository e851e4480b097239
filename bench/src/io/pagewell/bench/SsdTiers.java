package io.pagewell.bench;

import static io.pagewell.bench.Bench.MIB;

import io.pagewell.bench.Bench.Server;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;

/** A remote disk behind an SSD tier, beside a local image that is served with no cache. */
final class SsdTiers {
  private static final long DISK_BYTES = 1024 * MIB;
  private static final long CACHE_BYTES = 32 * MIB;
  private static final long SET_BYTES = 16 * CACHE_BYTES;
  private static final long COMMIT_TIER_BYTES = 128 * MIB;
  private static final long LARGE_TIER_BYTES = Turns.setting("TIER_MIB", 16_384) * MIB;
  private static final int RAMP_SECONDS = Turns.setting("RAMP_SECONDS", 3);
  private static final String LOCAL = "qemu-nbd `--cache=none` on a local image";
  private static final String NBDKIT = "nbdkit's cache filter";
  private static final List<String> SIDES = List.of("write-back", "ordered", NBDKIT);
  private static final String COMMITS = "--rw=randwrite --bs=4k --fsync=1 --norandommap";
  private static final String EACH_PAGE_ONCE = "--rw=randread --bs=4k --iodepth=64";

  private enum Job {
    COMMIT,
    READ,
    PGBENCH,
    WARM,
    OPEN
  }

  /** Makes a remote disk that has data all over. */
  private interface Disks {
    Server make(Bench bench, long sizeBytes) throws Exception;
  }

  private final String store;
  private final Disks disks;

  private SsdTiers(String store, Disks disks) {
    this.store = store;
    this.disks = disks;
  }

  static void beforeDistantDisk() throws Exception {
    Disks disks =
        (bench, bytes) -> Peers.distantDisk(bench, bench.image("disk" + System.nanoTime(), bytes));
    new SsdTiers("Disk 2 ms away", disks).run(Turns.jobs(Job.values()));
  }

  /** Opening a tier does not depend on its store, so that job is left out. */
  static void beforeCeph() throws Exception {
    List<Job> jobs = Turns.jobs(Job.values()).stream().filter(job -> job != Job.OPEN).toList();
    new SsdTiers("Ceph RBD", Peers::ceph).run(jobs);
  }

  private void run(List<Job> jobs) throws Exception {
    for (Job job : jobs) {
      try (Bench bench = new Bench()) {
        switch (job) {
          case COMMIT -> commits(bench);
          case READ -> reads(bench);
          case PGBENCH -> pgbench(bench);
          case WARM -> warmth(bench);
          case OPEN -> opening(bench);
        }
      }
    }
  }

  private static Server local(Bench bench, long sizeBytes) throws Exception {
    return Peers.qemu(bench, bench.image("local", sizeBytes), "--cache=none", "--aio=io_uring");
  }

  private static Server serve(Bench bench, Server disk, String side, long tierBytes)
      throws Exception {
    if (side.equals(NBDKIT)) {
      return cacheFilter(bench, disk, 4096);
    }
    Path tier = bench.folder.resolve(side + tierBytes);
    Object[] ssd = {"--ssd", tier, "--ssd-size", tierBytes, "--ssd-mode", side, "--ssd-keep-dirty"};
    Server server =
        bench.pagewell(disk.uri(), "--cache", CACHE_BYTES, "--remote-timeout", 3600, ssd);
    bench.output(Bench.command("nbdinfo", "--size", server.uri()));
    return server;
  }

  private static Server cacheFilter(Bench bench, Server disk, int blockBytes) throws Exception {
    Object[] cache = {
      "cache=writeback", "cache-on-read=true", "cache-min-block-size=" + blockBytes
    };
    return Peers.nbdkit(
        bench, "--threads=64", "--filter=cache", "nbd", "socket=" + disk.socket(), cache);
  }

  private static long figure(Bench bench, Server server, String name) throws Exception {
    String json =
        bench.output(Bench.command(Bench.LAUNCHER, "stats", server.socket(), "--output", "json"));
    return Long.parseLong(json.replaceFirst("(?s).*?\"" + name + "\" : (\\d+).*", "$1"));
  }

  /**
   * Stops the server between its turns. So its draining neither slows another side nor gives it a
   * head start for the next turn.
   */
  private static Callable<Double> aloneAwake(Bench bench, Server server, Callable<Double> turn)
      throws Exception {
    bench.runOnClose("sh", "-c", "kill -CONT $0 2>/dev/null || true", server.process().pid());
    bench.output(Bench.command("kill", "-STOP", server.process().pid()));
    return () -> {
      bench.output(Bench.command("kill", "-CONT", server.process().pid()));
      double figure = turn.call();
      bench.output(Bench.command("kill", "-STOP", server.process().pid()));
      return figure;
    };
  }

  private static String timed(long sizeBytes, int seconds) {
    return " --time_based --size=" + sizeBytes + " --runtime=" + seconds;
  }

  /** The local image's turn is the last of the list. */
  @SuppressWarnings("unchecked")
  private void compare(String work, List<Callable<Double>> turns, double target) throws Exception {
    System.err.println(work + ", a second: " + String.join(", ", SIDES) + ", then local");
    double[] rates = Turns.medians(turns.toArray(Callable[]::new));
    for (int i = 0; i < SIDES.size(); i++) {
      Row row =
          new Row(
              store + ", " + work + ", " + SIDES.get(i),
              LOCAL,
              rates[i],
              rates[SIDES.size()],
              "/s");
      if (i == 0) {
        row.atLeast(target);
      } else {
        row.noTarget();
      }
    }
  }

  private void commits(Bench bench) throws Exception {
    List<Callable<Double>> turns = new ArrayList<>();
    String options = COMMITS + timed(SET_BYTES, Turns.SECONDS);
    // The sides can share a disk, since none of them reads what it has written.
    Server disk = disks.make(bench, SET_BYTES);
    for (String side : SIDES) {
      Server server = serve(bench, disk, side, COMMIT_TIER_BYTES);
      if (!side.equals(NBDKIT)) {
        // A commit takes two blocks, so this many wrap the log with some to spare.
        bench.fio(
            server, COMMITS + " --size=" + SET_BYTES + " --io_size=" + COMMIT_TIER_BYTES * 9 / 16);
      }
      turns.add(aloneAwake(bench, server, () -> bench.fio(server, options)));
    }
    Server local = local(bench, SET_BYTES);
    turns.add(() -> bench.fio(local, options));
    compare("4K write and flush, after the log has wrapped", turns, 0.6);
  }

  private void reads(Bench bench) throws Exception {
    List<Server> servers = new ArrayList<>();
    Server disk = disks.make(bench, SET_BYTES);
    for (String side : SIDES) {
      servers.add(serve(bench, disk, side, SET_BYTES * 3 / 2));
      // The filter loads one range at a time, so small reads would take minutes to fill it.
      String fill = side.equals(NBDKIT) ? "--rw=read --bs=1M" : EACH_PAGE_ONCE;
      bench.fio(servers.get(servers.size() - 1), fill + " --size=" + SET_BYTES);
    }
    servers.add(local(bench, SET_BYTES));
    for (int depth : new int[] {32, 1}) {
      String options = "--rw=randread --bs=4k --norandommap --iodepth=" + depth;
      List<Callable<Double>> turns = new ArrayList<>();
      for (Server server : servers) {
        bench.fio(server, options + timed(SET_BYTES, depth > 1 ? RAMP_SECONDS : 1));
        turns.add(() -> bench.fio(server, options + timed(SET_BYTES, Turns.SECONDS)));
      }
      compare("4K random reads at depth " + depth, turns, 0.8);
    }
  }

  private void pgbench(Bench bench) throws Exception {
    List<Callable<Double>> turns = new ArrayList<>();
    for (String side : SIDES) {
      Server disk = disks.make(bench, DISK_BYTES);
      // The filter flushes block by block. With small ones, loading the tables takes minutes.
      Server server =
          side.equals(NBDKIT)
              ? cacheFilter(bench, disk, 65_536)
              : serve(bench, disk, side, DISK_BYTES);
      turns.add(aloneAwake(bench, server, Pgbench.turnsOn(bench, server)));
    }
    turns.add(Pgbench.turnsOn(bench, local(bench, DISK_BYTES)));
    compare("pgbench with one client on ext4", turns, 0.85);
  }

  /** The load of the last 5 seconds is elsewhere on the disk, so that it adds no hits. */
  private void warmth(Bench bench) throws Exception {
    String held = EACH_PAGE_ONCE + " --size=" + 4 * CACHE_BYTES;
    String load = "--rw=randrw --bs=4k --iodepth=4 --fsync=8 --offset=" + SET_BYTES;
    Server disk = disks.make(bench, DISK_BYTES);
    for (String mode : List.of("write-through", "write-back", "ordered")) {
      Server first = serve(bench, disk, mode, SET_BYTES);
      bench.fio(first, held);
      long heldPages = figure(bench, first, "ssd_used_bytes") / 4096;
      bench.fio(first, load + timed(SET_BYTES, 4));
      first.process().destroyForcibly().waitFor();
      Server second = serve(bench, disk, mode, SET_BYTES);
      bench.fio(second, held);
      String work = store + ", pages served by the tier after kill -9, " + mode;
      new Row(
              work,
              "those it held 5 s before",
              figure(bench, second, "ssd_hits"),
              heldPages,
              "pages")
          .atLeast(0.9);
      second.process().destroyForcibly().waitFor();
    }
  }

  /** The store throws away what it gets and reads as zeroes, so zeroes are written. */
  private void opening(Bench bench) throws Exception {
    long diskBytes = LARGE_TIER_BYTES * 17 / 16;
    Server disk =
        Peers.nbdkit(bench, "--threads=64", "--filter=delay", "null", diskBytes, "rdelay=2ms");
    long[] sizes = {LARGE_TIER_BYTES, LARGE_TIER_BYTES / 16};
    double[] seconds = new double[2];
    double[] residentBytes = new double[2];
    long[] pages = new long[2];
    for (int i = 0; i < 2; i++) {
      Server server = serve(bench, disk, "write-back", sizes[i]);
      bench.fio(
          server, "--rw=write --bs=1M --iodepth=8 --zero_buffers --size=" + sizes[i] * 17 / 16);
      double[] times = new double[Turns.ROUNDS];
      for (int round = 0; round < times.length; round++) {
        server.process().destroyForcibly().waitFor();
        long startNanos = System.nanoTime();
        server = serve(bench, disk, "write-back", sizes[i]);
        times[round] = (System.nanoTime() - startNanos) / (double) TimeUnit.SECONDS.toNanos(1);
      }
      seconds[i] = Turns.median(times);
      // Misses touch the table of remembered pages, which recovery leaves alone.
      bench.fio(server, "--rw=randread --bs=4k --iodepth=64" + timed(diskBytes, 2));
      pages[i] = figure(bench, server, "ssd_used_bytes") / 4096;
      residentBytes[i] = residentBytes(bench, server);
      server.process().destroyForcibly().waitFor();
    }
    String tier = "a full tier of " + Row.size(sizes[0]);
    new Row("Start after kill -9, with " + tier, "3 s", seconds[0], 3, "s").atMost(1);
    new Row("The same, with " + Row.size(sizes[1]), "3 s", seconds[1], 3, "s").noTarget();
    double perPage = (residentBytes[0] - residentBytes[1]) / (pages[0] - pages[1]);
    new Row("Memory for each further page of " + tier, "24 bytes", perPage, 24, "bytes").atMost(1);
  }

  /** All that is resident, after a collection has given the garbage back. */
  private static double residentBytes(Bench bench, Server server) throws Exception {
    String jcmd = System.getProperty("java.home") + "/bin/jcmd";
    bench.output(Bench.command(jcmd, server.process().pid(), "GC.run"));
    Thread.sleep(1000);
    return Files.readAllLines(Path.of("/proc/" + server.process().pid() + "/status")).stream()
        .filter(line -> line.startsWith("RssAnon:"))
        .mapToDouble(line -> 1024.0 * Long.parseLong(line.replaceAll("\\D", "")))
        .findAny()
        .orElseThrow(() -> new IOException("the kernel does not tell of resident memory"));
  }
}
