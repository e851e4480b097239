package io.pagewell.internal.trace;

/** A line or record that cannot be read, though those after it may be. The message is the cause. */
final class BadRecord extends Exception {
  BadRecord(String cause) {
    // Detection and --skip-bad-lines throw many, and no user ever sees the stack.
    super(cause, null, false, false);
  }
}
