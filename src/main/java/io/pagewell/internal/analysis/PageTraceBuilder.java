package io.pagewell.internal.analysis;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Turns requests into a {@link PageTrace} in one pass. A trim becomes a removal of each page in its
 * range that has been used since it was last trimmed, so all trims together add no more steps than
 * the other requests do.
 */
public final class PageTraceBuilder implements AutoCloseable {
  private static final int MIN_PAGE_BYTES = 512;
  private static final int MAX_PAGE_BYTES = 1 << 30;

  // A page's value in the map: two flags, above the position of its last access plus one.
  private static final long LAST_ACCESS = 0xffff_ffffL;
  private static final long MAY_BE_RESIDENT = 1L << 32;
  private static final long EVER_ACCESSED = 1L << 33;

  private final int pageBits;
  private final long heapBytesPerStore;
  private final LongStore steps;
  private final LargeMap pages;
  private final PageKeys keys;

  /** The pages that may be resident. Most traces have no trim, so the first one builds it. */
  private @Nullable OrderedPages trimmable;

  private long length;
  private long reads;
  private long writes;
  private long footprintPages;
  private boolean built;

  public PageTraceBuilder(int pageSizeBytes) throws IOException {
    this(pageSizeBytes, Runtime.getRuntime().maxMemory() / 24);
  }

  PageTraceBuilder(int pageSizeBytes, long heapBytesPerStore) throws IOException {
    checkPageSize(pageSizeBytes);
    this.pageBits = Integer.numberOfTrailingZeros(pageSizeBytes);
    this.keys = new PageKeys(pageBits);
    this.heapBytesPerStore = heapBytesPerStore;
    this.steps = new LongStore(heapBytesPerStore);
    this.pages = new LargeMap(heapBytesPerStore);
  }

  public static void checkPageSize(long bytes) {
    if (bytes < MIN_PAGE_BYTES || bytes > MAX_PAGE_BYTES || Long.bitCount(bytes) != 1) {
      throw new IllegalArgumentException(
          "a page cannot have " + bytes + " bytes; use a power of two from 512 to 1G");
    }
  }

  /** Reads a trace to its end. The caller closes both. */
  public static PageTrace read(TraceReader trace, int pageSizeBytes) throws IOException {
    try (PageTraceBuilder builder = new PageTraceBuilder(pageSizeBytes)) {
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        builder.add(event);
      }
      return builder.build();
    }
  }

  /** Adds a request. One that names a page is one page, whatever the page size. */
  public void add(TraceEvent event) throws IOException {
    if (!event.hasPageId()) {
      add(event.operation(), event.volume(), event.offsetBytes(), event.lengthBytes());
      return;
    }
    switch (event.operation()) {
      case READ -> addStep(Step.READ, event.pageId());
      case WRITE -> addStep(Step.WRITE, event.pageId());
      case PREFETCH -> addStep(Step.PREFETCH, event.pageId());
      case TRIM, ZERO -> remove(event.pageId(), event.pageId());
      case FLUSH -> {}
    }
  }

  /** Adds a request. Its range must lie within 0 and 2^63. */
  public void add(Operation operation, int volume, long offsetBytes, long lengthBytes)
      throws IOException {
    if (lengthBytes == 0) {
      return;
    }
    switch (operation) {
      case READ -> touch(Step.READ, volume, offsetBytes, lengthBytes);
      case WRITE -> touch(Step.WRITE, volume, offsetBytes, lengthBytes);
      case PREFETCH -> touch(Step.PREFETCH, volume, offsetBytes, lengthBytes);
      case TRIM, ZERO -> trim(volume, offsetBytes, lengthBytes);
      case FLUSH -> {}
    }
  }

  /** The steps so far. */
  long length() {
    return length;
  }

  /** The caller closes the trace. Closing this builder afterwards leaves it open. */
  public PageTrace build() throws IOException {
    pages.closeIndex();
    closeTrimmable();
    built = true;
    return new PageTrace(steps, pages, length, reads, writes, footprintPages);
  }

  private void touch(int kind, int volume, long offsetBytes, long lengthBytes) throws IOException {
    long first = offsetBytes >>> pageBits;
    long count = ((offsetBytes + lengthBytes - 1) >>> pageBits) - first + 1;
    checkRoomFor(count);
    for (long done = 0; done < count; ) {
      long base = keys.key(volume, first + done);
      long run = Math.min(count - done, keys.runFrom(first + done));
      for (long i = 0; i < run; i++) {
        addStep(kind, base + i);
      }
      done += run;
    }
  }

  private void trim(int volume, long offsetBytes, long lengthBytes) throws IOException {
    long first = (offsetBytes + (1L << pageBits) - 1) >>> pageBits;
    long end = (offsetBytes + lengthBytes) >>> pageBits;
    if (first < end) {
      keys.forRange(volume, first, end - 1, this::remove);
    }
  }

  private void remove(long firstPage, long lastPage) throws IOException {
    trimmable().removeRange(firstPage, lastPage, page -> addStep(Step.REMOVE, page));
  }

  /** Adds one step on a page, named as {@link PageTrace#page} names it. */
  void addStep(int kind, long page) throws IOException {
    checkRoomFor(1);
    int pageNumber = pages.entry(page);
    long state = pages.value(pageNumber);
    if (kind == Step.REMOVE) {
      state &= EVER_ACCESSED;
    } else {
      if (trimmable != null && (state & MAY_BE_RESIDENT) == 0) {
        trimmable.add(page);
      }
      state = MAY_BE_RESIDENT | (Step.isAccess(kind) ? access(kind, state) : state);
    }
    pages.setValue(pageNumber, state);
    steps.ensure(length + 1);
    steps.set(length++, Step.of(kind, pageNumber));
  }

  /** Counts an access, links the page's previous one to it, and returns the page's new state. */
  private long access(int kind, long state) {
    long previous = (state & LAST_ACCESS) - 1;
    if (previous >= 0) {
      steps.set(previous, Step.withNextUse(steps.get(previous), length));
    }
    footprintPages += (state & EVER_ACCESSED) == 0 ? 1 : 0;
    reads += kind == Step.READ ? 1 : 0;
    writes += kind == Step.WRITE ? 1 : 0;
    return EVER_ACCESSED | (length + 1);
  }

  private void checkRoomFor(long count) throws IOException {
    if (count > Step.NEVER - length) {
      throw new IOException(
          "the trace has over " + Step.NEVER + " page accesses; use a part, or larger pages");
    }
  }

  private OrderedPages trimmable() throws IOException {
    if (trimmable == null) {
      trimmable = new OrderedPages(heapBytesPerStore);
      for (int pageNumber = 0; pageNumber < pages.size(); pageNumber++) {
        trimmable.add(pages.key(pageNumber));
      }
    }
    return trimmable;
  }

  private void closeTrimmable() throws IOException {
    if (trimmable != null) {
      trimmable.close();
    }
  }

  @Override
  public void close() throws IOException {
    if (!built) {
      try (steps;
          pages) {
        closeTrimmable();
      }
    }
  }
}
