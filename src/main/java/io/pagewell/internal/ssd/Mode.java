package io.pagewell.internal.ssd;

import java.util.Arrays;
import java.util.Locale;

/** What a flush waits for, and in what order the store gets the writes. */
public enum Mode {
  WRITE_THROUGH(1),
  ORDERED(2),
  WRITE_BACK(3);

  /** Its number in the superblock. */
  final int code;

  Mode(int code) {
    this.code = code;
  }

  static Mode ofCode(int code) {
    return Arrays.stream(values()).filter(mode -> mode.code == code).findAny().orElseThrow();
  }

  /** Whether changes go to the log first, and to the store later. */
  boolean logsChanges() {
    return this != WRITE_THROUGH;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
