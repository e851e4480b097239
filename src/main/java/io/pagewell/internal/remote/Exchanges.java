package io.pagewell.internal.remote;

import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** The requests that await replies, by cookie. One thread at a time begins them, and one ends. */
final class Exchanges {
  /** More than the cache keeps in flight. Any beyond it queue. */
  static final int CAPACITY = 512;

  private final Exchange[] slots = new Exchange[CAPACITY];
  private final AtomicInteger inUse = new AtomicInteger();
  private long lastCookie;

  Exchanges() {
    ByteBuffer headers = ByteBuffer.allocateDirect(CAPACITY * Command.HEADER_BYTES);
    for (int i = 0; i < CAPACITY; i++) {
      slots[i] = new Exchange(headers.slice(i * Command.HEADER_BYTES, Command.HEADER_BYTES));
    }
  }

  boolean isFull() {
    return inUse.get() == CAPACITY;
  }

  /** The table must not be full. */
  Exchange begin(Call call, long nowNanos, long writtenBytes) {
    Exchange exchange;
    do {
      exchange = slotFor(++lastCookie);
    } while (exchange.cookie != Exchange.FREE);
    inUse.incrementAndGet();
    exchange.begin(call, lastCookie, nowNanos, writtenBytes);
    return exchange;
  }

  @Nullable Exchange find(long cookie) {
    Exchange exchange = slotFor(cookie);
    return cookie != Exchange.FREE && exchange.cookie == cookie ? exchange : null;
  }

  /** For going through the table: the exchange at an index, or null if that one is free. */
  @Nullable Exchange at(int index) {
    return slots[index].cookie == Exchange.FREE ? null : slots[index];
  }

  void end(Exchange exchange) {
    if (exchange.cookie != Exchange.FREE) {
      exchange.call = null;
      exchange.command = Command.FLUSH;
      exchange.cookie = Exchange.FREE;
      inUse.decrementAndGet();
    }
  }

  private Exchange slotFor(long cookie) {
    return slots[(int) cookie & (CAPACITY - 1)];
  }
}
