package io.pagewell.bench;

import static io.pagewell.bench.Bench.MIB;
import static io.pagewell.bench.Peers.nbdkit;
import static io.pagewell.bench.Peers.qemu;

import io.pagewell.bench.Bench.Server;
import java.util.concurrent.Callable;

/** The NBD server under fio, beside nbdkit and qemu-nbd. */
final class Serving {
  private static final String WARM = " --size=256M --time_based --runtime=2";
  private static final String DEPTH_32 = "--rw=randread --bs=4k --iodepth=32" + WARM;

  private Serving() {}

  /** Fills the server's cache, and gives a JIT compiler its time. */
  private static Server warmed(Bench bench, Server server) throws Exception {
    bench.fio(server, "--rw=read --bs=1M --size=256M");
    bench.fio(server, "--rw=read --bs=1M --iodepth=4" + WARM);
    bench.fio(server, "--rw=randrw --bs=4k --iodepth=32 --end_fsync=1" + WARM);
    bench.fio(server, DEPTH_32);
    return server;
  }

  private static Server warmPagewell(Bench bench, String name, Object... options) throws Exception {
    return warmed(bench, bench.pagewell(bench.image(name, 256 * MIB), "--cache", "1G", options));
  }

  static void warm(Bench bench) throws Exception {
    Server[] servers = {
      warmPagewell(bench, "ours"),
      warmed(bench, nbdkit(bench, "file", bench.image("nbdkit", 256 * MIB))),
      warmed(
          bench, qemu(bench, bench.image("qemu", 256 * MIB), "--cache=writeback", "--aio=io_uring"))
    };
    compare(bench, servers, "4K reads at depth 1", "--rw=randread --bs=4k" + WARM).atLeast(0.9);
    compare(bench, servers, "4K reads at depth 32", DEPTH_32).atLeast(1);
    compare(bench, servers, "4K writes at depth 32", DEPTH_32.replace("read", "write"))
        .atLeast(1.4);
    compare(bench, servers, "1M reads at depth 4", "--rw=randread --bs=1M --iodepth=4" + WARM)
        .atLeast(1);
  }

  private static Row compare(Bench bench, Server[] servers, String work, String job)
      throws Exception {
    double[] rates =
        Turns.medians(
            () -> bench.fioThenFlush(servers[0], job),
            () -> bench.fioThenFlush(servers[1], job),
            () -> bench.fioThenFlush(servers[2], job));
    String better = rates[1] > rates[2] ? "nbdkit" : "qemu-nbd";
    return new Row("NBD, warm, " + work, better, rates[0], Math.max(rates[1], rates[2]), "/s");
  }

  /** What recording and advice cost. */
  static void extras(Bench bench) throws Exception {
    Server plain = warmPagewell(bench, "plain");
    Server recording = warmPagewell(bench, "recorded", "--record", bench.folder.resolve("run.pwt"));
    Server unadvised = warmPagewell(bench, "unadvised", "--no-advice");
    double[] rates =
        Turns.medians(
            4 * Turns.ROUNDS + 1,
            () -> bench.fio(plain, DEPTH_32),
            () -> bench.fio(recording, DEPTH_32),
            () -> bench.fio(unadvised, DEPTH_32));
    String stats = bench.output(Bench.command(Bench.LAUNCHER, "stats", recording.socket()));
    String dropped = stats.replaceFirst("(?s).*, (\\d+ events dropped).*", "$1");
    new Row(
            "NBD at depth 32, recording (" + dropped + ")",
            "not recording",
            rates[1],
            rates[0],
            "/s")
        .atLeast(0.95);
    new Row("NBD at depth 32, advice on", "advice off", rates[0], rates[2], "/s").atLeast(0.97);
  }

  /** The first sequential reads of a remote disk, through a server that has only just started. */
  static void fresh(Bench bench) throws Exception {
    Server disk = Peers.distantDisk(bench, bench.image("disk", 256 * MIB));
    String job = "--rw=read --bs=64k --size=128M";
    Callable<Double> throughNewServer =
        () -> {
          Server server = bench.pagewell(disk.uri());
          double rate = bench.fio(server, job);
          server.stop();
          return rate;
        };
    System.err.println("fresh, requests a second: Pagewell, then the disk directly");
    double[] rates = Turns.medians(throughNewServer, () -> bench.fio(disk, job));
    String work = "Disk 2 ms away, the first 128 MiB after a start in sequential 64K reads";
    new Row(work, "the disk directly", rates[0], rates[1], "/s").atLeast(8);
  }

  /** Cold reads of a remote disk that takes 2 ms for each, once the JIT compiler has had time. */
  static void remote(Bench bench) throws Exception {
    Server disk = nbdkit(bench, "--filter=delay", "pattern", "1T", "rdelay=2ms");
    Object[] plugin = {"nbd", "socket=" + disk.socket()};
    Server[] fronts = {
      bench.pagewell(disk.uri(), "--read-only"),
      nbdkit(bench, "--filter=cache", plugin, "cache-on-read=true"),
      nbdkit(bench, "--filter=readahead", "--filter=cache", plugin, "cache-on-read=true")
    };
    String[] names = {"Pagewell", "nbdkit's cache filter", "nbdkit's readahead and cache filters"};
    long[] nextGib = {0};
    for (String job : new String[] {"--rw=read --bs=64k", "--rw=randread --bs=4k --norandommap"}) {
      // Each run has a part of the disk that no cache has seen.
      Callable<String> cold =
          () -> job + " --runtime=2 --size=8G --offset=" + 8 * nextGib[0]++ + "G";
      for (int i = 0; i < 3; i++) {
        bench.fio(fronts[0], cold.call() + " --iodepth=16");
      }
      double[] rates =
          Turns.medians(
              () -> bench.fio(fronts[0], cold.call()),
              () -> bench.fio(fronts[1], cold.call()),
              () -> bench.fio(fronts[2], cold.call()),
              () -> bench.fio(disk, cold.call()));
      boolean random = job.contains("rand");
      String work = "Warm JVM, cold remote " + (random ? "random 4K" : "sequential 64K") + " reads";
      new Row(work, "the disk directly", rates[0], rates[3], "/s").atLeast(random ? 0.9 : 5);
      for (int i = 1; i < fronts.length; i++) {
        new Row("The same through " + names[i], "the disk directly", rates[i], rates[3], "/s")
            .noTarget();
      }
    }
  }
}
