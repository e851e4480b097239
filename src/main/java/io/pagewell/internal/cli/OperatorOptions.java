package io.pagewell.internal.cli;

import io.pagewell.internal.control.ControlSocket;
import io.pagewell.internal.control.Metrics;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of {@code serve} for control and metrics. */
final class OperatorOptions {
  @Option(
      names = "--control",
      paramLabel = "PATH",
      description = "The socket for stats and control (default: --socket's path + .control).")
  private @Nullable Path control;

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

  /** Null for a server on TCP that was given no path. */
  @Nullable ControlSocket bindControl(@Nullable Path served) throws IOException {
    if (served == null) {
      return control == null ? null : new ControlSocket(control);
    }
    if (control != null) {
      if (control.toAbsolutePath().equals(served.toAbsolutePath())) {
        throw new IllegalArgumentException(
            "--control names the server's own socket; choose another path");
      }
      return new ControlSocket(control);
    }
    try {
      return new ControlSocket(ControlSocket.beside(served));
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
