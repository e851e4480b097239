package io.pagewell.internal.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.internal.policy.published.Frd;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PoliciesTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          lur                      | unknown policy 'lur'; use one of frd, lru
          ""                       | unknown policy ''
          opt                      | needs to see the future
          lru:x=1                  | policy lru has no parameter 'x'; it takes none
          frd:filtre=5%            | no parameter 'filtre'; use filter, history
          frd:filter=101%          | policy frd: filter cannot be '101%'; use 0% to 100%
          frd:filter=0.1           | use 0% to 100%
          frd:history=-1           | use 0 to 1000, or unbounded
          frd:history=NaN          | use 0 to 1000, or unbounded
          frd:history              | needs exactly one value, as in frd:history=2
          frd:history=1:history=2  | needs exactly one value
          """)
  void anErrorNamesWhatIsValid(String spec, String message) {
    assertThatThrownBy(() -> Policies.validate(spec))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining(message)
        .hasMessageNotContaining("\n");
  }

  @Test
  void caseAndSpacesDoNotMatter() {
    assertThat(Policies.create(" FRD: History = Unbounded ", 10)).isInstanceOf(Frd.class);
  }

  @ParameterizedTest
  @ValueSource(ints = {-1, 0, Policies.MAX_CAPACITY_PAGES + 1})
  void aCapacityOutOfRangeIsRefused(int capacityPages) {
    assertThatThrownBy(() -> Policies.create("lru", capacityPages))
        .hasMessageContaining("use 1 to 268435456");
  }
}
