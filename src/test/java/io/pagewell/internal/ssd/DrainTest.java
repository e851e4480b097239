package io.pagewell.internal.ssd;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.io.Erasure;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** How changes get from the log to the store, and what happens while they cannot. */
class DrainTest {
  private final Rig rig = new Rig(Mode.WRITE_BACK);

  @ParameterizedTest
  @EnumSource
  void erasuresAreOrderedLikeWrites(Mode mode) throws IOException {
    rig.mode = mode;
    rig.putInStore(3, 30);
    rig.open().write(1, 11);
    rig.write(2, 21);
    rig.erase(Erasure.ZERO, 0, 4);
    rig.write(2, 22);
    rig.flush();
    assertThat(List.of(rig.read(1), rig.read(2), rig.read(3))).containsExactly(0, 22, 0);
    rig.cutPower();

    assertThat(List.of(rig.open().read(1), rig.read(2), rig.read(3))).containsExactly(0, 22, 0);
    rig.drain();
    assertThat(rig.storedRange(4)).containsExactly(0, 0, 22, 0);
  }

  @Test
  void orderedGivesTheStoreEachEpochsOwnVersionAndSavesItsMarkBetweenThem() throws IOException {
    rig.mode = Mode.ORDERED;
    rig.open().store.down = true;
    List<Long> positions = new ArrayList<>();
    for (int stamp = 1; stamp <= 5; stamp++) {
      rig.commit(0, stamp);
      positions.add(rig.tier.contents.positionOf(0));
    }
    rig.host.finishTransfers();
    rig.store.down = false;

    List<Integer> seen = new ArrayList<>(List.of(0));
    while (rig.tier.contents.isAhead()) {
      rig.host.step();
      if (rig.stored(0) != seen.get(seen.size() - 1)) {
        seen.add(rig.stored(0));
        long epochBefore = rig.stored(0) > 1 ? positions.get(rig.stored(0) - 2) : -1;
        assertThat(savedMark()).isGreaterThan(epochBefore);
      }
    }
    assertThat(seen).containsExactly(0, 1, 2, 3, 4, 5);
  }

