package io.pagewell.internal.ssd;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Which clean copies the tier takes and keeps, and that none is ever stale. */
class CopiesTest {
  private final Rig rig = new Rig(Mode.WRITE_THROUGH);

  private boolean holds(long page) {
    return rig.tier.contents.find(page) >= 0;
  }

  /**
   * Reads each of some scattered pages twice, from this one on, until the tail has moved so far.
   */
  private void churn(long firstPage, long blocks) throws IOException {
    long end = rig.tier.contents.tail() + blocks;
    for (long i = 0; rig.tier.contents.tail() < end; i++) {
      long page = firstPage + i * 37 % 500;
      for (int reads = 0; reads < 2 && !holds(page); reads++) {
        rig.read(page);
      }
      rig.host.finishTransfers();
    }
  }

  @Test
  void onceItHasFilledAPageMustReturnToBeAdmitted() throws IOException {
    rig.open().read(1);
    assertThat(holds(1)).isTrue();
    churn(500, 1);
    rig.read(3);
    assertThat(holds(3)).isFalse();
    rig.read(3);
    assertThat(holds(3)).isTrue();
  }

  @Test
  void aStreamStaysOutHoweverOftenItIsRead() throws IOException {
    Rig large = new Rig(new SimulatedHost(1), Mode.WRITE_THROUGH, new Geometry(256, 32), 4096);
    large.open();
    ByteBuffer buffer = large.host.allocate(32);
    for (int pass = 0; pass < 3; pass++) {
      for (int page = 0; page < 4096; page += 32) {
        large.host.run(large.tier.read(page, buffer));
        large.host.finishTransfers();
      }
    }
    assertThat(large.tier.figures().usedBytes()).isEqualTo(1 << 20);
    large.read(2000);
    assertThat(large.tier.figures().usedBytes()).isEqualTo((1 << 20) + 4096);
  }

  @Test
  void aPageThatIsHitMovesForwardAndOneThatIsNotLeaves() throws IOException {
    rig.open().read(1);
    rig.read(3);
    rig.read(1);
    churn(500, 16);
    assertThat(List.of(holds(1), holds(3))).containsExactly(true, false);
    churn(500, rig.geometry.slots());
    assertThat(holds(1)).isFalse();
  }

  @ParameterizedTest
  @EnumSource
  void aCopyOnItsWayForwardIsDroppedIfItsPageIsWrittenMeanwhile(Mode mode) throws IOException {
    for (int seed = 0; seed < 20; seed++) {
      Rig racing = new Rig(new SimulatedHost(seed), mode, rig.geometry, 1024).open();
      racing.read(1);
      racing.read(1);
      // The read that leaves too little free starts the move.
      for (int page = 10; racing.tier.freeBlocks() >= 2 * 16; page += 2) {
        racing.host.finishTransfers();
        racing.read(page);
      }
      racing.write(1, 11);
      racing.host.finishTransfers();
      assertThat(racing.read(1)).isEqualTo(11);
    }
  }

  @Test
  void aWriteThatIsNotAdmittedStillKillsTheOldCopy() throws IOException {
    rig.open().commit(1, 11);
    rig.close(true);
    rig.dailyBytes = 0;
    rig.open().commit(1, 12);
    assertThat(holds(1)).isFalse();
    assertThat(rig.read(1)).isEqualTo(12);
    rig.cutPower();
    assertThat(rig.open().read(1)).isEqualTo(12);
  }

  @Test
  void aPowerCutAtAnyStepOfAWriteLeavesNoCopyThatDiffersFromTheStore() throws IOException {
    for (int seed = 0; seed < 200; seed++) {
      Rig cut = new Rig(new SimulatedHost(seed), Mode.WRITE_THROUGH, rig.geometry, 4).open();
      cut.commit(1, 11);
      cut.host.pass(1000);
      cut.host.start(cut.tier.write(1, Stamps.pages(12, 1)), failure -> {});
      for (int step = 0; step < seed % 16; step++) {
        cut.host.step();
      }
      cut.cutPower();
      assertThat(cut.open().read(1)).isEqualTo(cut.stored(1));
    }
  }

