package io.pagewell.bench;

import io.pagewell.bench.Bench.Server;
import java.nio.file.Path;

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

  /** Passes each request on, and caches nothing. */
  static Server proxy(Bench bench, Server disk) throws Exception {
    return nbdkit(bench, THREADS, "nbd", "socket=" + disk.socket());
  }
}
