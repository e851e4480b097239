package io.pagewell.internal.policy;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** Models of the policies that weigh a page by its uses. */
final class CountingModels {
  private CountingModels() {}

  static class AgedLfu extends Model {
    final Map<Long, Long> counts = new HashMap<>();
    private final double limit;

    AgedLfu(int capacity, double limit) {
      super(capacity);
      this.limit = limit;
    }

    @Override
    void hit(Long page) {
      counts.merge(page, 1L, Long::sum);
    }

    @Override
    Long evict(Long incoming) {
      return lowest(resident, page -> (double) counts.get(page));
    }

    @Override
    void admit(Long page) {
      counts.put(page, 1L);
    }

    @Override
    void accessed(boolean hit) {
      if (hit && resident.stream().mapToLong(counts::get).sum() > limit * resident.size()) {
        counts.replaceAll((page, count) -> (count + 1) / 2);
      }
    }
  }

  static final class Awrp extends AgedLfu {
    Awrp(int capacity) {
      super(capacity, Double.POSITIVE_INFINITY);
    }

    @Override
    Long evict(Long incoming) {
      return lowest(resident, page -> (double) counts.get(page) / (now - last.get(page)));
    }
  }

  static final class Fbr extends AgedLfu {
    private final int newPages;
    private final int oldPages;
    private final int maxCount;

    Fbr(int capacity, int newPercent, int oldPercent, int maxCount, double limit) {
      super(capacity, limit);
      this.oldPages = Math.max(1, capacity * oldPercent / 100);
      this.newPages = Math.min(capacity - oldPages, capacity * newPercent / 100);
      this.maxCount = maxCount;
    }

    @Override
    void hit(Long page) {
      if (resident.indexOf(page) < resident.size() - newPages) {
        super.hit(page);
      }
    }

    @Override
    Long evict(Long incoming) {
      return lowest(
          resident.subList(0, oldPages), page -> Math.min(counts.get(page), maxCount + 1.0));
    }
  }

  static final class Lrfu extends Model {
    private final Map<Long, List<Long>> uses = new HashMap<>();
    private final double lambda;

    Lrfu(int capacity, double lambda) {
      super(capacity);
      this.lambda = lambda;
    }

    @Override
    void hit(Long page) {
      uses.get(page).add(now);
    }

    @Override
    Long evict(Long incoming) {
      return Collections.min(resident, Comparator.comparingDouble(this::crf));
    }

    private double crf(Long page) {
      return uses.get(page).stream().mapToDouble(use -> Math.pow(2, lambda * (use - now))).sum();
    }

    @Override
    void admit(Long page) {
      uses.put(page, new ArrayList<>(List.of(now)));
    }
  }

  static final class LruK extends Model {
    /** The times of a page's references, from the latest. */
    private final Map<Long, List<Long>> history = new HashMap<>();

    private final int k;
    private final long correlated;
    private final long retained;

    LruK(int capacity, int k, long correlated, long retained) {
      super(capacity);
      this.k = k;
      this.correlated = correlated;
      this.retained = retained;
    }

    @Override
    void hit(Long page) {
      if (now - last.get(page) <= correlated) {
        history.get(page).remove(0);
      }
      history.get(page).add(0, now);
    }

    @Override
    Long evict(Long incoming) {
      List<Long> eligible = resident.stream().filter(p -> now - last.get(p) > correlated).toList();
      return eligible.isEmpty()
          ? resident.get(0)
          : lowest(eligible, p -> history.get(p).size() < k ? -1.0 : history.get(p).get(k - 1));
    }

    @Override
    void admit(Long page) {
      if (!history.containsKey(page) || now - last.get(page) > retained) {
        history.put(page, new ArrayList<>());
      }
      history.get(page).add(0, now);
    }

    @Override
    void forget(Long page) {
      history.remove(page);
    }
  }

  static final class MultiQueue extends Model {
    private final List<List<Long>> queues = new ArrayList<>();
    private final Map<Long, Long> counts = new HashMap<>();
    private final Map<Long, Long> expiry = new HashMap<>();
    private final List<Long> out = new ArrayList<>();
    private final Map<Long, Long> distances = new HashMap<>();
    private long lifetime;
    private long samples;

    MultiQueue(int capacity, int queueCount) {
      super(capacity);
      IntStream.range(0, queueCount).forEach(queue -> queues.add(new ArrayList<>()));
      lifetime = roundUp(capacity + 1);
    }

    @Override
    void hit(Long page) {
      observe(now - last.get(page));
      forget(page);
      admit(page);
    }

    @Override
    void miss(Long page) {
      if (out.remove(page)) {
        observe(now - last.get(page));
      } else {
        counts.remove(page);
      }
    }

    @Override
    Long evict(Long incoming) {
      Long victim = queues.stream().filter(queue -> !queue.isEmpty()).findFirst().get().remove(0);
      out.add(victim);
      if (out.size() > 4 * capacity) {
        out.remove(0);
      }
      return victim;
    }

    @Override
    void admit(Long page) {
      int log = Long.toBinaryString(counts.merge(page, 1L, Long::sum)).length() - 1;
      queues.get(Math.min(log, queues.size() - 1)).add(page);
      expiry.put(page, now + lifetime);
    }

    @Override
    void accessed(boolean hit) {
      for (int queue = 1; queue < queues.size(); queue++) {
        if (!queues.get(queue).isEmpty() && expiry.get(queues.get(queue).get(0)) < now) {
          Long page = queues.get(queue).remove(0);
          queues.get(queue - 1).add(page);
          expiry.put(page, now + lifetime);
        }
      }
    }

    @Override
    void forget(Long page) {
      queues.forEach(queue -> queue.remove(page));
    }

    private void observe(long distance) {
      if (distance > capacity) {
        if (distances.merge(roundUp(distance), 1L, Long::sum)
            > distances.getOrDefault(lifetime, 0L)) {
          lifetime = roundUp(distance);
        }
        if (++samples % capacity == 0) {
          distances.replaceAll((bucket, count) -> count / 2);
        }
      }
    }

    private static long roundUp(long distance) {
      return LongStream.iterate(1, n -> 2 * n).filter(n -> n >= distance).findFirst().getAsLong();
    }
  }
}
