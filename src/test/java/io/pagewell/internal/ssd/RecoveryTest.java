package io.pagewell.internal.ssd;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.internal.engine.io.Erasure;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What recovery makes of a log that is torn, damaged or misleading. */
class RecoveryTest {
  private final Rig rig = new Rig(Mode.WRITE_BACK);

  @Test
  void aTornTailIsCutWithAllThatFollowsIt() throws IOException {
    rig.open().commit(1, 11);
    rig.write(1, 12);
    long torn = rig.blockOf(1);
    rig.write(2, 22);
    rig.kill();
    rig.ssd.flipBit(torn);

    rig.open();
    assertThat(List.of(rig.read(1), rig.read(2))).containsExactly(11, 0);
    assertThat(rig.host.warnings).isEmpty();
  }

  @Test
  void aBadPageThatALaterRecordCallsSyncedIsDamageAndNoTornTail() throws IOException {
    rig.open().commit(1, 11);
    rig.commit(1, 12);
    long damaged = rig.blockOf(1);
    rig.commit(2, 22);
    rig.kill();
    rig.ssd.flipBit(damaged);

    assertThat(rig.open().read(2)).isEqualTo(22);
    assertThatThrownBy(() -> rig.read(1)).hasMessageContaining("byte 4096 is damaged");
  }

  @Test
  void theLastCommitIsKnownToBeSyncedWithinASecond() throws IOException {
    rig.open().commit(1, 11);
    long damaged = rig.blockOf(1);
    rig.host.pass(1000);
    rig.cutPower();
    rig.ssd.flipBit(damaged);

    assertThatThrownBy(() -> rig.open().read(1)).hasMessageContaining("is damaged");
  }

  @Test
  void aLostHeaderOfDirtyDataIsRefusedUntilTheLossIsAccepted() throws IOException {
    rig.open().commit(1, 11);
    long header = rig.blockOf(1) - 1;
    rig.commit(2, 22);
    rig.kill();
    rig.ssd.flipBit(header);

    assertThatThrownBy(rig::open).hasMessageContaining("--accept-loss");
    assertThat(rig.opener().drain(new Opener.Consent(false, true)).lostRecords()).isTrue();
    assertThat(rig.storedRange(3)).containsExactly(0, 0, 22);
    assertThat(rig.open().read(2)).isEqualTo(22);
  }

  @Test
  void anUnreadableHeaderIsNotTakenForTheEndOfTheLog() throws IOException {
    rig.open().commit(1, 11);
    long header = rig.blockOf(1) - 1;
    rig.kill();
    rig.ssd.unreadable.set((int) header);

    assertThatThrownBy(rig::open).hasMessageContaining("damaged where it holds dirty data");
    rig.ssd.unreadable.clear();
    assertThat(rig.open().read(1)).isEqualTo(11);
  }

  @Test
  void aSummaryAndTheHeadersStandInForEachOther() throws IOException {
    rig.open();
    for (int page = 0; page < 20; page++) {
      rig.commit(page, 100 + page);
    }
    rig.close(false);
    rig.ssd.flipBit(rig.geometry.blockOf(2));
    rig.ssd.flipBit(rig.geometry.summaryOf(16));

    rig.open();
    for (int page = 0; page < 20; page++) {
      assertThat(rig.read(page)).isEqualTo(100 + page);
    }
    assertThat(rig.tier.hits).isEqualTo(20);
  }

  @Test
  void aLostRecordTakesTheCopiesThatItMayHaveOutdatedWithIt() throws IOException {
    rig.mode = Mode.WRITE_THROUGH;
    rig.open().commit(1, 11);
    long forget = rig.geometry.blockOf(rig.tier.log.head());
    rig.erase(Erasure.ZERO, 1, 2);
    rig.close(true);
    rig.ssd.flipBit(forget);

    assertThat(rig.open().read(1)).isZero();
    assertThat(rig.tier.figures().checksumFailures()).isOne();
  }

  @Test
  void recordsBeyondACutNeverComeBack() throws IOException {
    rig.open().write(1, 11);
    long torn = rig.blockOf(1);
    rig.write(2, 22);
    rig.kill();
    rig.ssd.flipBit(torn);

    // The new record ends just where the old one that followed the cut begins.
    rig.open().commit(3, 33);
    assertThat(rig.blockOf(3)).isEqualTo(torn);
    rig.kill();
    assertThat(List.of(rig.open().read(2), rig.read(3))).containsExactly(0, 33);
  }

