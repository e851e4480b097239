package io.pagewell.internal.os;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class MappingTest {
  private static final int SIZE = 5 << 20;

  @Test
  void bothKindsAreAlignedZeroedAndWritableToTheEnd() throws IOException {
    MemoryIO memory = MemoryIO.getInstance();
    for (Mapping mapping : List.of(Mapping.of(SIZE, true), Mapping.calloc(SIZE))) {
      long last = mapping.address() + SIZE - 8;
      assertThat(mapping.address() % (2 << 20)).isZero();
      assertThat(memory.getLong(last)).isZero();
      memory.putLong(last, 42);
      assertThat(memory.getLong(last)).isEqualTo(42);
      mapping.free();
    }
  }

  @Test
  void aRefusalIsAnErrorAndNoAddress() {
    assertThatThrownBy(() -> Mapping.of(1L << 60, true))
        .hasMessageContaining("choose a smaller cache");
    assertThatThrownBy(() -> Mapping.calloc(1L << 60)).isInstanceOf(IOException.class);
  }
}
