package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Credentials;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.SocketTimeoutException;
import java.util.List;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/** Makes connections to one address, one at a time. */
final class Dialer {
  private final Address address;
  private final long timeoutNanos;
  private @Nullable SocketWire dialing;
  private boolean closed;

  Dialer(Address address, long timeoutNanos) {
    this.address = address;
    this.timeoutNanos = timeoutNanos;
  }

  Connection dial(Runnable onRetirement) throws IOException {
    // Read each time, so that a renewed certificate needs no restart.
    SSLEngine tls =
        address.tls
            ? Credentials.ofClient(address.certificates).clientEngine(address.tlsHostname)
            : null;
    SocketWire wire = connect();
    try {
      Negotiation negotiation =
          new Negotiation(wire, address.exportName, Deadline.in(timeoutNanos));
      Connection connection = new Connection(negotiation.run(tls), timeoutNanos, onRetirement);
      track(null);
      return connection.start();
    } catch (SocketTimeoutException e) {
      wire.close();
      throw new IOException(
          "the server did not negotiate in time; it may be busy with another client", e);
    } catch (IOException | RuntimeException | Error e) {
      wire.close();
      throw e;
    }
  }

  private SocketWire connect() throws IOException {
    List<SocketAddress> candidates = address.resolve();
    for (int i = 0; ; i++) {
      SocketWire wire = new SocketWire(candidates.get(i));
      try {
        track(wire);
        wire.connect(Deadline.in(timeoutNanos / candidates.size()));
        return wire;
      } catch (IOException | RuntimeException e) {
        wire.close();
        if (i == candidates.size() - 1) {
          throw new IOException(
              "cannot connect: " + e.getMessage() + "; check that the server runs there", e);
        }
      }
    }
  }

  private synchronized void track(@Nullable SocketWire wire) throws IOException {
    if (closed) {
      throw new IOException("it is closed");
    }
    dialing = wire;
  }

  /** Ends an attempt that is under way. */
  synchronized void close() {
    closed = true;
    if (dialing != null) {
      dialing.close();
    }
  }
}
