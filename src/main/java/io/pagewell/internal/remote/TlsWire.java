package io.pagewell.internal.remote;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.locks.ReentrantLock;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;

/** TLS over another wire. The JDK's TLS socket cannot run over a Unix socket, or time a write. */
final class TlsWire implements Wire {
  private static final long GOODBYE_NANOS = 100_000_000;

  private final Wire plain;
  private final SSLEngine engine;
  private final ByteBuffer received = ByteBuffer.allocate(2 * READ_ROOM_BYTES).flip();

  /** Guards {@link #sealed}. The reader writes too, when the server renegotiates. */
  private final ReentrantLock writing = new ReentrantLock();

  private final ByteBuffer sealed = ByteBuffer.allocate(2 * READ_ROOM_BYTES);

  /** A write ended midway, so nothing more can be sent. */
  private boolean torn;

  TlsWire(Wire plain, SSLEngine engine) {
    this.plain = plain;
    this.engine = engine;
  }

  void handshake(Deadline deadline) throws IOException {
    ByteBuffer early = ByteBuffer.allocate(READ_ROOM_BYTES);
    engine.beginHandshake();
    while (engine.getHandshakeStatus() != HandshakeStatus.NOT_HANDSHAKING) {
      if (engine.getHandshakeStatus() == HandshakeStatus.NEED_WRAP) {
        write(deadline, ByteBuffer.allocate(0));
      } else if (unwrap(early, deadline) > 0) {
        throw new SSLException("the server sent data before it was asked");
      }
    }
  }

  @Override
  public void read(ByteBuffer destination, Deadline deadline) throws IOException {
    while (unwrap(destination, deadline) == 0) {
      // A thread that is writing sends what the engine owes along with its own data.
      if (engine.getHandshakeStatus() == HandshakeStatus.NEED_WRAP && writing.tryLock()) {
        try {
          write(deadline, ByteBuffer.allocate(0));
        } finally {
          writing.unlock();
        }
      }
    }
  }

  private int unwrap(ByteBuffer destination, Deadline deadline) throws IOException {
    SSLEngineResult result = engine.unwrap(received, destination);
    runTasks();
    switch (result.getStatus()) {
      case BUFFER_UNDERFLOW -> {
        plain.read(received.compact(), deadline);
        received.flip();
      }
      case BUFFER_OVERFLOW -> throw new SSLException("the server sent an oversized record");
      case CLOSED -> throw new EOFException("the server closed the connection");
      case OK -> {}
    }
    return result.bytesProduced();
  }

  @Override
  public void write(Deadline deadline, ByteBuffer... sources) throws IOException {
    writing.lock();
    try {
      if (torn) {
        throw new SSLException("an earlier write did not finish");
      }
      torn = true;
      do {
        seal(sources);
        plain.write(deadline, sealed);
      } while (Wire.anyRemains(sources));
      torn = false;
    } finally {
      writing.unlock();
    }
  }

  private void seal(ByteBuffer... sources) throws IOException {
    sealed.clear();
    do {
      if (engine.wrap(sources, sealed).getStatus() != Status.OK && Wire.anyRemains(sources)) {
        throw new EOFException("the connection is closed");
      }
      runTasks();
    } while (Wire.anyRemains(sources) && sealed.remaining() >= READ_ROOM_BYTES);
    sealed.flip();
  }

  private void runTasks() {
    for (Runnable task; (task = engine.getDelegatedTask()) != null; ) {
      task.run();
    }
  }

  @Override
  public void close() {
    if (writing.tryLock()) {
      try {
        engine.closeOutbound();
        write(Deadline.in(GOODBYE_NANOS), ByteBuffer.allocate(0));
      } catch (IOException e) {
        // The notice is a courtesy, and the server may have gone already.
        torn = true;
      } finally {
        writing.unlock();
      }
    }
    plain.close();
  }
}
