package io.pagewell.internal.vhost;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class PatienceTest {
  private static final long WINDOW_NANOS = 50_000;

  private final Patience patience = new Patience(WINDOW_NANOS);

  @Test
  void itLooksOnlyAfterAShortSleep() {
    assertThat(patience.nanos()).isZero();
    patience.onWoken(20_000);
    assertThat(patience.nanos()).isEqualTo(WINDOW_NANOS);
    patience.onWoken(5_000_000);
    assertThat(patience.nanos()).isZero();
  }

  @Test
  void itSeldomLooksForAGuestThatRunsOnlyWhileItSleepsButRecoversWhenLookingPays() {
    int looks = 0;
    for (int request = 0; request < 1000; request++) {
      looks += patience.nanos() > 0 ? 1 : 0;
      patience.onWoken(patience.nanos() + 10_000);
    }
    assertThat(looks).isBetween(10, 30);

    while (patience.nanos() == 0) {
      patience.onWoken(10_000);
    }
    for (int request = 0; request < 100; request++) {
      assertThat(patience.nanos()).isEqualTo(WINDOW_NANOS);
      patience.onFound();
    }
    patience.onWoken(WINDOW_NANOS + 10_000);
    assertThat(patience.nanos()).isEqualTo(WINDOW_NANOS);
  }
}
