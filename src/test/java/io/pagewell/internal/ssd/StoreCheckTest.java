package io.pagewell.internal.ssd;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** A tier never serves or replays onto a store that it can tell is another, or has changed. */
class StoreCheckTest {
  private final Rig rig = new Rig(Mode.WRITE_BACK);

  private static Arguments change(String complaint, Consumer<Rig> change) {
    return Arguments.of(complaint, change);
  }

  static Stream<Arguments> changes() {
    return Stream.of(
        change("last used with store", rig -> rig.identity = new Identity("other", 7, () -> 1)),
        change("another file", rig -> rig.identity = new Identity("store", 8, () -> 1)),
        change("was changed at", rig -> rig.store.changeNanos++),
        change("other data at byte 12288", rig -> rig.putInStore(3, 9)),
        change("other data at byte 4190208", rig -> rig.putInStore(1023, 9)),
        change("other data at byte 2867200", rig -> rig.putInStore(700, 9)),
        change("and now has 8388608", rig -> rig.store.setPages(2048)));
  }

  /** Leaves a clean page 700, and has the store idle. */
  private void use() throws IOException {
    rig.giveStoreChangeTime();
    rig.frontPages = 4;
    rig.samplePages = 4;
    rig.open().commit(700, 70);
    rig.commit(3, 30);
    rig.drain();
    rig.host.pass(2000);
  }

  @ParameterizedTest
  @MethodSource("changes")
  void aCleanTierStartsEmpty(String complaint, Consumer<Rig> change) throws IOException {
    use();
    rig.close(true);
    change.accept(rig);

    assertThat(rig.open().tier.figures().usedBytes()).isZero();
    assertThat(rig.host.warnings).singleElement().asString().contains(complaint);
  }

  @ParameterizedTest
  @MethodSource("changes")
  void aDirtyTierIsRefusedUntilItsDrainIsForced(String complaint, Consumer<Rig> change)
      throws IOException {
    use();
    rig.commit(5, 50);
    rig.kill();
    change.accept(rig);

    assertThatThrownBy(rig::open).hasMessageContaining(complaint);
    assertThatThrownBy(() -> rig.opener().drain(Opener.Consent.NONE))
        .hasMessageContaining("--force");
    assertThat(rig.stored(5)).isZero();
    rig.opener().drain(new Opener.Consent(true, false));
    assertThat(rig.stored(5)).isEqualTo(50);
    assertThat(rig.open().tier.figures().usedBytes()).isZero();
  }

  @Test
  void aChangeSoonAfterACrashInTheMiddleOfWritingIsNoticedOnceTheLeaseHasRunOut()
      throws IOException {
    rig.mode = Mode.WRITE_THROUGH;
    use();
    rig.write(9, 1);
    rig.kill();
    rig.store.changeNanos += TimeUnit.MILLISECONDS.toNanos(2001);
    assertThat(rig.open().tier.figures().usedBytes()).isZero();
  }

  @Test
  void aStoreThatWasRolledBackAfterAStopIsNoticed() throws IOException {
    use();
    rig.close(true);
    rig.store.changeNanos--;
    assertThat(rig.open().tier.figures().usedBytes()).isZero();
  }

  @Test
  void evenAForcedDrainNeedsAStoreThatIsLargeEnough() throws IOException {
    rig.open().commit(900, 1);
    rig.kill();
    rig.store.setPages(256);
    assertThatThrownBy(() -> rig.opener().drain(new Opener.Consent(true, true)))
        .hasMessageContaining("beyond the store's end");
  }

  @Test
  void aReadOnlyStoreTakesOnlyACleanTier() throws IOException {
    rig.open().commit(1, 11);
    rig.close(false);
    rig.readOnly = true;
    assertThatThrownBy(rig::open).hasMessageContaining("read-only");
    rig.readOnly = false;
    rig.open().close(true);
    rig.readOnly = true;
    assertThat(rig.open().read(1)).isEqualTo(11);
  }

  @Test
  void anotherModeDrainsTheTierAndKeepsItWarm() throws IOException {
    rig.open().commit(1, 11);
    rig.kill();
    rig.mode = Mode.WRITE_THROUGH;
    rig.open();
    assertThat(List.of(rig.stored(1), rig.read(1))).containsExactly(11, 11);
    assertThat(rig.tier.hits).isOne();
  }
}