  private long savedMark() throws IOException {
    byte[][] left = rig.ssd.afterPowerCut();
    ByteBuffer blocks = rig.host.allocate(Geometry.SUPERBLOCKS);
    for (int block = 0; block < Geometry.SUPERBLOCKS; block++) {
      blocks.put(block * Stamps.PAGE, left[block]);
    }
    return Superblock.newest(blocks, Path.of("tier")).mark;
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDERED", "WRITE_BACK"})
  void theStoreGetsAWriteOnlyAfterTheLogHasSyncedIt(Mode mode) throws IOException {
    rig.mode = mode;
    rig.open().write(0, 1);
    rig.host.start(rig.tier.drain(), failure -> {});
    while (rig.tier.log.synced() < rig.tier.log.head()) {
      assertThat(rig.store.afterPowerCut()[0]).isEqualTo(Stamps.ZEROES);
      rig.host.step();
    }
    rig.host.finishTransfers();
    assertThat(rig.stored(0)).isOne();
  }

  @Test
  void writeBackSendsAPageThatWasWrittenOftenOnce() throws IOException {
    rig.open();
    for (int stamp = 1; stamp <= 10; stamp++) {
      rig.commit(0, stamp);
    }
    rig.host.pass(4000);
    assertThat(rig.tier.figures().lagMillis()).isEqualTo(4000);
    rig.host.pass(1500);
    assertThat(rig.stored(0)).isEqualTo(10);
    assertThat(rig.store.writtenPages).isOne();
    assertThat(rig.tier.figures().dirtyBytes()).isZero();
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDERED", "WRITE_BACK"})
  void inAnOutageCommitsPushCopiesOutUntilTheLogIsFullAndNothingDirtyIsLost(Mode mode)
      throws IOException {
    rig.mode = mode;
    rig.open();
    for (int page = 500; page < 580; page += 2) {
      rig.read(page);
    }
    rig.store.down = true;
    int commits = commitUntilRefused("is full, and cannot drain: simulated");

    assertThat(commits).isGreaterThanOrEqualTo((rig.geometry.slots() - 16) / 2);
    assertThat(rig.store.writtenPages).isZero();
    rig.cutPower();
    rig.store.down = false;
    rig.open().commit(commits, commits + 1);
    rig.close(true);
    for (int page = 0; page <= commits; page++) {
      assertThat(rig.stored(page)).isEqualTo(page + 1);
    }
  }

  private int commitUntilRefused(String complaint) {
    for (int page = 0; ; page++) {
      try {
        rig.commit(page, page + 1);
      } catch (IOException e) {
        assertThat(e).hasMessageContaining(complaint);
        return page;
      }
    }
  }

  @Test
  void theLagCanBeBoundedInBytes() throws IOException {
    rig.maxLagBytes = 5 * Stamps.PAGE;
    rig.open();
    for (int page = 0; page < 100; page++) {
      rig.commit(page, 1);
      assertThat(rig.tier.figures().dirtyBytes()).isLessThanOrEqualTo(rig.maxLagBytes);
    }
    rig.drain();
    rig.store.down = true;
    assertThat(commitUntilRefused("bound on the lag")).isEqualTo(5);
  }

  @Test
  void theLagCanBeBoundedInSecondsThroughARestart() throws IOException {
    rig.maxLagMillis = 2000;
    rig.open().commit(0, 1);
    rig.host.pass(1500);
    assertThat(rig.stored(0)).isOne();

    rig.store.down = true;
    rig.commit(0, 2);
    rig.host.pass(1500);
    rig.commit(0, 3);
    rig.host.pass(500);
    assertThat(commitUntilRefused("bound on the lag")).isZero();
    rig.kill();
    rig.store.down = false;
    assertThat(rig.open().tier.figures().lagMillis()).isGreaterThanOrEqualTo(2000);
  }

  @Test
  void aStopThatCannotDrainSaysWhereTheDataIs() throws IOException {
    rig.open().commit(0, 1);
    rig.store.down = true;
    assertThatThrownBy(() -> rig.close(true)).hasMessageContaining("4096 bytes are still in tier");
    rig.store.down = false;
    rig.opener().drain(Opener.Consent.NONE);
    assertThat(rig.stored(0)).isOne();
  }

  @Test
  void aLongDrainTellsOfItsProgress() throws IOException {
    rig.open().host.run(rig.tier.write(0, Stamps.pages(1, 20)));
    rig.host.tickRate = 0.8;
    rig.close(true);
    assertThat(rig.host.news)
        .isNotEmpty()
        .allMatch(line -> line.matches("draining tier: .* MiB left"));
  }

  @Test
  void writeBackDrainsPastADamagedPageWhichFailsUntilItIsWrittenAnew() throws IOException {
    rig.putInStore(1, 10);
    rig.open().commit(1, 11);
    rig.ssd.flipBit(rig.blockOf(1));
    for (int i = 0; i < 200; i++) {
      rig.commit(2, i);
    }
    assertThatThrownBy(() -> rig.close(true)).hasMessageContaining("4096+4096");
    assertThat(rig.stored(2)).isEqualTo(199);

    assertThatThrownBy(() -> rig.open().read(1)).hasMessageContaining("is damaged");
    rig.commit(1, 12);
    rig.close(true);
    assertThat(rig.open().read(1)).isEqualTo(12);
  }

  @Test
  void aBadSectorInADirtyPageCountsAsDamageOnlyIfItLasts() throws IOException {
    rig.open().host.run(rig.tier.write(0, Stamps.pages(1, 3)));
    rig.ssd.unreadable.set((int) rig.blockOf(1));
    assertThatThrownBy(rig::drain).hasMessageContaining("still in tier");
    assertThat(rig.tier.contents.lostPages).isEmpty();
    rig.host.pass(10_000);
    assertThat(rig.tier.contents.lostPages).containsExactly(1L);
    assertThat(rig.storedRange(3)).containsExactly(1, 0, 3);
  }

  @Test
  void orderedStopsAtADamagedPageUntilTheLossIsAccepted() throws IOException {
    rig.mode = Mode.ORDERED;
    rig.open().store.down = true;
    rig.commit(0, 1);
    rig.commit(1, 2);
    rig.commit(2, 3);
    rig.ssd.flipBit(rig.blockOf(1));
    rig.host.finishTransfers();
    rig.store.down = false;
    assertThatThrownBy(() -> rig.close(true)).hasMessageContaining("--accept-loss");
    assertThat(rig.storedRange(3)).containsExactly(1, 0, 0);

    Backlog lost = rig.opener().drain(new Opener.Consent(false, true)).lost();
    assertThat(lost.spans()).containsExactly(new Backlog.Span(4096, 4096));
    assertThat(rig.storedRange(3)).containsExactly(1, 0, 3);
  }

  @Test
  void aFailedSsdNamesExactlyWhatTheStoreLacks() throws IOException {
    rig.open().commit(9, 1);
    rig.drain();
    rig.host.run(rig.tier.write(1, Stamps.pages(1, 2)));
    rig.erase(Erasure.ZERO, 5, 7);
    rig.ssd.down = true;

    assertThatThrownBy(rig::flush).hasMessageContaining("has failed");
    assertThatThrownBy(() -> rig.write(0, 1)).hasMessageContaining("has failed");
    assertThatThrownBy(() -> rig.read(1)).hasMessageContaining("unreadable");
    assertThat(rig.read(9)).isOne();
    String loss = "lacks 16384 bytes (offset+length: 4096+8192 20480+8192)";
    assertThat(rig.host.warnings.get(0)).endsWith(loss);
    assertThatThrownBy(() -> rig.close(true)).hasMessageEndingWith(loss);
  }

  @Test
  void blockStatusSeesTheLog() throws IOException {
    BlockStatus.StoreMap sparse = (offset, max) -> new Extent(max, true);
    BlockStatus.StoreMap full = (offset, max) -> new Extent(max, false);
    rig.open().host.run(rig.tier.write(3, Stamps.pages(1, 2)));
    rig.erase(Erasure.ZERO, 100, 110);
    rig.write(105, 1);

    assertThat(extentAt(sparse, 100)).isEqualTo(new Extent(3 * 4096 - 100, true));
    assertThat(extentAt(sparse, 3 * 4096 + 1)).isEqualTo(new Extent(2 * 4096 - 1, false));
    assertThat(extentAt(full, 100 * 4096)).isEqualTo(new Extent(5 * 4096, true));
    assertThat(extentAt(full, 105 * 4096)).isEqualTo(new Extent(4096, false));
  }

  @Test
  void blockStatusDoesNotMissAPageThatIsDrainedMeanwhile() throws IOException {
    rig.open().write(0, 1);
    BlockStatus.StoreMap slow =
        (offset, max) -> {
          boolean hole = rig.stored(0) == 0;
          rig.drain();
          return new Extent(4096, hole);
        };
    assertThat(extentAt(slow, 0).hole()).isFalse();
  }

  private Extent extentAt(BlockStatus.StoreMap store, long offsetBytes) throws IOException {
    return BlockStatus.extentAt(rig.tier, store, offsetBytes, rig.store.sizeBytes() - offsetBytes);
  }

  @ParameterizedTest
  @EnumSource
  void aCrashAtAnyStepOfAChangeOfSizeLeavesAStoreThatTheTierKnows(Mode mode) throws IOException {
    for (int steps = 0, resizes = 0; resizes < 2; steps++) {
      Rig small = new Rig(new SimulatedHost(steps), mode, rig.geometry, 10);
      small.giveStoreChangeTime();
      small.frontPages = 16;
      small.open().commit(1, 11);
      small.commit(8, 88);
      small.host.dieAfter(steps);
      try {
        for (resizes = 0; resizes < 2; resizes++) {
          new Resize(small.tier, (resizes == 0 ? 5 : 20) * Stamps.PAGE).run();
        }
      } catch (SimulatedHost.Death e) {
        assertThat(resizes).isLessThan(2);
      }
      small.cutPower();

      assertThat(small.open().read(1)).isEqualTo(11);
      long pages = small.store.sizeBytes() / Stamps.PAGE;
      assertThat(pages == 5 ? 0 : small.read(8)).isEqualTo(pages == 10 ? 88 : 0);
      assertThat(small.host.warnings).isEmpty();
    }
  }
}
