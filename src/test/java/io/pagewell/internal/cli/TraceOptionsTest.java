package io.pagewell.internal.cli;

import static io.pagewell.internal.cli.TraceCommandsTest.pagewell;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TraceOptionsTest {
  @TempDir Path folder;

  private Run copyPages(String limit) throws IOException {
    Path trace = Files.writeString(folder.resolve("in"), "7\n".repeat(3000));
    return pagewell("convert", trace, folder.resolve("out.csv"), "--limit=" + limit);
  }

  @ParameterizedTest
  @CsvSource({"12, 12", "2k, 2000", "1.5K, 1500", "0.001M, 1000", "1M, 3000"})
  void aLimitMayBeInThousandsOrMillions(String limit, int requests) throws IOException {
    copyPages(limit).succeeded();
    assertThat(Files.readAllLines(folder.resolve("out.csv"))).hasSize(1 + requests);
  }

  @ParameterizedTest
  @ValueSource(strings = {"-1", "0k", "1.5", "1.0001k", "many"})
  void aLimitThatIsNoCountIsWrongUsage(String limit) throws IOException {
    Run run = copyPages(limit);
    assertThat(run.exitCode()).isEqualTo(2);
    assertThat(run.err()).contains("--limit");
  }
}
