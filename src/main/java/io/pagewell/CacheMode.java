package io.pagewell;

import java.util.Locale;

/** When a write reaches the backing store. In every mode, only a flush makes it durable. */
public enum CacheMode {
  /** A write goes to the cache, and to the store later. */
  WRITE_BACK,
  /** A write goes to the cache and to the store before it returns. */
  WRITE_THROUGH,
  /** As {@link #WRITE_THROUGH}, but a write to a page that is not cached does not admit it. */
  WRITE_AROUND;

  /** The name on the command line and in recordings, such as {@code write-back}. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
