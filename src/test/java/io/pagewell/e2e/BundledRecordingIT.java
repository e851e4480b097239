package io.pagewell.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

class BundledRecordingIT {
  @Test
  void theReadmesFirstCommandPrintsTheHitsThatTheReadmeShows() throws IOException {
    String readme = Files.readString(Path.of("README.md"));
    assertThat(readme).contains("./pagewell replay traces/ext4-work.pwt\n");

    String out = Run.pagewell("replay", "traces/ext4-work.pwt").succeeded().out();
    String hitsTable = out.split("\n\n")[1];
    assertThat(hitsTable).contains("recorded", "replayed", "simulated", "OPT");
    assertThat(readme).contains(hitsTable);
  }
}
