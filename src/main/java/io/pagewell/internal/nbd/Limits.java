package io.pagewell.internal.nbd;

/**
 * What a client may ask of the server. {@code docs/serving.md} states the same figures.
 *
 * @param sharedBytes request data that all connections together may hold beyond their own share
 * @param stallMillis how long a connection may sit on shared memory that others are waiting for
 */
record Limits(int connections, long sharedBytes, long handshakeMillis, long stallMillis) {
  static final Limits DEFAULT = new Limits(256, 256L << 20, 10_000, 10_000);

  static final int REQUEST_BYTES = 32 << 20;
  static final int OPTION_BYTES = 64 << 10;
  static final int EXTENTS_PER_REPLY = 1024;
  static final int REQUESTS_PER_CONNECTION = 1024;

  /** Request data that a connection can always hold, whatever the others do. */
  static final int OWN_BYTES = 1 << 20;

  static final int SHARED_BYTES_PER_CONNECTION = 2 * REQUEST_BYTES;
}
