package io.pagewell.internal.nbd;

/**
 * What a client has negotiated.
 *
 * @param blockStatus whether it selected the {@code base:allocation} context
 */
record Negotiated(boolean structuredReplies, boolean blockStatus) {
  static final int ALLOCATION_CONTEXT_ID = 1;
}
