package io.pagewell.internal.cli;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import io.pagewell.BlockCache;
import io.pagewell.internal.cli.Order.Verb;
import io.pagewell.internal.report.Table;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.function.ToDoubleFunction;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code pagewell stats}. */
@Command(
    name = "stats",
    description = "Show a running server's figures, and what another size or policy would give.",
    footer = {"", "Example:", "  pagewell stats /tmp/disk.sock --watch"},
    sortOptions = false)
@SuppressWarnings("NullAway.Init") // picocli fills the fields.
final class StatsCommand implements Callable<Integer> {
  private static final String ROW = "%10s %10s %9s %13s %13s %10s %10s %7s%n";
  private static final int ROWS_PER_HEADING = 20;
  private static final double MIB = 1 << 20;

  private enum Output {
    TABLE,
    JSON
  }

  @Spec private CommandSpec spec;

  @Parameters(paramLabel = "SOCKET", description = ControlCommand.SOCKET_HELP)
  private Path socket;

  @Option(
      names = "--output",
      paramLabel = "FORM",
      defaultValue = "table",
      description = "table (the default) or json.")
  private Output output;

  @Option(
      names = "--watch",
      description = "Go on until stopped: a line of rates, or of JSON, for each interval.")
  private boolean watch;

  @Option(
      names = "--interval",
      paramLabel = "SECONDS",
      defaultValue = "1",
      description = "The interval for --watch (default: ${DEFAULT-VALUE}).")
  private double intervalSeconds;

  @Mixin private ExportChoice export;

  private record Sample(long nanos, Map<String, Double> numbers) {
    double get(String key) {
      return numbers.getOrDefault(key, 0.0);
    }
  }

  @Override
  public Integer call() throws IOException, InterruptedException {
    if (!(intervalSeconds >= 0.01 && intervalSeconds <= 86_400)) {
      throw new IllegalArgumentException("--interval must be from 0.01 to 86400 seconds");
    }
    PrintWriter out = spec.commandLine().getOut();
    if (!watch) {
      out.print(ask(output == Output.JSON ? Verb.JSON : Verb.TABLE));
      out.flush();
    } else if (output == Output.JSON) {
      for (; isRead(out); pause()) {
        out.println(ask(Verb.JSON).replaceAll("\\R *", ""));
      }
    } else {
      watchRates(out);
    }
    return 0;
  }

  private String ask(Verb verb) throws IOException {
    return new Order(verb, "", export.name()).send(socket);
  }

  /** False once a pipe's reader has gone. */
  private static boolean isRead(PrintWriter out) {
    return !out.checkError() && !System.out.checkError();
  }

  private void pause() throws InterruptedException {
    TimeUnit.MICROSECONDS.sleep((long) (intervalSeconds * 1e6));
  }

  private void watchRates(PrintWriter out) throws IOException, InterruptedException {
    Sample before = sample();
    for (long row = 0; isRead(out); row++) {
      if (row % ROWS_PER_HEADING == 0) {
        String headings =
            "reads/s,writes/s,hit ratio,loaded MiB/s,stored MiB/s,resident,dirty,stalls";
        out.printf(Locale.ROOT, ROW, (Object[]) headings.split(",", -1));
        out.flush();
      }
      pause();
      Sample now = sample();
      printRates(before, now, out);
      before = now;
    }
  }

  private static void printRates(Sample before, Sample now, PrintWriter out) {
    double seconds = (double) (now.nanos - before.nanos) / 1e9;
    ToDoubleFunction<String> rate = key -> (now.get(key) - before.get(key)) / seconds;
    double accesses = rate.applyAsDouble("accesses");
    out.printf(
        Locale.ROOT,
        ROW,
        Table.decimal(rate.applyAsDouble("read_hits") + rate.applyAsDouble("read_misses"), 0),
        Table.decimal(rate.applyAsDouble("write_hits") + rate.applyAsDouble("write_misses"), 0),
        accesses > 0 ? Table.percent(rate.applyAsDouble("hits") / accesses) : "-",
        Table.decimal(rate.applyAsDouble("device_read_bytes") / MIB, 1),
        Table.decimal(rate.applyAsDouble("device_write_bytes") / MIB, 1),
        ByteSize.format(Math.round(now.get("resident_pages")) * BlockCache.PAGE_BYTES),
        ByteSize.format(Math.round(now.get("dirty_pages")) * BlockCache.PAGE_BYTES),
        Table.decimal(now.get("stalls") - before.get("stalls"), 0));
  }

  private Sample sample() throws IOException {
    Map<String, Double> numbers = new HashMap<>();
    try (JsonParser json = new JsonFactory().createParser(ask(Verb.JSON))) {
      json.nextToken();
      while (json.nextToken() == JsonToken.FIELD_NAME) {
        if (json.nextToken().isNumeric()) {
          numbers.put(json.currentName(), json.getDoubleValue());
        }
        json.skipChildren();
      }
    }
    return new Sample(System.nanoTime(), numbers);
  }
}
