package io.pagewell.internal.cli;

import io.pagewell.CacheMode;
import io.pagewell.CachePool;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Exports;
import io.pagewell.internal.nbd.NbdServer;
import java.io.Closeable;
import java.io.IOException;
import java.io.PrintWriter;
import java.net.URI;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A running {@code serve}: its cache, the exports in it, and the NBD server in front of them. */
final class Service implements Closeable {
  final Exports exports = new Exports();

  final CachePool pool;

  private final PoolOptions shared;
  private final @Nullable NbdServer nbd;
  private final boolean timed;

  /** What an export that is attached later has, unless it says otherwise. */
  private volatile ExportSettings common;

  /**
   * Opens the cache, and takes the bound NBD server over.
   *
   * @param plain the options that {@code serve} was given for all exports
   * @param timed whether requests' latencies are wanted
   */
  Service(PoolOptions shared, ExportSettings plain, @Nullable NbdServer nbd, boolean timed)
      throws IOException {
    this.shared = shared;
    this.nbd = nbd;
    this.timed = timed;
    common = plain.withoutPaths().without(ExportOptions.CREATE);
    pool = shared.open();
  }

  /** Opens all the exports before it serves any, and returns where clients find them. */
  List<String> start(List<ExportPlan> plans, PrintWriter warnings) throws IOException {
    try {
      for (ExportPlan plan : plans) {
        open(plan, warnings);
      }
      shared.startRecording(pool);
    } catch (IOException | RuntimeException | Error e) {
      try (exports) {
        throw e;
      } finally {
        for (ExportPlan plan : plans) {
          plan.undo();
        }
      }
    }
    if (nbd != null) {
      nbd.start(exports);
    }
    List<String> addresses = new ArrayList<>();
    for (Export export : exports.all()) {
      addresses.addAll(offer(export));
    }
    return addresses;
  }

  /** Adds an export while the others run, and returns where clients find it. */
  List<String> attach(NamedBacking disk, ExportSettings own, PrintWriter warnings)
      throws IOException {
    ExportPlan plan = new ExportPlan(disk.name(), disk.backing(), own, common);
    if (nbd == null && plan.options.ownSocket() == null) {
      throw new IllegalArgumentException(
          "this server does not listen for NBD, so give the export a socket of its own");
    }
    Export export = null;
    try {
      export = open(plan, warnings);
      return offer(export);
    } catch (IOException | RuntimeException | Error e) {
      if (export != null) {
        exports.detach(export, true);
      }
      plan.undo();
      throw e;
    }
  }

  private Export open(ExportPlan plan, PrintWriter warnings) throws IOException {
    shared.check(plan);
    Export export = exports.attach(plan.name, plan.store(), () -> plan.open(pool, timed, warnings));
    Set<Object> store = new HashSet<>(plan.store());
    if (nbd != null) {
      // An export on top of this one could not be flushed once the server stops listening.
      store.add(URI.create(nbd.uriOf(plan.name)).normalize());
    }
    exports.setStore(plan.name, store);
    return export;
  }

  private List<String> offer(Export export) throws IOException {
    List<String> addresses = new ArrayList<>();
    if (nbd != null) {
      addresses.add(nbd.uriOf(export.name()));
    }
    addresses.addAll(export.startFrontEnds());
    return addresses;
  }

  /** Has exports that are attached from now on start in this mode. */
  void setCommonMode(CacheMode mode) {
    common = common.with(ExportOptions.MODE + "=" + mode);
  }

  @Override
  public void close() throws IOException {
    exports.startToClose();
    try (pool;
        exports) {
      if (nbd != null) {
        nbd.close();
      }
    }
  }
}
