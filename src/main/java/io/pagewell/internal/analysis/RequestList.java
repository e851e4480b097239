package io.pagewell.internal.analysis;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.util.List;

/** What a {@link PageTrace} forgets: which of its steps make up each request, and when it came. */
public final class RequestList implements AutoCloseable {
  private static final int WORDS = 2;
  private static final List<Operation> OPERATIONS = List.of(Operation.values());

  // The first word holds the operation, three flags, the volume and the steps; the second the time.
  private static final int OPERATION_MASK = 0x7;
  private static final int DURABLE = 1 << 3;
  private static final int STARTS_INSIDE = 1 << 4;
  private static final int ENDS_INSIDE = 1 << 5;
  private static final int VOLUME_SHIFT = 6;
  private static final int STEPS_SHIFT = 32;

  /**
   * One request.
   *
   * @param steps how many steps of the page trace belong to it
   * @param startsInsidePage whether it leaves out the start of its first page
   * @param endsInsidePage whether it leaves out the end of its last page
   */
  public record Request(
      Operation operation,
      int volume,
      long steps,
      long timeNanos,
      boolean durable,
      boolean startsInsidePage,
      boolean endsInsidePage) {}

  private final LongStore words = new LongStore(Runtime.getRuntime().maxMemory() / 24);
  private final int pageSizeBytes;
  private long size;

  RequestList(int pageSizeBytes) {
    this.pageSizeBytes = pageSizeBytes;
  }

  void add(TraceEvent event, long steps) throws IOException {
    long insideMask = event.hasPageId() ? 0 : pageSizeBytes - 1;
    long at = WORDS * size++;
    words.ensure(at + WORDS);
    words.set(
        at,
        OPERATIONS.indexOf(event.operation())
            | (event.isDurable() ? DURABLE : 0)
            | ((event.offsetBytes() & insideMask) != 0 ? STARTS_INSIDE : 0)
            | (((event.offsetBytes() + event.lengthBytes()) & insideMask) != 0 ? ENDS_INSIDE : 0)
            | Integer.toUnsignedLong(event.hasPageId() ? 0 : event.volume() << VOLUME_SHIFT)
            | steps << STEPS_SHIFT);
    words.set(at + 1, event.timeNanos());
  }

  /** The number of requests, of every kind. */
  public long size() {
    return size;
  }

  public Request get(long index) {
    long first = words.get(WORDS * index);
    return new Request(
        OPERATIONS.get((int) first & OPERATION_MASK),
        (int) first >>> VOLUME_SHIFT,
        first >>> STEPS_SHIFT,
        words.get(WORDS * index + 1),
        (first & DURABLE) != 0,
        (first & STARTS_INSIDE) != 0,
        (first & ENDS_INSIDE) != 0);
  }

  @Override
  public void close() throws IOException {
    words.close();
  }
}
