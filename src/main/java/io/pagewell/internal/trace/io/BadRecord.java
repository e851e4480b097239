package io.pagewell.internal.trace.io;

/** A line or record that cannot be read, though those after it may be. The message is the cause. */
public final class BadRecord extends Exception {
  private final boolean hasLayout;

  public BadRecord(String cause) {
    this(cause, false);
  }

  private BadRecord(String cause, boolean hasLayout) {
    // Detection and --skip-bad-lines throw many, and no user ever sees the stack.
    super(cause, null, false, false);
    this.hasLayout = hasLayout;
  }

  /** The error for a number that is in its right place, but has a value that cannot be used. */
  public static BadRecord ofValue(String cause) {
    return new BadRecord(cause, true);
  }

  /** Whether the line, though bad, speaks for the format that it was read as. */
  public boolean hasLayout() {
    return hasLayout;
  }
}
