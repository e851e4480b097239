package io.pagewell.internal.policy;

import io.pagewell.internal.policy.published.FrequencySketch;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** Models of the policies that move pages between queues. */
final class QueueModels {
  private QueueModels() {}

  static final class Sieve extends Model {
    private final List<Long> queue = new ArrayList<>();
    private final Set<Long> visited = new HashSet<>();
    private int hand;

    Sieve(int capacity) {
      super(capacity);
    }

    @Override
    void hit(Long page) {
      visited.add(page);
    }

    @Override
    Long evict(Long incoming) {
      while (visited.remove(queue.get(hand))) {
        hand = (hand + 1) % queue.size();
      }
      Long victim = queue.get(hand);
      forget(victim);
      return victim;
    }

    @Override
    void admit(Long page) {
      queue.add(page);
    }

    @Override
    void forget(Long page) {
      hand -= queue.indexOf(page) < hand ? 1 : 0;
      queue.remove(page);
      visited.remove(page);
      hand = hand == queue.size() ? 0 : hand;
    }
  }

  /** It borrows the real sketch, which {@code FrequencySketchTest} checks. */
  static final class WindowTinyLfu extends Model {
    private final List<Long> window = new ArrayList<>();
    private final List<Long> probation = new ArrayList<>();
    private final List<Long> safe = new ArrayList<>();
    private final FrequencySketch sketch;
    private final int windowPages;

    WindowTinyLfu(int capacity, int windowPercent) {
      super(capacity);
      sketch = new FrequencySketch(capacity);
      windowPages = Math.max(1, capacity * windowPercent / 100);
    }

    @Override
    void hit(Long page) {
      sketch.add(page);
      probation.remove(page);
      moveToEnd(window.contains(page) ? window : safe, page);
      if (safe.size() > (capacity - windowPages) * 80 / 100) {
        probation.add(safe.remove(0));
      }
    }

    @Override
    void miss(Long page) {
      sketch.add(page);
    }

    @Override
    Long evict(Long incoming) {
      Long candidate = window.remove(0);
      probation.add(candidate);
      Long rival = probation.get(0);
      Long victim = sketch.estimate(candidate) > sketch.estimate(rival) ? rival : candidate;
      forget(victim);
      return victim;
    }

    @Override
    void admit(Long page) {
      window.add(page);
      if (window.size() > windowPages) {
        probation.add(window.remove(0));
      }
    }

    @Override
    void forget(Long page) {
      Stream.of(window, probation, safe).forEach(queue -> queue.remove(page));
    }
  }

  static final class ClockPro extends Model {
    /** Hot pages and pages in their test period, from the hot hand. */
    private final List<Long> clock = new ArrayList<>();

    private final Set<Long> hot = new HashSet<>();
    private final List<Long> cold = new ArrayList<>();
    private final List<Long> ghosts = new ArrayList<>();
    private final Set<Long> referenced = new HashSet<>();
    private final int minCold;
    private int coldTarget;
    private boolean inTest;
    private boolean wasFull;

    ClockPro(int capacity) {
      super(capacity);
      minCold = Math.max(1, capacity / 100);
      coldTarget = minCold;
    }

    @Override
    void hit(Long page) {
      referenced.add(page);
    }

    @Override
    void miss(Long page) {
      inTest = ghosts.remove(page);
      clock.remove(page);
      wasFull = resident.size() == capacity;
    }

    @Override
    Long evict(Long incoming) {
      while (referenced.remove(cold.get(0))) {
        Long page = cold.remove(0);
        if (clock.contains(page)) {
          passTest(page);
        } else {
          startTest(page);
        }
      }
      if (clock.contains(cold.get(0))) {
        ghosts.add(cold.get(0));
      }
      return cold.remove(0);
    }

    @Override
    void admit(Long page) {
      if (inTest) {
        passTest(page);
      } else if (!wasFull && hot.size() < capacity - coldTarget) {
        hot.add(page);
        clock.add(page);
      } else {
        startTest(page);
      }
      if (ghosts.size() > capacity) {
        endTest(ghosts.get(0));
      }
    }

    @Override
    void forget(Long page) {
      Stream.of(clock, hot, cold, referenced).forEach(pages -> pages.remove(page));
      moveHotHand();
    }

    private void startTest(Long page) {
      cold.add(page);
      if (!hot.isEmpty()) {
        clock.add(page);
      }
    }

    private void passTest(Long page) {
      hot.add(page);
      moveToEnd(clock, page);
      coldTarget = Math.max(minCold, Math.min(capacity - minCold, coldTarget + 1));
      while (hot.size() > capacity - coldTarget) {
        Long oldest = clock.remove(0);
        if (referenced.remove(oldest)) {
          clock.add(oldest);
        } else {
          hot.remove(oldest);
          cold.add(oldest);
        }
        moveHotHand();
      }
    }

    private void moveHotHand() {
      while (!clock.isEmpty() && !hot.contains(clock.get(0))) {
        endTest(clock.get(0));
      }
    }

    private void endTest(Long page) {
      clock.remove(page);
      ghosts.remove(page);
      coldTarget = Math.max(minCold, coldTarget - 1);
    }
  }

  static final class Frd extends Model {
    private final List<Long> stack = new ArrayList<>();
    private final Set<Long> inStack = new HashSet<>();
    private final List<Long> filter = new ArrayList<>();
    private final List<Long> ghosts = new ArrayList<>();

    Frd(int capacity) {
      super(capacity);
    }

    @Override
    void hit(Long page) {
      moveToEnd(stack, page);
      if (filter.contains(page)) {
        moveToEnd(filter, page);
      }
    }

    @Override
    Long evict(Long incoming) {
      if (stack.contains(incoming)) {
        inStack.remove(stack.get(0));
        return stack.remove(0);
      }
      if (stack.contains(filter.get(0))) {
        ghosts.add(filter.get(0));
      }
      return filter.remove(0);
    }

    @Override
    void admit(Long page) {
      boolean hasRoom = inStack.size() < 9 * capacity / 10;
      if (ghosts.remove(page) && !hasRoom) {
        inStack.remove(stack.get(0));
        filter.add(stack.remove(0));
        hasRoom = true;
      }
      (hasRoom ? inStack : filter).add(page);
      moveToEnd(stack, page);
    }

    @Override
    void accessed(boolean hit) {
      while (!stack.isEmpty() && !inStack.contains(stack.get(0))) {
        ghosts.remove(stack.remove(0));
      }
      if (ghosts.size() > 2 * capacity) {
        stack.remove(ghosts.remove(0));
      }
    }

    @Override
    void forget(Long page) {
      Stream.of(stack, inStack, filter).forEach(pages -> pages.remove(page));
      accessed(false);
    }
  }
}
