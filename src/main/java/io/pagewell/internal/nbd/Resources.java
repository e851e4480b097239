package io.pagewell.internal.nbd;

import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Exports;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;

/** What the connections to all of a server's exports share. */
final class Resources {
  final Limits limits;
  final SharedMemory memory;

  /** The permits to hold a backlog, beyond the one that each export has to itself. */
  final Semaphore backlogs = new Semaphore(Limits.BACKLOGS - 1);

  /** The connections that have closed with requests left in the cache. */
  final AtomicInteger abandoned = new AtomicInteger();

  private final Map<Export, Clientele> clienteles = new WeakHashMap<>();

  Resources(Limits limits, Exports exports) {
    this.limits = limits;
    memory = new SharedMemory(limits.sharedBytes(), () -> exports.count() > 1, System::nanoTime);
  }

  synchronized Clientele clienteleOf(Export export) {
    return clienteles.computeIfAbsent(export, unused -> new Clientele(this));
  }
}
