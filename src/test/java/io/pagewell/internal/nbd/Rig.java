package io.pagewell.internal.nbd;

import io.netty.channel.epoll.Epoll;
import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CachePool;
import io.pagewell.Caches;
import io.pagewell.internal.export.Exports;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Served;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A server in this JVM, over a scripted device, with the clients that a test connects to it. */
final class Rig implements AutoCloseable {
  static final long SIZE = 64 << 20;

  final ScriptedDevice device = new ScriptedDevice(SIZE / 4096);
  final Path socket = Files.createTempDirectory("nbd").resolve("s");
  final Exports exports = new Exports();
  final CachePool pool;
  final BlockCache cache;
  final NbdServer server;
  private final List<NbdClient> clients = new ArrayList<>();

  Rig() throws IOException {
    this(Caches.ofPages(64), Limits.DEFAULT);
  }

  Rig(CacheBuilder builder, Limits limits) throws IOException {
    pool = builder.openPool();
    cache = builder.pool(pool).open(device);
    server =
        new NbdServer(limits, Epoll.isAvailable()).listenOn(UnixDomainSocketAddress.of(socket));
    Served.attach(exports, "", cache);
    server.start(exports);
  }

  /** A client that has done nothing yet. */
  NbdClient dial() throws IOException {
    NbdClient client = new NbdClient(UnixDomainSocketAddress.of(socket));
    clients.add(client);
    return client;
  }

  NbdClient connect() throws IOException {
    return dial().greet(3).go();
  }

  NbdClient connect(String export) throws IOException {
    return dial().greet(3).go(export);
  }

  void dropClients() throws IOException {
    for (NbdClient client : clients) {
      client.close();
    }
    clients.clear();
  }

  @Override
  public void close() throws IOException {
    dropClients();
    server.close();
    exports.close();
    pool.close();
    Files.delete(socket.getParent());
  }
}
