package io.pagewell.internal.cli;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.CacheMode;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.SideBySide;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.List;
import java.util.Objects;

/** Carries out one order that concerns exports, and says what it did. */
final class ExportOrders {
  static final String DISCARD = "discard";

  private final Service service;
  private final Order order;
  private final PrintWriter out;

  ExportOrders(Service service, Order order, PrintWriter out) {
    this.service = service;
    this.order = order;
    this.out = out;
  }

  /** The export that the order names, or else all. */
  private List<Export> chosen() {
    String name = order.export();
    return name == null ? service.exports.all() : List.of(service.exports.get(name));
  }

  /** The export that the order names, or else the only one. */
  private Export theOne() {
    List<Export> exports = chosen();
    if (exports.size() != 1) {
      throw new IllegalArgumentException(
          "say which export, with --export NAME; the server has " + service.exports.names());
    }
    return exports.get(0);
  }

  private static String describe(List<Export> exports) {
    if (exports.size() != 1) {
      return exports.size() + " exports";
    }
    return exports.get(0).name().isEmpty() ? "the disk" : exports.get(0).toString();
  }

  private static String dirtyData(List<Export> exports) {
    long pages = exports.stream().mapToLong(each -> each.cache().stats().dirtyPages()).sum();
    return ByteSize.format(pages * PAGE_BYTES);
  }

  void flush() throws IOException {
    List<Export> exports = chosen();
    String dirty = dirtyData(exports);
    new SideBySide(exports, export -> export.cache().flush()).finish();
    out.println("flushed " + describe(exports) + "; " + dirty + " was dirty");
  }

  void drain() throws IOException {
    List<Export> exports = chosen();
    long bytes = exports.stream().mapToLong(each -> each.cache().stats().ssd().dirtyBytes()).sum();
    new SideBySide(exports, export -> export.cache().drain()).finish();
    out.println(
        "drained " + describe(exports) + "; " + ByteSize.format(bytes) + " was dirty on the SSD");
  }

  void setMode() throws IOException {
    CacheMode mode = CacheMode.valueOf(order.value());
    if (order.export() == null) {
      service.setCommonMode(mode);
    }
    List<Export> exports = chosen();
    new SideBySide(exports, export -> export.cache().setMode(mode)).finish();
    boolean flushes = mode != CacheMode.WRITE_BACK;
    out.println("set " + describe(exports) + " to " + mode + (flushes ? ", and flushed" : ""));
  }

  void attach() throws IOException {
    ExportSettings own = ExportSettings.NONE;
    for (String setting : order.settings()) {
      own = own.with(setting);
    }
    String name = Objects.requireNonNullElse(order.export(), "");
    NamedBacking disk = new NamedBacking(name, new Backing(order.value()));
    List<String> addresses = service.attach(disk, own, out);
    Export export = service.exports.get(name);
    out.println("attached " + export + ": " + StatsText.describe(export));
    addresses.forEach(out::println);
  }

  void detach() throws IOException {
    Export export = theOne();
    boolean discards = order.value().equals(DISCARD);
    String dirty = dirtyData(List.of(export));
    service.exports.detach(export, !discards);
    out.println(
        discards
            ? "detached " + export + ", and discarded " + dirty + " of dirty pages"
            : "flushed and detached " + export);
  }

  void grow() throws IOException {
    Export export = theOne();
    String subject = describe(List.of(export));
    long before = export.cache().sizeBytes();
    long wanted = Long.parseLong(order.value());
    export.grow(wanted);
    out.println(
        wanted == before
            ? subject + " has " + ByteSize.format(before) + " already"
            : ("grew " + subject + " from " + ByteSize.format(before))
                + (" to " + ByteSize.format(wanted))
                + "; NBD clients see that when they connect again");
  }
}
