package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.LongStream;

/**
 * The parts of the disk whose newest content is in the tier alone.
 *
 * @param spans in order, and none touches the next
 */
public record Backlog(List<Span> spans) {
  private static final int MAX_SPANS_IN_MESSAGE = 100;

  /** A stretch of the disk. */
  public record Span(long offsetBytes, long lengthBytes) {
    long endBytes() {
      return offsetBytes + lengthBytes;
    }

    @Override
    public String toString() {
      return offsetBytes + "+" + lengthBytes;
    }
  }

  static Backlog of(Contents contents) {
    Slots slots = contents.slots;
    List<Span> parts = new ArrayList<>();
    LongStream written =
        LongStream.range(Math.max(contents.mark(), contents.tail()), contents.end())
            .filter(contents::isDirty)
            .map(slots::page);
    LongStream.concat(written, contents.lostPages.stream().mapToLong(Long::longValue))
        .sorted()
        .forEachOrdered(page -> extend(parts, new Span(Pages.start(page), Pages.BYTES)));
    for (Ranges.Range range : contents.erasures.all()) {
      long pages = range.endPage() - range.firstPage();
      parts.add(new Span(Pages.start(range.firstPage()), Pages.start(pages)));
    }
    parts.sort(Comparator.comparingLong(Span::offsetBytes));
    List<Span> spans = new ArrayList<>();
    parts.forEach(part -> extend(spans, part));
    return new Backlog(spans);
  }

  /** The pages must come in order. */
  static Backlog ofPages(Iterable<Long> pages) {
    List<Span> spans = new ArrayList<>();
    pages.forEach(page -> extend(spans, new Span(Pages.start(page), Pages.BYTES)));
    return new Backlog(spans);
  }

  private static void extend(List<Span> spans, Span next) {
    Span last = spans.isEmpty() ? null : spans.get(spans.size() - 1);
    if (last == null || next.offsetBytes > last.endBytes()) {
      spans.add(next);
    } else if (next.endBytes() > last.endBytes()) {
      spans.set(spans.size() - 1, new Span(last.offsetBytes, next.endBytes() - last.offsetBytes));
    }
  }

  public long bytes() {
    return spans.stream().mapToLong(Span::lengthBytes).sum();
  }

  /** What it means if the tier is gone for good. */
  String describeLoss(Mode mode) {
    if (spans.isEmpty()) {
      return "The store has everything that the tier had taken";
    }
    String state =
        mode == Mode.ORDERED
            ? "is as an earlier power cut could have left it"
            : "is a mixture of old and new data";
    return "Unless the tier can be opened again, the store " + state + ", and lacks " + this;
  }

  @Override
  public String toString() {
    int more = spans.size() - MAX_SPANS_IN_MESSAGE;
    return spans.stream()
        .limit(MAX_SPANS_IN_MESSAGE)
        .map(Span::toString)
        .collect(
            Collectors.joining(
                " ",
                bytes() + " bytes (offset+length: ",
                more > 0 ? " and " + more + " more ranges up to byte " + endBytes() + ")" : ")"));
  }

  long endBytes() {
    return spans.get(spans.size() - 1).endBytes();
  }
}
