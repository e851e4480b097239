package io.pagewell.internal.nbd;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.nbd.SharedMemory.Account;
import io.pagewell.internal.nbd.SharedMemory.Waiter;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class SharedMemoryTest {
  private final List<String> woken = new ArrayList<>();
  private final Account busy = new Account();
  private final Waiter greedy = waiter(busy, "greedy");
  private final Waiter other = waiter(new Account(), "other");
  private boolean several = true;
  private long nanos;
  private final SharedMemory memory = new SharedMemory(100, () -> several, () -> nanos);

  private Waiter waiter(Account account, String name) {
    return new Waiter(account, () -> woken.add(name));
  }

  private int takeAll(Waiter waiter) {
    int taken = 0;
    while (memory.tryTake(1, waiter)) {
      taken++;
    }
    return taken;
  }

  @Test
  void anExportAloneHasAllOfIt() {
    several = false;
    assertThat(takeAll(greedy)).isEqualTo(100);
  }

  @Test
  void oneOfSeveralLeavesAsMuchAsItTakesAndItsWaitHoldsUpNoOther() {
    assertThat(takeAll(greedy)).isEqualTo(50);
    assertThat(takeAll(other)).isEqualTo(25);
    assertThat(memory.isWantedFrom(other)).isFalse();
    assertThat(memory.isWantedFrom(waiter(busy, "its neighbour"))).isTrue();

    memory.give(1, other.account());
    assertThat(woken).containsExactly("greedy", "other");
  }

  @Test
  void aLargeFirstRequestIsNotStarvedBySmallOnes() {
    assertThat(memory.tryTake(10, greedy)).isTrue();
    assertThat(memory.tryTake(100, other)).isFalse();
    assertThat(memory.tryTake(1, greedy)).isFalse();
    memory.give(10, busy);

    assertThat(memory.tryTake(1, greedy)).isFalse();
    assertThat(memory.tryTake(100, other)).isTrue();
  }

  @Test
  void theLimitIsPassedOnlyBesideAStuckExportAndByOneRequest() {
    assertThat(memory.tryTake(100, greedy)).isTrue();
    nanos += SharedMemory.STUCK_NANOS;
    memory.give(1, busy);
    nanos += SharedMemory.STUCK_NANOS;
    assertThat(memory.tryTake(60, other)).isFalse();

    nanos++;
    assertThat(memory.tryTake(60, other)).isTrue();
    assertThat(memory.tryTake(1, other)).isFalse();
    assertThat(memory.tryTake(1, greedy)).isFalse();
    assertThat(memory.tryTake(60, waiter(new Account(), "third"))).isFalse();
  }
}