  @Test
  void aUsersPageThatLooksLikeTheNextHeaderIsNotTakenForIt() throws IOException {
    rig.open();
    Superblock guessed = new Superblock(0, rig.geometry, 0);
    Slots entries = new Slots(rig.host, rig.geometry.slots());
    // The first page lies in slot 1. A lap later, the log will end just before that slot.
    long position = rig.geometry.slots() + 1;
    entries.set(position, Kind.ZERO, 0, 1000);
    ByteBuffer forged = rig.host.allocate(1);
    new Header(position, 1, 0).write(forged, guessed, entries);
    rig.host.run(rig.tier.write(900, forged));
    while (rig.tier.log.head() < position - 1) {
      rig.commit(5, 55);
    }
    rig.erase(Erasure.ZERO, 800, 801);
    assertThat(rig.tier.log.head()).isEqualTo(position);
    assertThat(rig.ssd.page(rig.geometry.blockOf(position))).isEqualTo(forged.array());
    rig.kill();

    assertThat(rig.open().read(5)).isEqualTo(55);
  }

  @Test
  void noSummaryIsWrittenBeforeItsDataIsSynced() throws IOException {
    rig.open();
    rig.host.start(rig.tier.write(0, Stamps.pages(1, 20)), failure -> {});
    long summary = rig.geometry.summaryOf(0);
    while (rig.tier.log.synced() < rig.geometry.segmentSlots()) {
      for (int i = 0; i < 20; i++) {
        assertThat(rig.ssd.afterPowerCut()[(int) summary]).isEqualTo(Stamps.ZEROES);
      }
      rig.host.step();
    }
    rig.host.finishTransfers();
    assertThat(rig.ssd.page(summary)).isNotEqualTo(Stamps.ZEROES);
  }

  @Test
  void recoveryReadsTheSummariesAndScansOnlyTheOpenSegment() throws IOException {
    rig.open();
    rig.host.run(rig.tier.write(0, Stamps.pages(1, 64)));
    rig.host.pass(1000);
    rig.kill();

    long before = rig.ssd.reads;
    rig.open();
    // The superblocks, each summary, the open segment, and the next to see that it is empty.
    assertThat(rig.ssd.reads - before).isEqualTo(1 + rig.geometry.segments() + 2);
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDERED", "WRITE_BACK"})
  void spaceIsCountedRightlyOnReopeningAtEveryPlaceInTheRing(Mode mode) throws IOException {
    rig.mode = mode;
    rig.open();
    for (int i = 1; rig.tier.log.head() < 3L * rig.geometry.slots(); i++) {
      rig.host.run(rig.tier.write(i % 50, Stamps.pages(i, 1 + i % 2)));
      rig.flush();
      rig.host.finishTransfers();
      Figures before = rig.tier.figures();
      long freeBlocks = rig.tier.freeBlocks();
      rig.cutPower();

      Figures after = rig.open().tier.figures();
      assertThat(rig.tier.freeBlocks()).isEqualTo(freeBlocks);
      assertThat(after.usedBytes()).isEqualTo(before.usedBytes());
      assertThat(after.dirtyBytes()).isEqualTo(before.dirtyBytes());
    }
  }

  @Test
  void oneBadCopyOfTheSuperblockCostsNothing() throws IOException {
    rig.open().commit(1, 11);
    for (int block = 0; block < Geometry.SUPERBLOCKS; block++) {
      rig.close(false);
      rig.ssd.flipBit(block);
      rig.open().commit(2, 20 + block);
      rig.kill();
      assertThat(List.of(rig.open().read(1), rig.read(2))).containsExactly(11, 20 + block);
    }
  }

  @ParameterizedTest
  @EnumSource
  void whatItHeldFiveSecondsBeforeAPowerCutIsStillThere(Mode mode) throws IOException {
    rig.mode = mode;
    rig.open();
    for (int page = 0; page < 20; page++) {
      rig.read(2 * page);
      rig.write(2 * page + 1, 7);
    }
    rig.host.pass(5000);
    rig.cutPower();

    rig.open();
    for (int page = 0; page < 40; page++) {
      assertThat(rig.read(page)).isEqualTo(page % 2 * 7);
    }
    assertThat(rig.tier.hits).isEqualTo(40);
  }

  @Test
  void aLongErasureOutdatesOnlyWhatCameBeforeIt() throws IOException {
    rig.open().write(10, 1);
    rig.write(20, 2);
    rig.write(600, 3);
    rig.erase(Erasure.ZERO, 0, 500);
    rig.commit(20, 4);
    for (int round = 0; round < 2; round++) {
      rig.cutPower();
      assertThat(List.of(rig.open().read(10), rig.read(20), rig.read(600)))
          .containsExactly(0, 4, 3);
      rig.drain();
    }
  }
}
