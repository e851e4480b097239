package io.pagewell.internal.cli;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.CacheStats;
import io.pagewell.Estimate;
import io.pagewell.SsdStats;
import io.pagewell.internal.control.StatsJson;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.report.Table;
import java.io.PrintWriter;
import java.util.List;
import java.util.Locale;

/** A cache's figures for people, as {@code stats} and a stopping {@code serve} print them. */
final class StatsText {
  private final CacheStats stats;
  private final List<Export> exports;
  private final PrintWriter out;

  /** The figures are those of these exports together. */
  StatsText(CacheStats stats, List<Export> exports, PrintWriter out) {
    this.stats = stats;
    this.exports = exports;
    this.out = out;
  }

  void printAll() {
    line(
        "cache",
        "%s, %s, %s; %s resident, %s dirty%s",
        size(stats.capacityPages()),
        stats.policy(),
        StatsJson.modeOf(stats, exports),
        size(stats.residentPages()),
        size(stats.dirtyPages()),
        stats.warmingUp() ? "; warming up" : "");
    printTotals();
    printExports(true);
    if (!stats.advice().isEmpty()) {
      Table table = new Table("policy", "cache", "estimated hit ratio");
      for (Estimate each : stats.advice()) {
        table.row(each.policy(), size(each.capacityPages()), percent(each.hitRatio()));
      }
      out.println();
      table.print(out);
    }
  }

  static void printOne(Export export, PrintWriter out) {
    CacheStats own = export.cache().stats();
    StatsText text = new StatsText(own, List.of(export), out);
    text.line("export", "%s", describe(export));
    text.line("clients", "%d", export.clients());
    text.line("cached", "%s resident, %s dirty", size(own.residentPages()), size(own.dirtyPages()));
    text.printTotals();
  }

  /** Its store, its size and its mode. */
  static String describe(Export export) {
    return export.backing()
        + ", "
        + ByteSize.format(export.cache().sizeBytes())
        + ", "
        + mode(export);
  }

  private static String mode(Export export) {
    return export.cache().isReadOnly() ? "read-only" : export.cache().stats().mode().toString();
  }

  /**
   * A row for each export, unless the totals say it all.
   *
   * @param running false to leave out what a closed export has none of
   */
  void printExports(boolean running) {
    if (exports.stream().allMatch(export -> export.name().isEmpty())) {
      return;
    }
    List<String> headings =
        List.of("export,size,mode,accesses,hit ratio,errors,clients,resident,dirty".split(",", -1));
    int columns = running ? headings.size() : headings.indexOf("clients");
    Table table = new Table(headings.subList(0, columns));
    exports.forEach(export -> table.row(rowOf(export).subList(0, columns)));
    out.println();
    table.print(out);
    out.flush();
  }

  private static List<Object> rowOf(Export export) {
    CacheStats own = export.cache().stats();
    return List.of(
        export.name().isEmpty() ? "(unnamed)" : export.name(),
        ByteSize.format(export.cache().sizeBytes()),
        mode(export),
        own.accesses(),
        percent(own.hitRatio()),
        own.deviceErrors(),
        export.clients(),
        size(own.residentPages()),
        size(own.dirtyPages()));
  }

  private static String kindOfIo(Export export) {
    if (new Backing(export.backing()).file() == null) {
      return "remote";
    }
    return export.cache().stats().directIo() ? "direct I/O" : "buffered I/O";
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
        "%d reads (%s), %d writes (%s), %d syncs, %d errors, %s",
        stats.deviceReads(),
        ByteSize.format(stats.deviceReadBytes()),
        stats.deviceWrites(),
        ByteSize.format(stats.deviceWriteBytes()),
        stats.deviceSyncs(),
        stats.deviceErrors(),
        exports.stream()
            .map(StatsText::kindOfIo)
            .distinct()
            .reduce((one, other) -> one + " and " + other)
            .orElse("no store"));
    printSsd(stats.ssd());
    stats.recording().ifPresent(this::printRecording);
    out.flush();
  }

  private void printSsd(SsdStats ssd) {
    if (ssd.capacityBytes() > 0) {
      line(
          "ssd",
          "%s of %s used, %s; %s dirty, %.1f s behind%s",
          ByteSize.format(ssd.usedBytes()),
          ByteSize.format(ssd.capacityBytes()),
          ssd.mode().map(Object::toString).orElse("mixed"),
          ByteSize.format(ssd.dirtyBytes()),
          ssd.lag().toMillis() / 1e3,
          ssd.failed() ? "; failed, see the log" : "");
    }
    if (ssd.capacityBytes() > 0 || ssd.writtenBytes() > 0) {
      line(
          "ssd I/O",
          "%d hits, %d misses, %s written, %d checksum failures",
          ssd.hits(),
          ssd.misses(),
          ByteSize.format(ssd.writtenBytes()),
          ssd.checksumFailures());
    }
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
