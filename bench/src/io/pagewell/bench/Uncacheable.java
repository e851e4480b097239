package io.pagewell.bench;

import static io.pagewell.bench.Bench.MIB;

import io.pagewell.bench.Bench.Server;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;

/** Work that does not fit: 1 GiB through a 32 MiB cache, beside a server that caches nothing. */
final class Uncacheable {
  private static final long DISK_BYTES = 1024 * MIB;
  private static final int FIRST_RAMP_SECONDS = Turns.setting("RAMP_SECONDS", 3);

  private enum Job {
    COMMIT("4K random write and flush", "--rw=randwrite --bs=4k --fsync=1"),
    READ1("4K random reads at depth 1", "--rw=randread --bs=4k"),
    READ32("4K random reads at depth 32", "--rw=randread --bs=4k --iodepth=32"),
    WRITE32("4K random writes at depth 32", "--rw=randwrite --bs=4k --iodepth=32"),
    WRITE1M("1M sequential writes at depth 4", "--rw=write --bs=1M --iodepth=4"),
    READ1M("1M sequential reads at depth 4", "--rw=read --bs=1M --iodepth=4");

    final String work;
    final String options;

    Job(String work, String options) {
      this.work = work;
      this.options = options;
    }

    boolean isLarge() {
      return this == WRITE1M || this == READ1M;
    }
  }

  private final Bench bench;
  private final List<Job> jobs = Turns.jobs(Job.values());

  Uncacheable(Bench bench) throws Bench.Unavailable {
    this.bench = bench;
  }

  /** Each side has an image of its own, because both servers lock theirs. */
  void local() throws Exception {
    Path ours = bench.image("ours", DISK_BYTES);
    Server qemu =
        Peers.qemu(bench, bench.image("qemu", DISK_BYTES), "--cache=none", "--aio=io_uring");
    compare("Local image", ours, "qemu-nbd `--cache=none --aio=io_uring`", qemu, 1, 1);
  }

  void proxy() throws Exception {
    Server disk = Peers.distantDisk(bench, bench.image("disk", DISK_BYTES));
    compare("Disk 2 ms away", disk.uri(), "nbdkit as a proxy", Peers.proxy(bench, disk), 1, 0.9);
  }

  void ceph() throws Exception {
    Server disk = Peers.ceph(bench, DISK_BYTES);
    compare("Ceph RBD", disk.uri(), "nbdkit as a proxy", Peers.proxy(bench, disk), 0.9, 0.9);
  }

  private void compare(
      String store,
      Object backing,
      String beside,
      Server peer,
      double smallTarget,
      double largeTarget)
      throws Exception {
    Server ours = bench.pagewell(backing, "--cache", "32M");
    for (Job job : jobs) {
      System.err.println(Turns.name(job) + ", requests a second: Pagewell, then " + beside);
      double[] rates = Turns.medians(new Side(ours, job), new Side(peer, job));
      new Row(store + ", " + job.work, beside, rates[0], rates[1], job.isLarge() ? "MiB/s" : "/s")
          .atLeast(job.isLarge() ? largeTarget : smallTarget);
    }
  }

  /** One server's turns at one job. */
  private final class Side implements Callable<Double> {
    private final Server server;
    private final Job job;
    private int rampSeconds = FIRST_RAMP_SECONDS;

    Side(Server server, Job job) {
      this.server = server;
      this.job = job;
    }

    @Override
    public Double call() throws Exception {
      String extent = " --norandommap --time_based --size=" + DISK_BYTES;
      String time = " --ramp_time=" + rampSeconds + " --runtime=" + Turns.SECONDS;
      // Later turns keep a short ramp, so that filling a clean cache with writes is not timed.
      rampSeconds = 1;
      return bench.fioThenFlush(server, job.options + extent + time);
    }
  }
}
