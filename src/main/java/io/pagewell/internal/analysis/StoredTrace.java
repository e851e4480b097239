package io.pagewell.internal.analysis;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.util.List;

/**
 * A trace's requests, kept so that they can be gone through again: a pipe cannot be read twice, and
 * a replay should not be timed with the parsing.
 */
public final class StoredTrace implements AutoCloseable {
  private static final int WORDS = 5;
  private static final List<Operation> OPERATIONS = List.of(Operation.values());

  // The first word: the operation and three flags, the volume, and the pages hit plus one.
  private static final int OPERATION_MASK = 0xf;
  private static final int DURABLE = 1 << 4;
  private static final int KEEP_ALLOCATED = 1 << 5;
  private static final int PAGE_ID = 1 << 6;
  private static final int VOLUME_SHIFT = 7;
  private static final int HITS_SHIFT = 32;

  private final LongStore words = new LongStore(Runtime.getRuntime().maxMemory() / 8);
  private long size;

  private StoredTrace() {}

  /** Reads a trace to its end. The caller closes both. */
  public static StoredTrace read(TraceReader trace) throws IOException {
    StoredTrace stored = new StoredTrace();
    try {
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        stored.add(event);
      }
      return stored;
    } catch (IOException | RuntimeException e) {
      stored.close();
      throw e;
    }
  }

  /** A reader from the first request on. It need not be closed. */
  public TraceReader reader() {
    long[] next = {0};
    return () -> next[0] < size ? get(next[0]++) : null;
  }

  private void add(TraceEvent event) throws IOException {
    long at = WORDS * size++;
    words.ensure(at + WORDS);
    words.set(
        at,
        OPERATIONS.indexOf(event.operation())
            | (event.isDurable() ? DURABLE : 0)
            | (event.keepsAllocated() ? KEEP_ALLOCATED : 0)
            | (event.hasPageId() ? PAGE_ID : 0)
            | (long) event.volume() << VOLUME_SHIFT
            | Math.min(event.pagesHit() + 1, Integer.MAX_VALUE) << HITS_SHIFT);
    words.set(at + 1, event.hasPageId() ? event.pageId() : event.offsetBytes());
    words.set(at + 2, event.lengthBytes());
    words.set(at + 3, event.timeNanos());
    words.set(at + 4, event.latencyNanos());
  }

  long size() {
    return size;
  }

  TraceEvent get(long index) {
    long at = WORDS * index;
    long first = words.get(at);
    Operation operation = OPERATIONS.get((int) first & OPERATION_MASK);
    int volume = (int) first >>> VOLUME_SHIFT;
    TraceEvent event =
        (first & PAGE_ID) != 0
            ? TraceEvent.ofPage(operation, words.get(at + 1)).withTimeNanos(words.get(at + 3))
            : TraceEvent.of(
                operation, volume, words.get(at + 1), words.get(at + 2), words.get(at + 3));
    return event
        .withOutcome((first >>> HITS_SHIFT) - 1, words.get(at + 4))
        .withDurable((first & DURABLE) != 0)
        .withKeepAllocated((first & KEEP_ALLOCATED) != 0);
  }

  @Override
  public void close() throws IOException {
    words.close();
  }
}
