package io.pagewell.internal.nbd;

/** What the server tells a connection, whichever phase that is in. */
enum Signal {
  HANDSHAKE_TIME_IS_UP,
  /** Another client has connected. It may be this one's client, coming back. */
  LATER_CONNECTION,
  SERVER_STOPS
}
