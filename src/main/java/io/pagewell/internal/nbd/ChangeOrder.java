package io.pagewell.internal.nbd;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Makes changes that overlap run in the order in which they arrived, on whatever connection.
 *
 * <p>The protocol does not ask for that. But a client that loses its connection sends its
 * unanswered writes again on a new one and then goes on, and an old copy must not land on top of
 * the newer data.
 *
 * <p>Only the latest change to each byte is indexed, since it ends after all the earlier ones. A
 * change adds three spans at most, and a span is taken over once, so the cost of a change is
 * logarithmic in the number that are pending.
 */
final class ChangeOrder {
  /** Spans that do not overlap, by their start. This object's lock guards all that is here. */
  private final NavigableMap<Long, Span> latest = new TreeMap<>();

  /** What one pending change holds, and what it waits for. */
  static final class Place {
    private final ClientRequest request;
    private @Nullable Span firstSpan;
    private int spansAwaited;

    private Place(ClientRequest request) {
      this.request = request;
    }

    private void add(Span span) {
      span.nextOfOwner = firstSpan;
      firstSpan = span;
    }
  }

  private static final class Span {
    /** Kept boxed, so that leaving allocates nothing. */
    final Long start;

    final Place owner;
    long end;
    @Nullable Span nextOfOwner;

    /** The change that has taken these bytes over in the index, and waits for the owner. */
    @Nullable Place successor;

    Span(long start, long end, Place owner) {
      this.start = start;
      this.end = end;
      this.owner = owner;
    }
  }

  /**
   * Puts a change in line. If the heap runs out, the order is as it was.
   *
   * @return whether it may start now; otherwise it is posted when it may
   */
  synchronized boolean enter(ClientRequest change) {
    if (change.lengthBytes == 0) {
      return true;
    }
    Place place = new Place(change);
    Span span = new Span(change.offsetBytes, change.offsetBytes + change.lengthBytes, place);
    List<Span> covered = isolate(span);
    latest.put(span.start, span);
    // Nothing allocates from here on.
    for (int i = 0; i < covered.size(); i++) {
      Span earlier = covered.get(i);
      earlier.successor = place;
      if (!earlier.start.equals(span.start)) {
        latest.remove(earlier.start);
      }
    }
    place.spansAwaited = covered.size();
    place.add(span);
    change.place = place;
    return covered.isEmpty();
  }

  /** Splits the spans that cross the ends of a new one, and returns those that lie within it. */
  private List<Span> isolate(Span span) {
    Map.Entry<Long, Span> last = latest.isEmpty() ? null : latest.lowerEntry(span.end);
    if (last == null || last.getValue().end <= span.start) {
      return List.of();
    }
    splitAt(span.start);
    splitAt(span.end);
    return new ArrayList<>(latest.subMap(span.start, span.end).values());
  }

  private void splitAt(long offsetBytes) {
    Map.Entry<Long, Span> before = latest.lowerEntry(offsetBytes);
    if (before != null && before.getValue().end > offsetBytes) {
      Span head = before.getValue();
      Span tail = new Span(offsetBytes, head.end, head.owner);
      latest.put(tail.start, tail);
      head.end = offsetBytes;
      head.owner.add(tail);
    }
  }

  /** Posts the changes that waited for this request alone. It allocates nothing. */
  void leave(ClientRequest request) {
    Place place = request.place;
    if (place == null) {
      return;
    }
    request.place = null;
    synchronized (this) {
      for (Span span = place.firstSpan; span != null; span = span.nextOfOwner) {
        Place successor = span.successor;
        if (successor == null) {
          latest.remove(span.start);
        } else if (--successor.spansAwaited == 0) {
          successor.request.post();
        }
      }
    }
  }
}
