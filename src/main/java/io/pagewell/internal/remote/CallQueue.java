package io.pagewell.internal.remote;

import org.jspecify.annotations.Nullable;

/** Calls in order, linked through {@link Call#next}. It never allocates, and is not thread-safe. */
final class CallQueue {
  private @Nullable Call first;
  private @Nullable Call last;

  boolean isEmpty() {
    return first == null;
  }

  void add(Call call) {
    call.next = null;
    if (last == null) {
      first = call;
    } else {
      last.next = call;
    }
    last = call;
  }

  @Nullable Call poll() {
    Call call = first;
    if (call != null) {
      first = call.next;
      last = first == null ? null : last;
    }
    return call;
  }

  /** Empties the queue, and returns the first call of the chain that it held. */
  @Nullable Call takeAll() {
    Call chain = first;
    first = null;
    last = null;
    return chain;
  }

  /** As {@link #takeAll}, with the calls of another queue at the end of the chain. */
  @Nullable Call takeAllBefore(CallQueue other) {
    if (last == null) {
      return other.takeAll();
    }
    last.next = other.takeAll();
    return takeAll();
  }
}
