package io.pagewell.internal.trace;

import static io.pagewell.internal.trace.Samples.join;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.internal.trace.record.DiskChange;
import io.pagewell.internal.trace.record.RecordingHeader;
import io.pagewell.internal.trace.record.RecordingWriter;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;

class RecordingFormatTest {
  private static final int BLOCK_EVENTS = 10;

  static byte[] write(List<TraceEvent> events) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    RecordingWriter writer = new RecordingWriter(bytes, null, 0);
    for (int i = 0; i < events.size(); i++) {
      writer.write(events.get(i));
      if (i % BLOCK_EVENTS == BLOCK_EVENTS - 1) {
        writer.flush();
      }
    }
    writer.end();
    return bytes.toByteArray();
  }

  static List<TraceEvent> events(long seed) {
    Random random = new Random(seed);
    List<TraceEvent> events = new ArrayList<>();
    for (int i = 0; i < 5 * BLOCK_EVENTS; i++) {
      Operation operation = Operation.values()[random.nextInt(6)];
      int unit = random.nextBoolean() ? 512 : 1;
      long offset = (random.nextLong() >>> random.nextInt(12, 64)) * unit;
      TraceEvent event =
          random.nextInt(5) == 0
              ? TraceEvent.ofPage(operation, random.nextLong())
              : TraceEvent.of(
                  operation, random.nextInt(3), offset, random.nextInt(1, 9999) * unit, 0);
      events.add(
          event
              .withTimeNanos(random.nextLong())
              .withOutcome(random.nextInt(-1, 3), random.nextLong(-1, 1L << 40))
              .withDurable(random.nextBoolean())
              .withKeepAllocated(random.nextBoolean()));
    }
    return events;
  }

  /**
   * The file was written from docs/recording-format.md, not by our writer. It must never change.
   */
  @Test
  void aVersionOneRecordingIsReadWhole() throws IOException {
    Read read =
        Read.all(
            TraceFile.open(
                "t", getClass().getResourceAsStream("version-1.pwt"), ReadOptions.DEFAULTS));
    assertThat(read.trace().recording())
        .isEqualTo(new RecordingHeader(1 << 30, 256, "frd", "write-back", false));
    assertThat(read.events())
        .containsExactly(
            TraceEvent.of(Operation.READ, 0, 4096, 8192, 1000).withOutcome(0, 50_000),
            TraceEvent.of(Operation.WRITE, 0, 4100, 10, 900).withOutcome(1, 300).withDurable(true),
            TraceEvent.of(Operation.FLUSH, 0, 0, 0, 2000).withOutcome(0, 7),
            TraceEvent.of(Operation.TRIM, 1, 0, 1 << 30, 3000),
            TraceEvent.of(Operation.ZERO, 1, 512, 512, 3000).withKeepAllocated(true),
            TraceEvent.ofPage(Operation.PREFETCH, 5).withTimeNanos(4000));
    assertThat(read.trace().volumeName(1)).isEqualTo("log");
    assertThat(read.warnings())
        .containsExactly(
            "the recorder fell behind and dropped 3 events", "failed requests left out: 1");
  }

  /** Like the file of version 1, it was written from the description and must never change. */
  @Test
  void aVersionTwoRecordingIsReadWhole() throws IOException {
    Read read =
        Read.all(
            TraceFile.open(
                "t", getClass().getResourceAsStream("version-2.pwt"), ReadOptions.DEFAULTS));
    assertThat(read.trace().recording())
        .isEqualTo(new RecordingHeader(RecordingHeader.ANY_SIZE, 256, "frd", "write-back", false));
    assertThat(read.events())
        .containsExactly(
            TraceEvent.of(Operation.READ, 0, 1L << 40, 8192, 1000).withOutcome(0, 500),
            TraceEvent.of(Operation.WRITE, 1, 0, 100, 2000).withOutcome(0, 300),
            TraceEvent.of(Operation.TRIM, 1, 0, 4096, 3000).withOutcome(0, TraceEvent.UNKNOWN),
            TraceEvent.of(Operation.READ, 2, 0, 100, 4000).withOutcome(0, 700));
    assertThat(read.trace().diskChanges())
        .containsExactly(
            new DiskChange.Opened(0, "write-back", 16),
            new DiskChange.Opened(1, "write-around", 0),
            new DiskChange.Closed(1),
            new DiskChange.Opened(2, "write-through", 0));
    assertThat(read.trace().volumeName(2)).isEqualTo("log#2");
    assertThat(read.warnings()).isEmpty();
  }

  @Test
  void aDiskThatOpensUnnamedOrTwiceOrClosesUnopenedIsDamage() throws IOException {
    DiskChange opened = new DiskChange.Opened(0, "write-back", 0);
    for (List<DiskChange> changes :
        List.of(
            List.of(opened, opened),
            List.<DiskChange>of(new DiskChange.Opened(1, "write-back", 0)),
            List.of(opened, new DiskChange.Closed(0), new DiskChange.Closed(0)))) {
      ByteArrayOutputStream bytes = new ByteArrayOutputStream();
      RecordingWriter writer = new RecordingWriter(bytes, null, 0);
      writer.nameVolume(0, new byte[] {'a'});
      for (DiskChange change : changes) {
        writer.write(change);
      }
      writer.end();
      assertThatThrownBy(() -> Read.bytes(bytes.toByteArray())).hasMessageContaining("damaged");
    }
  }

  @Property(tries = 100, seed = "1")
  void anyEventsComeBack(@ForAll long seed) throws IOException {
    assertThat(Read.bytes(write(events(seed))).events()).isEqualTo(events(seed));
  }

  @Property(tries = 300, seed = "2")
  void aCutRecordingReadsToItsLastWholeBlockWithAWarning(
      @ForAll long seed, @ForAll @IntRange(min = 1, max = 700) int lost, @ForAll boolean zeroFilled)
      throws IOException {
    byte[] whole = write(events(seed));
    byte[] cut = Arrays.copyOf(whole, whole.length - lost);
    Read read = Read.bytes(zeroFilled ? Arrays.copyOf(cut, whole.length + 4096) : cut);
    int blocks = 5;
    while (write(events(seed).subList(0, blocks * BLOCK_EVENTS)).length - 14 > cut.length) {
      blocks--;
    }
    // Zeros can happen to restore a block that ended in zeros.
    assertThat(read.events().size())
        .isIn(blocks * BLOCK_EVENTS, (blocks + (zeroFilled ? 1 : 0)) * BLOCK_EVENTS);
    assertThat(read.events()).isEqualTo(events(seed).subList(0, read.events().size()));
    assertThat(read.warnings()).singleElement().asString().contains("cut short");
  }

  @Property(tries = 300, seed = "3")
  void aChangedBitBeforeTheEndMarkIsAnError(@ForAll long seed) throws IOException {
    byte[] bytes = write(events(seed));
    Random random = new Random(seed);
    bytes[random.nextInt(8, bytes.length - 14)] ^= (byte) (1 << random.nextInt(8));
    assertThatIOException().isThrownBy(() -> Read.bytes(bytes)).withMessageContaining("damaged");
  }

  @Test
  void joinedRecordingsAreRefused() throws IOException {
    byte[] one = write(events(1));
    assertThatIOException()
        .isThrownBy(() -> Read.bytes(join(one, one)))
        .withMessageContaining("follows its end mark");
  }
}
