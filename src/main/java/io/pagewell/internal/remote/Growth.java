package io.pagewell.internal.remote;

import java.io.IOException;

/**
 * Puts more of an export to use. NBD tells the size only in the handshake, and servers hold each
 * connection to the size that they told it, so new room needs a new connection.
 *
 * <p>The old connection is given up only after a second one has seen the room. That one stays until
 * the keeper has reconnected, since some servers exit when their last client leaves.
 */
final class Growth {
  private final Dialer dialer;
  private final ServerConnection connection;
  private final Link link;
  private final DiskSize size;

  /** The dialer must not be the keeper's, which makes one connection at a time. */
  Growth(Dialer dialer, ServerConnection connection, Link link, DiskSize size) {
    this.dialer = dialer;
    this.connection = connection;
    this.link = link;
    this.size = size;
  }

  /** The shape is what the export has been so far. */
  synchronized void growTo(long bytes, Export shape) throws IOException {
    if (bytes < size.usedBytes()) {
      throw new IOException("a remote disk cannot shrink; copy it to a smaller one");
    }
    if (shape.roundDown(bytes) != bytes) {
      throw new IOException(
          "the server has blocks of %s bytes; give a size that is a multiple"
              .formatted(shape.minBlockBytes()));
    }
    // After a restart, the keeper's connection may be the only one that the server takes.
    link.awaitUp();
    if (size.tryGrowTo(bytes)) {
      return;
    }
    Negotiation.Result second = dialSecond();
    try {
      checkRoom(second.export(), shape, bytes);
      reconnect();
    } finally {
      second.disconnect(dialer.timeouts);
    }
    if (!size.tryGrowTo(bytes)) {
      throw new IOException("the export's size changed again meanwhile; check it, and try again");
    }
  }

  private Negotiation.Result dialSecond() throws IOException {
    try {
      return dialer.dial();
    } catch (IOException e) {
      throw new IOException(
          "a second connection, to learn the export's size, failed (%s); if the server takes only"
                  .formatted(e.getMessage())
              + " one client, restart it with the larger disk and try again",
          e);
    }
  }

  private void checkRoom(Export found, Export shape, long bytes) throws IOException {
    if (!found.hasShapeOf(shape)) {
      throw new IOException(found.changeFrom(shape.withSize(size.usedBytes())));
    }
    if (found.sizeBytes() < bytes) {
      throw new IOException(
          "the export has only %s bytes; enlarge it to %s on the server first"
              .formatted(found.sizeBytes(), bytes));
    }
  }

  private void reconnect() throws IOException {
    // The flush leaves little to be written again on the new connection.
    Call.Awaited flush = new Call.Awaited(Command.FLUSH, link);
    link.start(flush);
    Throwable failure = flush.await();
    if (failure != null) {
      throw new IOException(Troubles.describe(failure), failure);
    }
    connection.retire(new IOException("the export has grown, which takes a new connection"));
    link.awaitUp();
  }

  /** Ends a call that is under way. */
  void close() {
    dialer.close();
  }
}
