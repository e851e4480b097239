package io.pagewell.internal.cli;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.CacheStats;
import io.pagewell.Estimate;
import io.pagewell.internal.report.Table;
import java.io.PrintWriter;
import java.util.Locale;

/** A cache's figures for people, as {@code stats} and a stopping {@code serve} print them. */
final class StatsText {
  private final CacheStats stats;
  private final PrintWriter out;

  StatsText(CacheStats stats, PrintWriter out) {
    this.stats = stats;
    this.out = out;
  }

  void printAll() {
    line(
        "cache",
        "%s, %s, %s; %s resident, %s dirty%s",
        size(stats.capacityPages()),
        stats.policy(),
        stats.mode(),
        size(stats.residentPages()),
        size(stats.dirtyPages()),
        stats.warmingUp() ? "; warming up" : "");
    printTotals();
    if (!stats.advice().isEmpty()) {
      Table table = new Table("policy", "cache", "estimated hit ratio");
      for (Estimate each : stats.advice()) {
        table.row(each.policy(), size(each.capacityPages()), percent(each.hitRatio()));
      }
      out.println();
      table.print(out);
    }
  }

  void printTotals() {
    line(
        "accesses",
        "%d, of which %d hit (%s)",
        stats.accesses(),
        stats.hits(),
        percent(stats.hitRatio()));
    line("reads", "%d hits, %d misses", stats.readHits(), stats.readMisses());
    line("writes", "%d hits, %d misses", stats.writeHits(), stats.writeMisses());
    line("read-ahead", "%d pages, %d used", stats.readAheadPages(), stats.readAheadHits());
    line("prefetched", "%d pages", stats.prefetchedPages());
    line("bypassed", "%d pages", stats.bypassedPages());
    line("evictions", "%d", stats.evictions());
    line("stalls", "%d (%.1f s)", stats.stalls(), stats.stallNanos() / 1e9);
    line(
        "device",
        "%d reads (%s), %d writes (%s), %d syncs, %d errors, %s I/O",
        stats.deviceReads(),
        ByteSize.format(stats.deviceReadBytes()),
        stats.deviceWrites(),
        ByteSize.format(stats.deviceWriteBytes()),
        stats.deviceSyncs(),
        stats.deviceErrors(),
        stats.directIo() ? "direct" : "buffered");
    stats.recording().ifPresent(this::printRecording);
    out.flush();
  }

  void printRecording(Object file) {
    line("recording", "%s, %d events dropped", file, stats.droppedEvents());
    out.flush();
  }

  private static String size(long pages) {
    return ByteSize.format(pages * PAGE_BYTES);
  }

  private static String percent(double ratio) {
    return Table.decimal(100 * ratio, 1) + "%";
  }

  @SuppressWarnings("AnnotateFormatMethod") // That annotation would be a dependency.
  private void line(String label, String format, Object... values) {
    out.printf(Locale.ROOT, "%-10s %s%n", label, String.format(Locale.ROOT, format, values));
  }
}
