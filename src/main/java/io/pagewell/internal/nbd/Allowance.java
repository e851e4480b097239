package io.pagewell.internal.nbd;

/**
 * What one connection has in flight, held against the limits. A request counts from its header
 * until the socket has taken its reply. Only the connection's event loop uses this.
 */
final class Allowance {
  private final SharedMemory shared;
  private final SharedMemory.Waiter waiter;
  private int requests;
  private int ownBytes;
  private int sharedBytes;
  private boolean inLine;
  private long lastProgressNanos;

  /** The retry is called, from any thread, when shared memory may have become free. */
  Allowance(SharedMemory shared, SharedMemory.Account account, Runnable retry) {
    this.shared = shared;
    waiter = new SharedMemory.Waiter(account, retry);
  }

  boolean tryAdmit(ClientRequest request) {
    int cost = request.costBytes();
    if (requests >= Limits.REQUESTS_PER_CONNECTION) {
      return false;
    }
    if (ownBytes + cost <= Limits.OWN_BYTES) {
      leaveLine();
      request.ownBytes = cost;
      ownBytes += cost;
    } else if (!tryTakeShared(cost)) {
      return false;
    } else {
      request.sharedBytes = cost;
    }
    requests++;
    request.admitted = true;
    return true;
  }

  private boolean tryTakeShared(int cost) {
    if (sharedBytes + cost > Limits.SHARED_BYTES_PER_CONNECTION) {
      return false;
    }
    inLine = !shared.tryTake(cost, waiter);
    if (inLine) {
      return false;
    }
    if (sharedBytes == 0) {
      noteProgress();
    }
    sharedBytes += cost;
    return true;
  }

  /** Does nothing for a request that is not admitted, or is released already. */
  void release(ClientRequest request) {
    if (!request.admitted) {
      return;
    }
    request.admitted = false;
    requests--;
    ownBytes -= request.ownBytes;
    if (request.sharedBytes > 0) {
      sharedBytes -= request.sharedBytes;
      noteProgress();
      shared.give(request.sharedBytes, waiter.account());
    }
    request.ownBytes = 0;
    request.sharedBytes = 0;
  }

  void noteProgress() {
    lastProgressNanos = System.nanoTime();
  }

  void leaveLine() {
    if (inLine) {
      inLine = false;
      shared.leaveLine(waiter);
    }
  }

  boolean isInLine() {
    return inLine;
  }

  boolean isIdle() {
    return requests == 0;
  }

  /** Whether it has sat this long on memory that another connection is waiting for. */
  boolean isHoarding(long millis) {
    return sharedBytes > 0
        && System.nanoTime() - lastProgressNanos > millis * 1_000_000
        && shared.isWantedFrom(waiter);
  }
}
