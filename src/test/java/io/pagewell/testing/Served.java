package io.pagewell.testing;

import io.pagewell.BlockCache;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Exports;
import io.pagewell.internal.nbd.NbdServer;
import java.io.IOException;
import java.util.List;
import java.util.Set;

/** Makes exports of caches that a test has opened itself. */
public final class Served {
  private Served() {}

  public static Export attach(Exports exports, String name, BlockCache cache) throws IOException {
    return exports.attach(name, Set.of(), () -> new Export(name, "", cache, List.of(), false));
  }

  /** Starts a server with the cache as its unnamed export, and returns the URI. */
  public static String start(NbdServer server, BlockCache cache) throws IOException {
    Exports exports = new Exports();
    attach(exports, "", cache);
    server.start(exports);
    return server.uriOf("");
  }
}
