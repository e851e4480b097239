package io.pagewell.internal.cli;

import com.github.luben.zstd.ZstdOutputStreamNoFinalizer;
import io.pagewell.internal.analysis.OracleGeneralWriter;
import io.pagewell.internal.report.Table;
import io.pagewell.internal.trace.TraceFile;
import io.pagewell.internal.trace.TraceWriter;
import io.pagewell.internal.trace.TraceWriters;
import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.zip.GZIPOutputStream;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorOutputStream;
import org.jspecify.annotations.Nullable;
import org.tukaani.xz.LZMA2Options;
import org.tukaani.xz.XZOutputStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "convert",
    description = "Write a trace, or a part of it, in another format.",
    sortOptions = false,
    footerHeading = "%nExamples:%n",
    footer = {
      "  pagewell convert sda.blktrace.0 sda.pwt",
      "  pagewell convert run.pwt --to csv --limit 20",
      "  pagewell convert run.pwt run.oracleGeneral.zst"
    })
final class ConvertCommand extends TraceCommand {
  private static final String FORMATS = "pagewell, pages, csv, oracle-general or fio";
  private static final Map<String, TraceFormat> BY_ENDING =
      Map.of(
          "pwt", TraceFormat.PAGEWELL,
          "pages", TraceFormat.PAGES,
          "csv", TraceFormat.CSV,
          "oraclegeneral", TraceFormat.ORACLE_GENERAL,
          "iolog", TraceFormat.FIO);

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "OUTPUT",
      description =
          "The file to write, compressed if it ends in .gz, .zst, .xz or .bz2. The default, -, is"
              + " standard output.")
  private Path target = Path.of("-");

  @Option(
      names = "--to",
      paramLabel = "FORMAT",
      description =
          FORMATS
              + ". The default follows OUTPUT's ending: .pwt, .pages, .csv, .oracleGeneral or .iolog.")
  private @Nullable String to;

  @Option(names = "--force", description = "Replace OUTPUT if it exists.")
  private boolean force;

  @Mixin private TraceOptions traceOptions = new TraceOptions();

  @Override
  void run(Path file) throws IOException {
    TraceFormat format = format();
    boolean toFile = !TraceOptions.isStandardInput(target);
    if (toFile) {
      OutputFile.check(target, List.of(file));
      if (!force && Files.exists(target) && Files.size(target) > 0) {
        throw new IOException(target + " exists; name another file, or add --force to replace it");
      }
    } else if (ProgressLine.isTerminal(1)
        && (format == TraceFormat.PAGEWELL || format == TraceFormat.ORACLE_GENERAL)) {
      throw new IllegalArgumentException(format + " is a binary format; name a file to write");
    }
    try (TraceFile trace = traceOptions.open(file)) {
      if (toFile) {
        OutputFile.write(target, out -> convert(trace, format, compress(out)));
      } else {
        // System.out would hide a full disk or a closed pipe.
        convert(trace, format, new FileOutputStream(FileDescriptor.out));
      }
    }
  }

  private TraceFormat format() {
    if (to != null) {
      String name = to.toLowerCase(Locale.ROOT).replace("-", "");
      return BY_ENDING.entrySet().stream()
          .filter(each -> name.equals(each.getKey()) || name.equals(each.getValue().toString()))
          .map(Map.Entry::getValue)
          .findFirst()
          .orElseThrow(
              () -> new IllegalArgumentException("cannot write '" + to + "'; use " + FORMATS));
    }
    String name =
        target
            .toString()
            .toLowerCase(Locale.ROOT)
            .replaceFirst("(\\.bin)?(\\.(gz|zst|xz|bz2))?$", "");
    TraceFormat format = BY_ENDING.get(ending(name));
    if (format == null) {
      throw new IllegalArgumentException("say which format to write, with --to " + FORMATS);
    }
    return format;
  }

  private static String ending(String name) {
    return name.substring(name.lastIndexOf('.') + 1).toLowerCase(Locale.ROOT);
  }

  private OutputStream compress(OutputStream out) throws IOException {
    return switch (ending(target.toString())) {
      case "gz" -> new GZIPOutputStream(out);
      case "zst" -> new ZstdOutputStreamNoFinalizer(out).setChecksum(true);
      case "xz" -> new XZOutputStream(out, new LZMA2Options());
      case "bz2" -> new BZip2CompressorOutputStream(out);
      default -> out;
    };
  }

  private void convert(TraceFile trace, TraceFormat format, OutputStream stream)
      throws IOException {
    Map<Operation, Long> leftOut = new EnumMap<>(Operation.class);
    long written = 0;
    try (OutputStream out = new BufferedOutputStream(stream, 1 << 16);
        TraceWriter writer = writer(trace, format, out)) {
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        if (writer.write(event)) {
          written++;
        } else {
          leftOut.merge(event.operation(), 1L, Long::sum);
        }
      }
      if (written == 0) {
        throw new IOException("the trace has no requests that " + format + " can hold");
      }
      writer.finish();
    }
    leftOut.forEach(
        (operation, count) ->
            err()
                .printf(
                    "pagewell: warning: %s requests that %s cannot hold, left out: %s%n",
                    operation.name().toLowerCase(Locale.ROOT), format, Table.count(count)));
    err().println("pagewell: wrote " + Table.count(written) + " requests as " + format);
  }

  private static TraceWriter writer(TraceFile trace, TraceFormat format, OutputStream out)
      throws IOException {
    return switch (format) {
      case PAGES -> TraceWriters.pages(out);
      case CSV -> TraceWriters.csv(out, volume -> Table.csvCell(trace.volumeName(volume)));
      case ORACLE_GENERAL -> new OracleGeneralWriter(out);
      case FIO -> TraceWriters.fio(out);
      default -> TraceWriters.pagewell(trace, out);
    };
  }
}
