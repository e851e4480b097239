package io.pagewell.internal.cli;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Where {@code serve} listens. */
final class ListenOptions {
  private static final int MAX_PORT = 65_535;

  @Option(
      names = "--socket",
      paramLabel = "PATH",
      description = "Listen on this Unix socket, which only you can use.")
  private @Nullable Path socket;

  @Option(
      names = "--port",
      paramLabel = "N",
      description = "Listen on this TCP port. NBD's own is 10809; 0 picks a free one.")
  private @Nullable Integer port;

  @Option(
      names = "--bind",
      paramLabel = "ADDRESS",
      description = "The address for --port (default: loopback).")
  private @Nullable String bind;

  @Option(
      names = "--insecure",
      description = "Allow --bind beyond loopback. Whoever reaches the port has the disk.")
  private boolean insecure;

  SocketAddress address() {
    if (socket != null && port == null && bind == null) {
      return UnixDomainSocketAddress.of(socket);
    }
    if (socket != null || port == null) {
      throw new IllegalArgumentException(
          "say where to listen, with either --socket PATH or --port N (and perhaps --bind)");
    }
    if (port < 0 || port > MAX_PORT) {
      throw new IllegalArgumentException("--port must be from 0 to " + MAX_PORT + ", not " + port);
    }
    InetAddress host = host();
    if (!host.isLoopbackAddress() && !insecure) {
      throw new IllegalArgumentException(
          "anyone who reaches " + bind + " could use the disk; add --insecure if you mean that");
    }
    return new InetSocketAddress(host, port);
  }

  private InetAddress host() {
    try {
      return bind == null ? InetAddress.getLoopbackAddress() : InetAddress.getByName(bind);
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException(
          "--bind " + bind + " is not a known address; give one of this machine's", e);
    }
  }
}
