package io.pagewell.internal.cli;

import io.pagewell.internal.nbd.NbdServer;
import io.pagewell.internal.protocol.Credentials;
import java.io.IOException;
import java.io.PrintWriter;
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
      description =
          "Allow --bind beyond loopback without TLS. Whoever reaches the port has the disk.")
  private boolean insecure;

  @Option(
      names = "--tls-certificates",
      paramLabel = "FOLDER",
      description = "Require TLS, with this folder's server-cert.pem and server-key.pem.")
  private @Nullable Path certificates;

  @Option(
      names = "--tls-verify-peer",
      description = "Admit only clients with a certificate from that folder's ca-cert.pem.")
  private boolean verifyPeer;

  /** Whether any of these options was given. */
  boolean isGiven() {
    return socket != null || port != null || bind != null || certificates != null || verifyPeer;
  }

  /** Null for TCP. */
  @Nullable Path socket() {
    return socket;
  }

  NbdServer bind(PrintWriter err) throws IOException {
    if (verifyPeer && certificates == null) {
      throw new IllegalArgumentException("--tls-verify-peer needs --tls-certificates FOLDER");
    }
    SocketAddress address = address();
    if (certificates == null) {
      return NbdServer.bind(address);
    }
    Credentials tls = Credentials.ofServer(certificates, verifyPeer);
    if (!verifyPeer
        && !insecure
        && address instanceof InetSocketAddress tcp
        && !tcp.getAddress().isLoopbackAddress()) {
      err.printf(
          "pagewell: warning: anyone who reaches %s can use the disk; add --tls-verify-peer%n",
          bind);
      err.flush();
    }
    return NbdServer.bind(address).requireTls(tls);
  }

  private SocketAddress address() {
    if (socket != null && port == null && bind == null) {
      return UnixDomainSocketAddress.of(socket);
    }
    if (socket != null || port == null) {
      throw new IllegalArgumentException(
          "say where to listen, with either --socket PATH or --port N (and perhaps --bind), or with --vhost-user PATH");
    }
    if (port < 0 || port > MAX_PORT) {
      throw new IllegalArgumentException("--port must be from 0 to " + MAX_PORT + ", not " + port);
    }
    InetAddress host = host();
    if (!host.isLoopbackAddress() && !insecure && certificates == null) {
      throw new IllegalArgumentException(
          "anyone who reaches "
              + bind
              + " could use the disk; add --tls-certificates and --tls-verify-peer, or --insecure if you mean that");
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
