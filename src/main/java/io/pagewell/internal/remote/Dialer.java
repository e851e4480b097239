package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Credentials;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.SocketTimeoutException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/** Makes connections to one address, one at a time. */
final class Dialer {
  /** TCP repeats its first packet ever more rarely, so a new attempt finds a host back sooner. */
  private static final long SHORT_ATTEMPT_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** One attempt in so many is as many times longer, for a path that is very slow. */
  private static final int LONG_ATTEMPT_EVERY = 4;

  final Address address;
  final Timeouts timeouts;
  private long attempts;
  private @Nullable SocketWire dialing;
  private boolean closed;

  Dialer(Address address, Timeouts timeouts) {
    this.address = address;
    this.timeouts = timeouts;
  }

  Negotiation.Result dial() throws IOException {
    try {
      return negotiate();
    } catch (IOException e) {
      if (!lacksDescriptors(e)) {
        throw e;
      }
      throw new IOException(Shortage.DESCRIPTORS.advice(), e);
    }
  }

  /** Java gives the system's reason only in words. */
  private static boolean lacksDescriptors(@Nullable Throwable e) {
    return e != null
        && (String.valueOf(e.getMessage()).contains("Too many open files")
            || lacksDescriptors(e.getCause()));
  }

  private Negotiation.Result negotiate() throws IOException {
    // Read each time, so that a renewed certificate needs no restart.
    SSLEngine tls =
        address.tls
            ? Credentials.ofClient(address.certificates).clientEngine(address.tlsHostname)
            : null;
    SocketWire wire = connect();
    try {
      Deadline deadline = timeouts.in(timeouts.limitNanos);
      Negotiation.Result result = new Negotiation(wire, address.exportName, deadline).run(tls);
      track(null);
      return result;
    } catch (SocketTimeoutException e) {
      wire.close(timeouts);
      throw new IOException(
          "the server did not negotiate in time; it may be busy with another client", e);
    } catch (IOException | RuntimeException | Error e) {
      wire.close(timeouts);
      throw e;
    }
  }

  private SocketWire connect() throws IOException {
    List<SocketAddress> candidates = address.resolve();
    long limitNanos = timeouts.limitNanos / candidates.size();
    if (attempts++ > 0) {
      int length = attempts % LONG_ATTEMPT_EVERY == 0 ? LONG_ATTEMPT_EVERY : 1;
      limitNanos = Math.min(limitNanos, length * SHORT_ATTEMPT_NANOS);
    }
    for (int i = 0; ; i++) {
      SocketWire wire = new SocketWire(candidates.get(i), timeouts);
      try {
        track(wire);
        wire.connect(timeouts.in(limitNanos));
        return wire;
      } catch (IOException | RuntimeException | Error e) {
        wire.close(timeouts);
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
      dialing.close(timeouts);
    }
  }
}
