package io.pagewell.internal.export;

/** The kinds of request that are timed, in the order of their numbers in NBD. */
public enum Command {
  READ,
  WRITE,
  DISC,
  FLUSH,
  TRIM,
  CACHE,
  WRITE_ZEROES,
  BLOCK_STATUS
}
