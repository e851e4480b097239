package io.pagewell.internal.cli;

import io.pagewell.CacheBuilder;
import io.pagewell.internal.control.ControlSocket;
import io.pagewell.internal.control.Metrics;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of {@code serve} for read-ahead, warm restart, control and metrics. */
final class OperatorOptions {
  private enum ReadAhead {
    OFF,
    AUTO
  }

  @Option(
      names = "--read-ahead",
      paramLabel = "off|auto",
      description = "Load ahead of sequential reads (default: auto).")
  private ReadAhead readAhead = ReadAhead.AUTO;

  @Option(
      names = "--sequential-cutoff",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "Stop caching a sequential read once it is this long.")
  private long cutoffBytes;

  @Option(
      names = "--state",
      paramLabel = "FILE",
      description = "Save which pages are cached here, and load them again at the next start.")
  private @Nullable Path state;

  @Option(
      names = "--control",
      paramLabel = "PATH",
      description = "The socket for stats and control (default: --socket's path + .control).")
  private @Nullable Path control;

  @Option(names = "--no-advice", description = "Do not estimate other sizes and policies.")
  private boolean noAdvice;

  @Option(
      names = "--metrics",
      paramLabel = "PORT",
      description = "Serve Prometheus metrics on this port; 0 picks a free one.")
  private @Nullable Integer metricsPort;

  @Option(
      names = "--metrics-bind",
      paramLabel = "ADDRESS",
      description = "The address for --metrics (default: loopback).")
  private @Nullable InetAddress metricsHost;

  void applyTo(CacheBuilder builder) {
    builder.readAhead(readAhead == ReadAhead.AUTO).sequentialCutoffBytes(cutoffBytes);
    builder.advice(!noAdvice);
    if (state != null) {
      builder.stateFile(state);
    }
  }

  /** Null for a server on TCP that was given no path. */
  @Nullable ControlSocket bindControl(SocketAddress served) throws IOException {
    if (!(served instanceof UnixDomainSocketAddress unix)) {
      return control == null ? null : new ControlSocket(control);
    }
    if (control != null) {
      if (control.toAbsolutePath().equals(unix.getPath().toAbsolutePath())) {
        throw new IllegalArgumentException("--control names the NBD socket; choose another path");
      }
      return new ControlSocket(control);
    }
    try {
      return new ControlSocket(ControlSocket.beside(unix.getPath()));
    } catch (IOException e) {
      // Nobody asked for this path, so it must not keep the disk from being served.
      System.getLogger("io.pagewell")
          .log(
              System.Logger.Level.WARNING,
              "warning: stats and control are off until you give --control: " + e.getMessage());
      return null;
    }
  }

  @Nullable Metrics bindMetrics() throws IOException {
    if (metricsPort == null && metricsHost == null) {
      return null;
    }
    if (metricsPort == null || metricsPort < 0 || metricsPort > 65_535) {
      throw new IllegalArgumentException("--metrics needs a port from 0 to 65535");
    }
    InetAddress host = metricsHost == null ? InetAddress.getLoopbackAddress() : metricsHost;
    return new Metrics(new InetSocketAddress(host, metricsPort));
  }
}
