package io.pagewell.internal.analysis.advice;

/** What stands in front of the store. Each cache is as {@code serve} makes it by default. */
public enum Setup {
  NO_CACHE,
  RAM_WITHOUT_READ_AHEAD,
  RAM,
  SSD_WRITE_THROUGH,
  SSD_WRITE_BACK
}
