package io.pagewell.internal.ssd;

import java.util.concurrent.TimeUnit;

/** Counts the bytes written to the SSD, in all and in the current 24 hours. */
final class Budget {
  private static final long DAY_MILLIS = TimeUnit.DAYS.toMillis(1);

  private final long dailyBytes;
  private long dayStartMillis;
  private long todayBytes;
  private long totalBytes;

  Budget(long dailyBytes, Superblock saved) {
    this.dailyBytes = dailyBytes;
    dayStartMillis = saved.dayStartMillis;
    todayBytes = saved.writtenTodayBytes;
  }

  void renewIfDue(long nowMillis) {
    if (Math.abs(nowMillis - dayStartMillis) >= DAY_MILLIS) {
      dayStartMillis = nowMillis;
      todayBytes = 0;
    }
  }

  void charge(long bytes) {
    todayBytes += bytes;
    totalBytes += bytes;
  }

  boolean allows(long bytes) {
    return bytes <= dailyBytes - todayBytes;
  }

  /** Since the tier was opened. */
  long totalBytes() {
    return totalBytes;
  }

  void saveTo(Superblock next) {
    next.dayStartMillis = dayStartMillis;
    next.writtenTodayBytes = todayBytes;
  }
}
