package io.pagewell.internal.cli;

import io.pagewell.CacheStats;
import io.pagewell.internal.control.ControlSocket;
import io.pagewell.internal.control.Metrics;
import io.pagewell.internal.device.ImageName;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.memory.MemoryLimits;
import io.pagewell.internal.nbd.NbdServer;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** {@code pagewell serve}. */
@Command(
    name = "serve",
    description = {
      "Export cached disks over NBD or vhost-user-blk.",
      "It prints the URI of each. SIGINT or SIGTERM flushes the cache and stops it."
    },
    footer = {
      "",
      "Examples:",
      "  pagewell serve disk.img --socket /tmp/disk.sock --cache 1G --record run.pwt",
      "  pagewell serve nbd://storage.example/disk --socket /tmp/disk.sock",
      "  pagewell serve --export a=a.img --export b=b.img --set b:read-only --port 0"
    },
    sortOptions = false)
@SuppressWarnings("NullAway.Init") // picocli fills the fields.
final class ServeCommand implements Callable<Integer> {
  @Spec private CommandSpec spec;

  @Mixin private ExportArguments disks;
  @Mixin private ListenOptions listen;
  @Mixin private PoolOptions pool;

  @SuppressWarnings("UnusedVariable") // ExportSettings reads what was given.
  @Mixin
  private ExportOptions forAllExports;

  @Mixin private OperatorOptions operator;

  @Override
  public Integer call() throws IOException {
    ExportSettings plain = ExportSettings.givenTo(spec.commandLine());
    List<ExportPlan> plans = disks.plans(plain);
    for (ExportPlan plan : plans) {
      pool.check(plan);
    }
    MemoryLimits.setAside(MemoryLimits.detect().requestBufferBytes());
    ImageName.setFailsClose(true);
    PrintWriter out = spec.commandLine().getOut();
    PrintWriter err = spec.commandLine().getErr();
    List<Path> ownSockets =
        plans.stream().map(plan -> plan.options.ownSocket()).filter(Objects::nonNull).toList();
    boolean usesNbd = listen.isGiven() || ownSockets.size() < plans.size();
    StopSignal.install();
    Summary summary;
    // Addresses are bound first, so that a bad one is found before anything is opened or created.
    try (NbdServer nbd = usesNbd ? listen.bind(err) : null;
        ControlSocket control =
            operator.bindControl(usesNbd ? listen.socket() : ownSockets.get(0));
        Metrics metrics = operator.bindMetrics();
        Service service = new Service(pool, plain, nbd, metrics != null)) {
      List<String> addresses = service.start(plans, err);
      if (control != null) {
        control.start(new Orders(service));
      }
      if (metrics != null) {
        metrics.expose(service.pool::stats, service.exports);
        err.println("pagewell: metrics are at " + metrics.url());
      }
      out.println(String.join(System.lineSeparator(), addresses));
      out.flush();
      StopSignal.await();
      summary = new Summary(service, service.exports.all(), recordingOf(service.pool.stats()));
    }
    summary.print(out);
    return 0;
  }

  /** The recording that is running, or one that ended by itself and lost events. */
  private @Nullable Path recordingOf(CacheStats stats) {
    return stats.recording().orElse(stats.droppedEvents() > 0 ? pool.recording() : null);
  }

  /** What is noted at the signal, to be printed once all is closed. */
  private record Summary(Service service, List<Export> exports, @Nullable Path recording) {
    void print(PrintWriter out) {
      StatsText text = new StatsText(service.pool.stats(), exports, out);
      text.printTotals();
      if (recording != null) {
        text.printRecording(recording);
      }
      text.printExports(false);
    }
  }
}
