package io.pagewell.internal.engine.frame;

import static io.pagewell.internal.engine.frame.Frames.CHUNK_FRAMES;
import static io.pagewell.internal.engine.frame.Frames.NONE;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class FramesTest {
  @Test
  void guessFollowsARunButNeverIntoAChunkThatMayNotExist() {
    assertThat(Frames.nextInRun(7, 8)).isEqualTo(9);
    assertThat(Frames.nextInRun(6, 8)).isEqualTo(NONE);
    assertThat(Frames.nextInRun(7, NONE)).isEqualTo(NONE);
    assertThat(Frames.nextInRun(CHUNK_FRAMES - 2, CHUNK_FRAMES - 1)).isEqualTo(NONE);
  }
}
