package io.pagewell.internal.trace;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TimelineTest {
  private static Read read(LongStream seconds) throws IOException {
    return Read.text(
        seconds
            .mapToObj("8,0 0 1 %d.0 5 D R 8 + 8 [dd]\n"::formatted)
            .collect(Collectors.joining()));
  }

  private static LongStream numbers(String text) {
    return Arrays.stream(text.split(" ", -1)).mapToLong(Long::parseLong);
  }

  private static long[] seconds(Read read) {
    return read.events().stream().mapToLong(event -> event.timeNanos() / 1_000_000_000).toArray();
  }

  @ParameterizedTest
  @CsvSource({
    "0 1 1266874889 2 3, 0 1 1 2 3, 'replaced by the time before them: 1; the first is at line 3'",
    "0 1 7200 7201 2 3, 0 1 1 1 2 3, 'before them: 2; the first is at line 3, a jump of 120 minutes'",
    "1600000000 1600000001 0 1600000002, 0 1 1 2, a jump of 51 years",
    "1266874889 5 6, 0 0 1, left out of the duration",
    "7200 5 6, 0 0 1, left out of the duration",
    "0 1 1266874889, 0 1 1, left out of the duration",
    "0 1 900000, 0 1 900000, 'pauses far longer than the trace before them: 1'"
  })
  void aWildTimeIsWarnedOf(String times, String expected, String warning) throws IOException {
    Read read = read(numbers(times));
    assertThat(seconds(read)).isEqualTo(numbers(expected).toArray());
    assertThat(read.warnings()).singleElement().asString().contains(warning);
  }

  @Test
  void pausesAndSmallDisorderAreKept() throws IOException {
    long[] times = LongStream.range(0, 300).map(i -> i / 3 * 4000 + (i % 3 == 1 ? 9 : 0)).toArray();
    Read read = read(Arrays.stream(times));
    assertThat(seconds(read)).isEqualTo(times);
    assertThat(read.warnings()).isEmpty();
  }

  @Test
  void joinedTracesKeepTheirTimesWithAWarning() throws IOException {
    long[] times = LongStream.range(0, 400).map(i -> i % 200 * 100).toArray();
    Read read = read(Arrays.stream(times));
    assertThat(seconds(read)).isEqualTo(times);
    assertThat(read.warnings()).singleElement().asString().contains("steps back", "line 201");
  }
}
