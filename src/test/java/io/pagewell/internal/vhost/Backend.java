package io.pagewell.internal.vhost;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.device.BlockDevice;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.os.Libc;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** A cache with a vhost-user socket, in the test's own JVM. */
final class Backend implements AutoCloseable {
  final Path socket;
  final BlockCache cache;
  final Export export;
  final VhostServer server;

  Backend(Path folder, String name, BlockCache cache) throws IOException {
    this.cache = cache;
    socket = folder.resolve("vhost.sock");
    server = VhostServer.bind(socket);
    export = new Export(name, "test", cache, List.of(), true);
    server.start(export);
  }

  Backend(Path folder, BlockDevice device) throws IOException {
    this(folder, "", builder().open(device));
  }

  static CacheBuilder builder() {
    assumeTrue(Libc.IS_SUPPORTED, "needs 64-bit Linux");
    return BlockCache.builder().capacityBytes(16 << 20);
  }

  @Override
  public void close() throws IOException {
    try (cache) {
      server.close();
    }
  }
}
