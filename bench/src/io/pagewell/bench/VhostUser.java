package io.pagewell.bench;

import static io.pagewell.bench.Bench.MIB;

import io.pagewell.bench.Bench.Server;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;

/** The vhost-user-blk back end beside qemu-storage-daemon, under bench/vhost/client.c. */
final class VhostUser {
  private static final int FIRST_RAMP_SECONDS = Turns.setting("RAMP_SECONDS", 3);
  private static final int PAGE = 4096;

  private enum Job {
    WARM_READ1("4K random reads at depth 1", "randread", PAGE, 1, 1.2),
    WARM_READ32("4K random reads at depth 32", "randread", PAGE, 32, 2),
    WARM_WRITE32("4K random writes at depth 32", "randwrite", PAGE, 32, 2),
    COMMIT("4K random write and flush", "commit", PAGE, 1, 1),
    READ1("4K random reads at depth 1", "randread", PAGE, 1, 1),
    READ32("4K random reads at depth 32", "randread", PAGE, 32, 1),
    WRITE32("4K random writes at depth 32", "randwrite", PAGE, 32, 1),
    WRITE1M("1M sequential writes at depth 4", "write", MIB, 4, 1),
    READ1M("1M sequential reads at depth 4", "read", MIB, 4, 1);

    final String work;
    final Object[] arguments;
    final String unit;
    final double target;

    Job(String work, String pattern, long blockBytes, int depth, double target) {
      this.work = work;
      this.target = target;
      arguments = new Object[] {pattern, blockBytes, depth};
      unit = blockBytes == MIB ? "MiB/s" : "/s";
    }

    boolean isWarm() {
      return name().startsWith("WARM");
    }
  }

  private final Bench bench;
  private final Path client;

  private VhostUser(Bench bench) throws Exception {
    this.bench = bench;
    client = bench.folder.resolve("client");
    Path source = Bench.ROOT.resolve("bench/vhost/client.c");
    bench.output(Bench.command("gcc", "-O2", "-Wall", "-Wextra", "-o", client, source));
  }

  static void run(Bench bench) throws Exception {
    List<Job> jobs = Turns.jobs(Job.values());
    VhostUser part = new VhostUser(bench);
    part.compare(jobs.stream().filter(Job::isWarm).toList(), true);
    part.compare(jobs.stream().filter(job -> !job.isWarm()).toList(), false);
  }

  /** Warm is 256 MiB in a cache of 1 GiB, and uncacheable is 1 GiB through one of 32 MiB. */
  private void compare(List<Job> jobs, boolean warm) throws Exception {
    if (jobs.isEmpty()) {
      return;
    }
    long diskBytes = (warm ? 256 : 1024) * MIB;
    Path ourImage = bench.image("ours" + diskBytes, diskBytes);
    Path peerImage = bench.image("peer" + diskBytes, diskBytes);
    Server peer = checked(daemon(peerImage, !warm), peerImage, warm);
    String[] options = System.getenv().getOrDefault("SERVE_OPTS", "").split(" +");
    Object[] serve = {Bench.LAUNCHER, "serve", ourImage, "--cache", warm ? "1G" : "32M"};
    Object[] more = Stream.of(options).filter(word -> !word.isEmpty()).toArray();
    Server ours = checked(bench.serve(serve, "--vhost-user", "SOCKET", more), ourImage, warm);
    String beside = "qemu-storage-daemon, " + (warm ? "the kernel's cache" : "direct I/O");
    for (Job job : jobs) {
      System.err.println(Turns.name(job) + ", requests a second: Pagewell, then " + beside);
      double[] rates = Turns.medians(turns(ours, job), turns(peer, job));
      String work = "vhost-user, " + (warm ? "warm, " : "uncacheable, ") + job.work;
      new Row(work, beside, rates[0], rates[1], job.unit).atLeast(job.target);
    }
    ours.stop();
    peer.stop();
  }

  private Server daemon(Path image, boolean direct) throws Exception {
    Path socket = bench.sockets.resolve(image.getFileName() + ".sock");
    String file = "driver=file,node-name=disk,aio=io_uring,filename=" + image;
    String export = "vhost-user-blk,id=export,node-name=disk,iothread=io,writable=on";
    ProcessBuilder command =
        Bench.command(
            "qemu-storage-daemon",
            "--object=iothread,id=io",
            "--blockdev=" + file + ",cache.direct=" + (direct ? "on" : "off"),
            "--export=" + export + ",addr.type=unix,addr.path=" + socket);
    return new Server(bench.startAndAwait(command, () -> Files.exists(socket)), socket);
  }

  /** The client and the server must agree with each other, and with the image, on the data. */
  private Server checked(Server server, Path image, boolean warm) throws Exception {
    bench.output(Bench.command(client, server.socket(), "check", image));
    if (warm) {
      bench.output(Bench.command(client, server.socket(), "warm"));
    }
    return server;
  }

  /** Later turns keep a short ramp, so that filling a clean cache with writes is not timed. */
  private Callable<Double> turns(Server server, Job job) {
    int[] rampSeconds = {FIRST_RAMP_SECONDS};
    return () -> {
      ProcessBuilder turn =
          Bench.command(client, server.socket(), job.arguments, rampSeconds[0], Turns.SECONDS);
      rampSeconds[0] = 1;
      return Double.parseDouble(bench.output(turn));
    };
  }
}
