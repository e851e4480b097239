package io.pagewell.internal.cli;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CacheMode;
import io.pagewell.internal.control.ControlSocket;
import io.pagewell.internal.control.Metrics;
import io.pagewell.internal.device.ImageName;
import io.pagewell.internal.memory.MemoryLimits;
import io.pagewell.internal.nbd.NbdServer;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.trace.io.SameFile;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code pagewell serve}. */
@Command(
    name = "serve",
    description = {
      "Export a cached disk over NBD.",
      "It prints the URI to connect to. SIGINT or SIGTERM flushes the cache and stops it."
    },
    footer = {
      "",
      "Example:",
      "  pagewell serve disk.img --socket /tmp/disk.sock --cache 1G --record run.pwt",
      "  pagewell serve nbd://storage.example/disk --socket /tmp/disk.sock"
    },
    sortOptions = false)
@SuppressWarnings("NullAway.Init") // picocli fills the fields.
final class ServeCommand implements Callable<Integer> {
  @Spec private CommandSpec spec;

  @Parameters(
      paramLabel = "BACKING",
      converter = Backing.Converter.class,
      description = "A raw disk image, a block device, or the NBD URI of a remote disk.")
  private Backing backing;

  @Mixin private ListenOptions listen;
  @Mixin private RemoteOptions remote;

  @Option(
      names = "--cache",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      defaultValue = "256M",
      description = "Memory for pages (default: ${DEFAULT-VALUE}).")
  private long cacheBytes;

  @Option(
      names = "--policy",
      paramLabel = "NAME",
      defaultValue = Policies.DEFAULT,
      description = "The replacement policy (default: ${DEFAULT-VALUE}).")
  private String policy;

  @Option(
      names = "--mode",
      paramLabel = "MODE",
      defaultValue = "write-back",
      description = "write-back (the default), write-through or write-around.")
  private CacheMode mode;

  @Option(names = "--read-only", description = "Refuse all changes.")
  private boolean readOnly;

  @Option(
      names = "--create",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "Make BACKING a new, sparse image of this size. It must not exist.")
  private @Nullable Long createBytes;

  @Option(
      names = "--record",
      paramLabel = "FILE",
      description = "Record every request, without its data, for replay.")
  private @Nullable Path recording;

  @Option(names = "--buffered", description = "Go through the kernel's cache, not around it.")
  private boolean buffered;

  @Mixin private OperatorOptions operator;

  @Override
  public Integer call() throws IOException {
    PathArgument.requireDecoded(backing.name());
    CacheBuilder builder =
        BlockCache.builder()
            .capacityBytes(cacheBytes)
            .policy(policy)
            .mode(mode)
            .readOnly(readOnly)
            .directIo(!buffered);
    MemoryLimits.setAside(MemoryLimits.detect().requestBufferBytes());
    ImageName.setFailsClose(true);
    operator.applyTo(builder);
    remote.applyTo(builder, backing);
    Path file = backing.file();
    if (recording != null) {
      if (file != null && SameFile.areOneFile(recording, file)) {
        throw new IllegalArgumentException("--record names the image itself; choose another file");
      }
      builder.recordTo(recording);
    }
    PrintWriter out = spec.commandLine().getOut();
    StopSignal.install();
    // Before the image is locked: some systems drop a lock when any descriptor of its file closes.
    String format = file == null ? null : ImageFiles.containerFormat(file);
    BlockCache cache;
    // The server is named twice so that it closes before the cache, or alone if that never opens.
    try (NbdServer bound = listen.bind(spec.commandLine().getErr());
        ControlSocket control = operator.bindControl(listen.address());
        Metrics metrics = operator.bindMetrics();
        BlockCache opened = open(builder);
        NbdServer server = bound) {
      cache = opened;
      warnAbout(cache, format);
      if (control != null) {
        control.start(new Orders(cache));
      }
      if (metrics != null) {
        metrics.expose(cache);
        server.reportLatenciesTo(metrics);
        spec.commandLine().getErr().println("pagewell: metrics are at " + metrics.url());
      }
      out.println(server.start(cache));
      out.flush();
      StopSignal.await();
      recording =
          cache.stats().recording().orElse(cache.stats().droppedEvents() > 0 ? recording : null);
    }
    StatsText summary = new StatsText(cache.stats(), out);
    summary.printTotals();
    if (recording != null) {
      summary.printRecording(recording);
    }
    return 0;
  }

  private BlockCache open(CacheBuilder builder) throws IOException {
    if (createBytes == null) {
      return backing.open(builder);
    }
    Path file = backing.file();
    if (file == null) {
      throw new IllegalArgumentException(
          "--create makes a local image; leave it out, or give a path");
    }
    ImageFiles.create(file, createBytes);
    try {
      return builder.open(file);
    } catch (IOException | RuntimeException | Error e) {
      Files.delete(file);
      throw e;
    }
  }

  private void warnAbout(BlockCache cache, @Nullable String format) {
    PrintWriter err = spec.commandLine().getErr();
    if (format != null) {
      err.printf(
          "pagewell: warning: %s is a %s image, and is being served as raw bytes; to serve the disk"
              + " inside it, put qemu-nbd in between, or run qemu-img convert -O raw%n",
          backing, format);
    }
    if (!buffered && !cache.stats().directIo()) {
      err.printf("pagewell: %s does not take direct I/O, so the kernel caches it too%n", backing);
    }
    err.flush();
  }
}
