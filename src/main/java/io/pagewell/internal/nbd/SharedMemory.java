package io.pagewell.internal.nbd;

import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;

/**
 * The memory for request data that connections share. Those of one export get it in the order of
 * asking. An export whose store hangs never gives its memory back, so three rules protect the rest:
 *
 * <ul>
 *   <li>Beyond its first request, an export holds no more than it leaves free.
 *   <li>An export that holds nothing goes before those that hold some.
 *   <li>For that first request, the memory of exports that are stuck counts as free. So the limit
 *       is passed only while exports are stuck, and by one request for each export at most.
 * </ul>
 */
final class SharedMemory {
  /** An export that has given nothing back for this long is stuck. */
  static final long STUCK_NANOS = 1_000_000_000;

  private final BooleanSupplier severalExports;
  private final LongSupplier clock;

  // This object's lock guards all that follows, and the accounts. These are lists, walked by index,
  // so that giving memory back allocates nothing.
  private final List<Waiter> line = new ArrayList<>();
  private final List<Account> holders = new ArrayList<>();
  private long freeBytes;
  private long wakeUps;

  /** What one export holds. */
  static final class Account {
    private long heldBytes;
    private long lastMovedNanos;
    private long lastWakeUp;
  }

  /** A connection. Its retry is run, and must not wait, when it may have better luck. */
  record Waiter(Account account, Runnable retry) {}

  SharedMemory(long sizeBytes, BooleanSupplier severalExports, LongSupplier clock) {
    this.severalExports = severalExports;
    this.clock = clock;
    freeBytes = sizeBytes;
  }

  /**
   * Takes the bytes, or else puts the waiter in line. Nobody announces that an export has become
   * stuck, so a waiter must also try again by itself now and then.
   */
  synchronized boolean tryTake(int bytes, Waiter waiter) {
    Account account = waiter.account;
    if (!fits(bytes, account) || mustYield(waiter)) {
      if (!line.contains(waiter)) {
        line.add(waiter);
      }
      return false;
    }
    if (account.heldBytes == 0) {
      holders.add(account);
      account.lastMovedNanos = clock.getAsLong();
    }
    account.heldBytes += bytes;
    freeBytes -= bytes;
    leaveLine(waiter);
    return true;
  }

  private boolean fits(int bytes, Account account) {
    if (account.heldBytes == 0) {
      return bytes <= freeBytes || bytes <= freeBytes + stuckBytes();
    }
    return (severalExports.getAsBoolean() ? account.heldBytes + 2L * bytes : bytes) <= freeBytes;
  }

  private long stuckBytes() {
    long now = clock.getAsLong();
    long bytes = 0;
    for (Account holder : holders) {
      bytes += now - holder.lastMovedNanos > STUCK_NANOS ? holder.heldBytes : 0;
    }
    return bytes;
  }

  private boolean mustYield(Waiter waiter) {
    for (int i = 0; i < line.size() && !line.get(i).equals(waiter); i++) {
      if (competes(line.get(i), waiter)) {
        return true;
      }
    }
    return false;
  }

  /** An export that has its share waits for itself, and for no other. */
  private static boolean competes(Waiter other, Waiter with) {
    return other.account.equals(with.account) || other.account.heldBytes == 0;
  }

  synchronized void give(int bytes, Account account) {
    freeBytes += bytes;
    account.heldBytes -= bytes;
    account.lastMovedNanos = clock.getAsLong();
    if (account.heldBytes == 0) {
      holders.remove(account);
    }
    wakeFirstOfEachExport();
  }

  synchronized void leaveLine(Waiter waiter) {
    if (line.remove(waiter)) {
      wakeFirstOfEachExport();
    }
  }

  /** Whether another connection waits for memory that this one's would give it. */
  synchronized boolean isWantedFrom(Waiter holder) {
    return line.stream().anyMatch(other -> !other.equals(holder) && competes(other, holder));
  }

  private void wakeFirstOfEachExport() {
    wakeUps++;
    for (int i = 0; i < line.size(); i++) {
      Waiter waiter = line.get(i);
      if (waiter.account.lastWakeUp != wakeUps) {
        waiter.account.lastWakeUp = wakeUps;
        waiter.retry.run();
      }
    }
  }
}
