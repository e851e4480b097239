package io.pagewell.internal.nbd;

/** What the server tells a connection, whichever phase that is in. */
enum Signal {
  HANDSHAKE_TIME_IS_UP,
  SERVER_STOPS
}
