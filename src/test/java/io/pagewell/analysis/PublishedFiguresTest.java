package io.pagewell.analysis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.pagewell.testing.Outside;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PublishedFiguresTest {
  private static TraceResults run(String trace, Simulator.Builder builder) throws IOException {
    try (TraceReader reader = TraceReader.open(Outside.shared("traces/" + trace))) {
      return builder.build().run(reader);
    }
  }

  /** The larger traces are checked by bench/results. */
  @ParameterizedTest
  @ValueSource(
      strings = {
        "web07.txt.gz",
        "web12.txt.gz",
        "multi2.trace.gz",
        "sprite.trace.gz",
        "cs.trace.gz",
        "loop.trace.gz"
      })
  void everyPolicyGivesTheHitsOfAnIndependentModel(String trace) throws IOException {
    List<String[]> rows =
        Files.readAllLines(Outside.shared("traces/expected.tsv")).stream()
            .map(line -> line.split("\t"))
            .filter(row -> row[0].equals(trace))
            .toList();
    Simulator.Builder builder =
        Simulator.builder()
            .policies(rows.stream().map(row -> row[2]).toArray(String[]::new))
            .cachePages(rows.stream().mapToInt(row -> Integer.parseInt(row[1])).toArray());
    assertThat(run(trace, builder).results())
        .map(r -> List.of(trace, "" + r.cachePages(), r.policy(), "" + r.accesses(), "" + r.hits()))
        .containsAll(rows.stream().map(List::of).toList());
  }

  @ParameterizedTest
  @CsvSource({
    "oltp.txt.gz, 256, 0.674, 0.746, 0.691, 0.753",
    "web12.txt.gz, 128, 0.829, 0.852, 0.827, 0.857",
    "web07.txt.gz, 128, 0.800, 0.839, 0.812, 0.847"
  })
  void tableThreeOfTheFrdPaperIsReproduced(
      String trace, int smallest, double lru, double arc, double lirs, double frd)
      throws IOException {
    String[] policies = {"lru", "arc", "lirs:history=unbounded", "frd:history=unbounded"};
    int[] sizes = IntStream.range(0, 7).map(doublings -> smallest << doublings).toArray();
    TraceResults results = run(trace, Simulator.builder().policies(policies).cachePages(sizes));
    assertThat(
            Stream.of(policies).mapToDouble(p -> results.meanShareOfOpt(p).orElseThrow()).toArray())
        .containsExactly(new double[] {lru, arc, lirs, frd}, within(0.005));
  }
}
