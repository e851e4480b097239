package io.pagewell.internal.remote;

import java.io.EOFException;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLParameters;

/** TLS over a socket. The JDK's TLS socket cannot run over a Unix socket, and its writes wait. */
final class TlsWire implements Wire {
  private static final ByteBuffer[] NOTHING = {Command.NO_DATA};

  /** The kind of a certificate's alternative name, in X.509. */
  private static final int DNS_NAME = 2;

  private final SocketWire plain;
  private final SSLEngine engine;

  // The reader's.
  private final ByteBuffer received = ByteBuffer.allocate(2 * READ_ROOM_BYTES).flip();
  private boolean mayHoldRecord;

  // The writer's.
  private final ByteBuffer sealed = ByteBuffer.allocate(2 * READ_ROOM_BYTES).flip();
  private final ByteBuffer[] sealedAlone = {sealed};

  /** Set by the reader when the server renegotiates, and cleared by the next write. */
  private volatile boolean owesHandshake;

  TlsWire(SocketWire plain, SSLEngine engine) {
    this.plain = plain;
    this.engine = engine;
  }

  void handshake(Deadline deadline) throws IOException {
    ByteBuffer early = ByteBuffer.allocate(READ_ROOM_BYTES);
    // The JDK's check of the server's name refuses any name with an underscore.
    boolean checksNameItself = engine.getPeerHost().contains("_");
    if (checksNameItself) {
      SSLParameters parameters = engine.getSSLParameters();
      parameters.setEndpointIdentificationAlgorithm("");
      engine.setSSLParameters(parameters);
    }
    engine.beginHandshake();
    while (engine.getHandshakeStatus() != HandshakeStatus.NOT_HANDSHAKING) {
      if (engine.getHandshakeStatus() == HandshakeStatus.NEED_WRAP) {
        writeAll(deadline, NOTHING);
      } else {
        awaitBytes(deadline);
        if (read(early) > 0) {
          throw new SSLException("the server sent data before it was asked");
        }
      }
    }
    if (checksNameItself && !isNamedInCertificate(engine.getPeerHost())) {
      throw new SSLException("the certificate does not name " + engine.getPeerHost());
    }
  }

  private boolean isNamedInCertificate(String host) throws SSLException {
    try {
      X509Certificate own = (X509Certificate) engine.getSession().getPeerCertificates()[0];
      Collection<List<?>> names = own.getSubjectAlternativeNames();
      return names != null
          && names.stream()
              .filter(name -> name.get(0).equals(DNS_NAME))
              .anyMatch(name -> host.equalsIgnoreCase(String.valueOf(name.get(1))));
    } catch (CertificateParsingException e) {
      throw new SSLException(e);
    }
  }

  @Override
  public int read(ByteBuffer destination) throws IOException {
    if (!mayHoldRecord) {
      try {
        plain.read(received.compact());
      } finally {
        received.flip();
      }
    }
    int count = 0;
    SSLEngineResult result;
    do {
      result = engine.unwrap(received, destination);
      runTasks();
      count += result.bytesProduced();
    } while (result.bytesProduced() > 0 && destination.remaining() >= READ_ROOM_BYTES);
    if (count == 0 && result.getStatus() == Status.BUFFER_OVERFLOW) {
      throw new SSLException("the server sent an oversized record");
    }
    if (count == 0 && result.getStatus() == Status.CLOSED) {
      throw new EOFException("the server closed the connection");
    }
    mayHoldRecord = result.getStatus() != Status.BUFFER_UNDERFLOW;
    if (engine.getHandshakeStatus() == HandshakeStatus.NEED_WRAP) {
      owesHandshake = true;
    }
    return count;
  }

  @Override
  public boolean write(ByteBuffer[] sources, int offset, int count) throws IOException {
    owesHandshake = false;
    while (!sealed.hasRemaining() || plain.write(sealedAlone, 0, 1)) {
      boolean hasData = Wire.anyRemains(sources, offset, count);
      if (!hasData && engine.getHandshakeStatus() != HandshakeStatus.NEED_WRAP) {
        return true;
      }
      seal(sources, offset, count);
      if (!sealed.hasRemaining()) {
        return !hasData;
      }
    }
    return false;
  }

  private void seal(ByteBuffer[] sources, int offset, int count) throws IOException {
    sealed.clear();
    try {
      SSLEngineResult result;
      do {
        result = engine.wrap(sources, offset, count, sealed);
        if (result.getStatus() != Status.OK && Wire.anyRemains(sources, offset, count)) {
          throw new EOFException("the connection is closed");
        }
        runTasks();
      } while (result.bytesProduced() > 0
          && Wire.anyRemains(sources, offset, count)
          && sealed.remaining() >= READ_ROOM_BYTES);
    } finally {
      sealed.flip();
    }
  }

  private void runTasks() {
    for (Runnable task; (task = engine.getDelegatedTask()) != null; ) {
      task.run();
    }
  }

  @Override
  public boolean owesBytes() {
    return owesHandshake;
  }

  @Override
  public int await(boolean forRoom, long nanos) throws IOException {
    if (mayHoldRecord) {
      return SocketWire.READABLE | (owesHandshake ? SocketWire.WRITABLE : 0);
    }
    return plain.await(forRoom, nanos);
  }

  @Override
  public SocketWire socket() {
    return plain;
  }

  @Override
  public void close(Timeouts timeouts) {
    try {
      // The rest of a record could complete a change that has been given up.
      if (!sealed.hasRemaining()) {
        engine.closeOutbound();
        writeAll(timeouts.in(SocketWire.GOODBYE_NANOS), NOTHING);
      }
    } catch (IOException e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "the server missed the end of TLS", e);
    } catch (RuntimeException | Error e) {
      Troubles.survive(e);
    } finally {
      plain.close(timeouts);
    }
  }
}
