package io.pagewell.faults;

import static io.pagewell.testing.Data.PAGE;

import io.pagewell.CacheBuilder;
import io.pagewell.CachePool;
import io.pagewell.Caches;
import io.pagewell.testing.Task;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Carries out one plan: several threads, a tiny cache, simulated disks; and then the checks. */
public final class Trial {
  private Trial() {}

  /** Returns how much of each thing the plan has exercised. It needs a {@link StarvingLoader}. */
  public static Map<String, Long> run(long seed) {
    Plan plan = Plan.of(seed);
    try (CachePool pool = plan.disks() == 0 ? null : builder(plan).openPool()) {
      List<Tenant> tenants = new ArrayList<>();
      for (int i = 0; i < Math.max(1, plan.disks()); i++) {
        Plan own = i == 0 ? plan : plan.forHealthyDisk(i);
        CacheBuilder builder = builder(own);
        if (pool != null) {
          builder.pool(pool).reserveBytes(i == 1 ? (long) plan.reservePages() * PAGE : 0);
        }
        tenants.add(new Tenant(own, builder, i > 0 && plan.hasDeviceFaults()));
        // Its visitors reserve nothing.
        builder.reserveBytes(0);
      }
      return run(plan, tenants);
    } catch (Exception | Error e) {
      String again = "mvn test -Dtest=CrashTest -Dpagewell.seed=" + seed;
      throw new AssertionError("%s%n%s%nTo try it again: %s".formatted(e, plan, again), e);
    }
  }

  private static CacheBuilder builder(Plan plan) {
    return Caches.withSpareFrames(plan.capacityPages(), plan.spareFrames())
        .mode(plan.mode())
        .policy(plan.policy())
        .dirtyLimitBytes((long) plan.dirtyLimitPages() * PAGE)
        .dirtyAge(Duration.ofMillis(10))
        .readAhead(plan.readAhead())
        .sequentialCutoffBytes((long) plan.cutoffPages() * PAGE)
        .advice(plan.steered());
  }

  private static Map<String, Long> run(Plan plan, List<Tenant> tenants) throws Exception {
    long refusedThreads = Shortages.refusedThreads();
    long refusedAllocations = Shortages.refusedAllocations();
    Map<String, Long> covered = new HashMap<>();
    try {
      Shortages.set(plan.threadFailureRate(), plan.allocationFailureRate());
      int count = tenants.size();
      Task.runAll(plan.threads() * count, i -> tenants.get(i % count).work(i / count));
      // The heap comes back, but the last flush must do without threads too.
      Shortages.set(plan.threadFailureRate(), 0);
      // The failing disk comes last, so that the others close while it is still at its worst.
      for (int i = count - 1; i >= 0; i--) {
        tenants.get(i).finish().forEach((what, more) -> covered.merge(what, more, Long::sum));
      }
    } finally {
      Shortages.set(0, 0);
    }
    covered.put("refused threads", Shortages.refusedThreads() - refusedThreads);
    covered.put("refused allocations", Shortages.refusedAllocations() - refusedAllocations);
    return covered;
  }
}
