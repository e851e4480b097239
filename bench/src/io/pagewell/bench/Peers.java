package io.pagewell.bench;

import io.pagewell.bench.Bench.Server;
import java.nio.file.Path;
import java.util.UUID;

/** The other NBD servers, each on a Unix socket. */
final class Peers {
  /** nbdkit's default of 16 threads would serve only half of the requests at depth 32. */
  private static final String THREADS = "--threads=64";

  private Peers() {}

  static Server qemu(Bench bench, Object image, Object... options) throws Exception {
    return bench.serve(
        "qemu-nbd", "--persistent", "--format=raw", options, "--socket", "SOCKET", image);
  }

  static Server nbdkit(Bench bench, Object... words) throws Exception {
    return bench.serve("nbdkit", "--foreground", "--unix", "SOCKET", words);
  }

  /** A disk that takes 2 ms for each read and write. */
  static Server distantDisk(Bench bench, Path image) throws Exception {
    return nbdkit(bench, THREADS, "--filter=delay", "file", image, "rdelay=2ms", "wdelay=2ms");
  }

  /** A new image in the cluster that CEPH_CONF names, with data all over. */
  static Server ceph(Bench bench, long sizeBytes) throws Exception {
    if (System.getenv().getOrDefault("CEPH_CONF", "").isEmpty()) {
      throw new Bench.Unavailable("set CEPH_CONF to a Ceph cluster that has a pool named rbd");
    }
    String image = "rbd/pagewell-bench-" + UUID.randomUUID();
    bench.output(Bench.command("rbd", "create", "--size", sizeBytes / Bench.MIB + "M", image));
    bench.runOnClose("rbd", "remove", "--no-progress", image);
    Server disk = qemu(bench, "rbd:" + image, "--cache=none", "--shared=0");
    // Ceph answers a read of an object that was never written without touching its disk.
    bench.fio(disk, "--rw=write --bs=4M --iodepth=4 --end_fsync=1 --size=" + sizeBytes);
    return disk;
  }

  /** Passes each request on, and caches nothing. */
  static Server proxy(Bench bench, Server disk) throws Exception {
    return nbdkit(bench, THREADS, "nbd", "socket=" + disk.socket());
  }
}
