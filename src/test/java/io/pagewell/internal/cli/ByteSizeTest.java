package io.pagewell.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ByteSizeTest {
  @ParameterizedTest
  @CsvSource({"4096,4096", "64K,65536", "256m,268435456", "1.5GiB,1610612736", "2 kb,2048", "7B,7"})
  void unitsArePowersOf1024InAnyCase(String text, long bytes) {
    assertThat(ByteSize.parse(text)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "-1", "1,5G", "12Q", "G", "1e6", "8E"})
  void anErrorQuotesWhatWasTyped(String text) {
    assertThatThrownBy(() -> ByteSize.parse(text)).hasMessageStartingWith("'" + text + "' is ");
  }

  @ParameterizedTest
  @CsvSource({"0,0 B", "1023,1023 B", "4096,4 KiB", "4096000,3.9 MiB", "1610612736,1.5 GiB"})
  void formatsWithOneDecimalAtMost(long bytes, String text) {
    assertThat(ByteSize.format(bytes)).isEqualTo(text);
  }
}