  @Test
  void theBudgetEndsCopiesForTheDayEvenThroughARestart() throws IOException {
    rig.dailyBytes = 20 * Stamps.PAGE;
    rig.open();
    for (int page = 0; page < 100; page += 2) {
      rig.read(page);
    }
    assertThat(rig.tier.figures().usedBytes()).isBetween(15L * 4096, 20L * 4096);
    rig.close(true);
    rig.open().read(200);
    assertThat(holds(200)).isFalse();

    rig.host.jump(TimeUnit.DAYS.toMillis(1));
    rig.host.pass(500);
    rig.read(200);
    assertThat(holds(200)).isTrue();
  }

  @Test
  void anIdleTierWritesNothing() throws IOException {
    rig.giveStoreChangeTime();
    rig.frontPages = 4;
    rig.open().write(1, 11);
    rig.host.pass(5000);
    long before = rig.ssd.writtenPages;
    rig.host.pass(60_000);
    assertThat(rig.ssd.writtenPages).isEqualTo(before);
  }

  @ParameterizedTest
  @EnumSource
  void aDamagedCopyIsFetchedAgainAndCounted(Mode mode) throws IOException {
    rig.mode = mode;
    rig.open().host.run(rig.tier.write(0, Stamps.pages(10, 4)));
    rig.drain();
    rig.host.pass(1000);
    rig.ssd.flipBit(rig.blockOf(1));
    rig.ssd.unreadable.set((int) rig.blockOf(2));

    ByteBuffer buffer = rig.host.allocate(4);
    for (int pass = 0; pass < 2; pass++) {
      rig.host.run(rig.tier.read(0, buffer));
      assertThat(buffer).isEqualTo(Stamps.pages(10, 4));
    }
    Figures figures = rig.tier.figures();
    assertThat(List.of(figures.checksumFailures(), figures.misses())).containsExactly(2L, 2L);
  }

  @Test
  void writeThroughGoesOnWithoutAFailedSsdAndVoidsItWhenItComesBack() throws IOException {
    rig.open().commit(1, 11);
    rig.host.pass(1000);
    rig.ssd.down = true;
    rig.commit(1, 12);
    assertThat(rig.read(1)).isEqualTo(12);
    assertThat(rig.host.warnings).singleElement().asString().contains("going on without it");

    rig.ssd.down = false;
    rig.host.pass(1000);
    rig.cutPower();
    assertThat(rig.open().read(1)).isEqualTo(12);
    assertThat(rig.tier.hits).isZero();
  }

  @Test
  void aStopSaysIfAFailedSsdCouldNotBeVoided() throws IOException {
    rig.open().commit(1, 11);
    rig.ssd.down = true;
    rig.write(1, 12);
    rig.close(true);
    assertThat(rig.host.warnings).last().asString().contains("pagewell ssd discard");
    assertThat(Stamps.of(rig.store.afterPowerCut()[1])).containsOnly(12);
  }

  @Test
  void aFailureOfADrainsSyncReachesTheNextFlushToo() throws IOException {
    rig.open().write(1, 11);
    rig.store.down = true;
    assertThatThrownBy(rig::drain).hasMessageContaining("simulated");
    rig.store.down = false;
    assertThatThrownBy(rig::drain).hasMessageContaining("simulated");
    assertThatThrownBy(rig::flush).hasMessageContaining("simulated");
    rig.flush();
  }

  @Test
  void aFailureOfTheTiersOwnSyncOfTheStoreReachesTheNextFlush() throws IOException {
    rig.open().write(1, 11);
    rig.store.down = true;
    rig.host.pass(3000);
    rig.store.down = false;
    assertThatThrownBy(rig::flush).hasMessageContaining("simulated");
    assertThat(rig.read(1)).isEqualTo(rig.stored(1));
    rig.commit(1, 11);
  }
}
