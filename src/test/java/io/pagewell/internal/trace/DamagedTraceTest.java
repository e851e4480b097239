package io.pagewell.internal.trace;

import static io.pagewell.internal.trace.Samples.join;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.internal.trace.record.RecordingFormat;
import io.pagewell.internal.trace.record.RecordingWriter;
import io.pagewell.trace.Operation;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

/** Whatever is done to a trace, reading it ends in events or in an error of one line. */
class DamagedTraceTest {
  private static final List<byte[]> TRACES = traces();
  private static final List<String> INSERTS =
      List.of(
          "\0",
          "\"",
          "\n",
          "\r",
          ",",
          "\t",
          " ",
          "-",
          ".",
          "#",
          "E+99",
          "0x",
          "\u001b",
          "\u00a0",
          "9".repeat(19),
          "9".repeat(70_000),
          ",".repeat(60_000));

  private static List<byte[]> traces() {
    try {
      List<byte[]> traces = new ArrayList<>();
      Samples.TEXT.forEach(sample -> traces.add(sample.text().repeat(3).getBytes(UTF_8)));
      traces.add(Samples.BLKPARSE.getBytes(UTF_8));
      TracingToolsTest.SAMPLES.forEach(sample -> traces.add(sample.getBytes(UTF_8)));
      traces.add(Samples.BLKPARSE.getBytes(Charset.forName("UTF-16")));
      traces.add(repeat(Samples.blktrace(LITTLE_ENDIAN, 1, Samples.QUEUED_READ, 8, 512)));
      traces.add(repeat(Samples.vscsi1(0x28, 8, 512, 1)));
      traces.add(repeat(Samples.oracleGeneral(1, 8, -1)));
      traces.add(RecordingFormatTest.write(RecordingFormatTest.events(1)));
      for (String kind : List.of("gzip", "zstd", "xz", "bzip2")) {
        traces.add(CompressionTest.compress(kind, Samples.BLKPARSE.getBytes(UTF_8)));
      }
      return traces;
    } catch (IOException e) {
      throw new AssertionError(e);
    }
  }

  private static byte[] repeat(byte[] record) {
    return join(Collections.nCopies(30, record).toArray(byte[][]::new));
  }

  private static byte[] damage(byte[] trace, Random random) {
    int at = random.nextInt(trace.length + 1);
    byte[] noise = new byte[random.nextInt(1, 4)];
    random.nextBytes(noise);
    byte[] insert =
        switch (random.nextInt(3)) {
          case 0 -> noise;
          case 1 -> INSERTS.get(random.nextInt(INSERTS.size())).getBytes(UTF_8);
          default -> new byte[0];
        };
    int[] lengthsLost = {0, insert.length, random.nextInt(20), random.nextInt(trace.length + 1)};
    int resume = Math.min(trace.length, at + lengthsLost[random.nextInt(4)]);
    return join(Arrays.copyOf(trace, at), insert, Arrays.copyOfRange(trace, resume, trace.length));
  }

  @Property(tries = 1500, seed = "6")
  void damageGivesAClearErrorOrNone(@ForAll long seed) {
    Random random = new Random(seed);
    byte[] trace = TRACES.get(random.nextInt(TRACES.size()));
    for (int i = random.nextInt(4); i >= 0; i--) {
      trace = damage(trace, random);
    }
    TraceFormat[] formats = TraceFormat.values();
    TraceFormat forced = random.nextInt(4) == 0 ? formats[random.nextInt(formats.length)] : null;
    check(
        trace,
        new ReadOptions(
            forced, null, null, Set.of(Operation.values()), 999_999, random.nextBoolean()));
  }

  /** Checksums stop chance damage before the decoder sees it, so this gives it sound blocks. */
  @Property(tries = 500, seed = "7")
  void nonsenseUnderAValidChecksumGivesAClearErrorOrNone(@ForAll long seed) throws IOException {
    Random random = new Random(seed);
    byte[] payload = new byte[random.nextInt(60)];
    for (int i = 0; i < payload.length; i++) {
      payload[i] = (byte) (random.nextBoolean() ? random.nextInt(6) : random.nextInt());
    }
    ByteBuffer frame = ByteBuffer.allocate(13).order(LITTLE_ENDIAN);
    frame.put((byte) "EEEEVDZH".charAt(random.nextInt(8))).putInt(payload.length);
    frame.putInt(RecordingFormat.checksum(payload, 0, payload.length));
    frame.putInt(RecordingFormat.checksum(frame.array(), 0, 9));
    ByteArrayOutputStream header = new ByteArrayOutputStream();
    new RecordingWriter(header, RecorderTest.HEADER, 0).flush();
    check(join(header.toByteArray(), frame.array(), payload), ReadOptions.DEFAULTS);
  }

  private static void check(byte[] trace, ReadOptions options) {
    var threads = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
    long allocatedBefore = threads.getCurrentThreadAllocatedBytes();
    try {
      Read read = Read.bytes(trace, options);
      assertThat(read.events().size()).isLessThanOrEqualTo(trace.length);
      assertThat(read.warnings()).noneMatch(warning -> warning.matches("(?s).*\\p{Cc}.*"));
    } catch (IOException e) {
      assertThat(e.getMessage())
          .matches("t[:,] \\P{Cc}{10,400}")
          .doesNotContain("null", "Exception");
    }
    assertThat(threads.getCurrentThreadAllocatedBytes() - allocatedBefore)
        .isLessThan((64 << 20) + 4000L * trace.length);
  }
}
