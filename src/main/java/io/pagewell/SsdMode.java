package io.pagewell;

import java.util.Locale;

/** What a flush waits for when there is an {@link SsdTier}, and so what a lost SSD costs. */
public enum SsdMode {
  /** A flush waits for the backing store, and a lost SSD costs nothing. */
  WRITE_THROUGH,
  /**
   * A flush waits for the SSD, and the store follows flush by flush. Without the SSD, the store is
   * as an earlier power cut could have left it.
   */
  ORDERED,
  /**
   * A flush waits for the SSD, and the store follows in the quickest order. Without the SSD, a
   * store that was not drained is a mixture of old and new data.
   */
  WRITE_BACK;

  /** The name on the command line, such as {@code write-back}. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
