package io.pagewell.internal.trace.format;

import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Collectors;

/** The formats that can be read. docs/trace-formats.md describes each. */
public enum TraceFormat {
  PAGEWELL,
  PAGES,
  PAGES_HEX,
  ARC,
  MSR,
  SPC,
  DISKSIM,
  FIU,
  ALIBABA,
  TENCENT,
  TECTONIC,
  BLKPARSE,
  BLKTRACE,
  FTRACE,
  PERF,
  BIOSNOOP,
  IOSNOOP,
  FIO,
  VSCSI,
  ORACLE_GENERAL,
  CSV;

  /** The format with this name, in any letter case. */
  public static TraceFormat named(String name) {
    String plain = name.strip().replaceAll("[-_]", "");
    for (TraceFormat format : values()) {
      if (format.name().replace("_", "").equalsIgnoreCase(plain)) {
        return format;
      }
    }
    return switch (plain.toLowerCase(Locale.ROOT)) {
      case "pwt" -> PAGEWELL;
      case "tracecmd" -> FTRACE;
      case "perfscript" -> PERF;
      default ->
          throw new IllegalArgumentException(
              "'" + name + "' is not a trace format; use " + names());
    };
  }

  /** Whether {@code --columns} applies. */
  public boolean hasColumns() {
    return this == ORACLE_GENERAL
        || Layout.KNOWN.stream().anyMatch(known -> known.format() == this);
  }

  static String names() {
    return Arrays.stream(values()).map(TraceFormat::toString).collect(Collectors.joining(", "));
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
