package io.pagewell.internal.trace;

import static io.pagewell.internal.trace.Samples.describe;
import static io.pagewell.internal.trace.Samples.join;
import static java.nio.ByteOrder.BIG_ENDIAN;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BinaryFormatsTest {
  @TempDir Path folder;

  private Path cpu(int number, byte[]... records) throws IOException {
    return Files.write(folder.resolve("sdb.blktrace." + number), join(records));
  }

  private static byte[] queued(long nanos, long sector) {
    return Samples.blktrace(LITTLE_ENDIAN, nanos, Samples.QUEUED_WRITE, sector, 512);
  }

  @Test
  void namingAnyBlktraceFileReadsTheSetInOrderOfTime() throws IOException {
    byte[] issued = Samples.blktrace(LITTLE_ENDIAN, 11, Samples.ISSUED_WRITE, 1, 512);
    List<Path> files =
        List.of(
            cpu(0, issued), cpu(1, queued(10, 1), queued(30, 3)), cpu(2, queued(20, 2)), cpu(3));
    for (Path file : files) {
      Read read = Read.file(file);
      assertThat(describe(read))
          .isEqualTo("WRITE 8,16 512+512 @0, WRITE 8,16 1024+512 @10, WRITE 8,16 1536+512 @20");
      assertThat(read.warnings()).isEmpty();
    }
  }

  @Test
  void aMissingCpuAndACutRecordAreWarnedOf() throws IOException {
    cpu(2, queued(20, 2), Arrays.copyOf(queued(30, 3), 20));
    Read read = Read.file(cpu(0, queued(10, 1)));
    assertThat(read.events()).hasSize(2);
    assertThat(read.warnings().toString())
        .contains("missing sdb.blktrace.1", "record 2 of sdb.blktrace.2 is cut short");
  }

  @Test
  void blktraceIsReadInEitherByteOrderWithItsFlags() throws IOException {
    byte[] trace =
        join(
            Samples.blktrace(BIG_ENDIAN, 1, 0x0400_0001, 0, 0),
            Samples.blktrace(BIG_ENDIAN, 1, Samples.QUEUED_READ, 1, 1024),
            Samples.blktrace(BIG_ENDIAN, 2, Samples.QUEUED_WRITE | 1 << 18, -1, 0),
            Samples.blktrace(BIG_ENDIAN, 3, Samples.QUEUED_WRITE | 1 << 29, 8, 1 << 31));
    assertThat(describe(Read.bytes(trace)))
        .isEqualTo("READ 8,16 512+1024 @0, FLUSH 8,16 0+0 @1, TRIM 8,16 4096+2147483648 @2");
  }

  @Test
  void aWriteOverOneGibibyteIsAWriteZeroes() throws IOException {
    Read read = Read.bytes(Samples.blktrace(LITTLE_ENDIAN, 1, Samples.QUEUED_WRITE, 8, 1 << 31));
    assertThat(describe(read)).isEqualTo("ZERO 8,16 4096+2147483648 @0");
    assertThat(read.warnings()).singleElement().asString().contains("write-zeroes");
    assertThat(describe(Read.text("8,16 0 1 0.0 5 Q WS 8 + 4194304 [mkfs]\n")))
        .isEqualTo(describe(read));
  }

  @Test
  void oracleGeneralSaysThatItDropsSizesUntilTheIdsUnitIsGiven() throws IOException {
    byte[] trace = join(Samples.oracleGeneral(5, 3, -1), Samples.oracleGeneral(6, 9, -1));
    assertThat(Read.bytes(trace).warnings()).singleElement().asString().contains("offset=id:");
    Set<Operation> all = Set.of(Operation.values());
    Read read = Read.bytes(trace, new ReadOptions(null, "offset=id:sectors", null, all, 9, false));
    assertThat(describe(read)).isEqualTo("READ 0 1536+100 @0, READ 0 4608+100 @1000000000");
    assertThat(read.warnings()).isEmpty();
    assertThat(Read.bytes(trace, new ReadOptions(null, "page=id", null, all, 9, false)).warnings())
        .isEmpty();
  }

  @Test
  void bothVersionsOfVscsiAreRead() throws IOException {
    Read first =
        Read.bytes(
            join(
                Samples.vscsi1(0x28, 2, 512, 7),
                Samples.vscsi1(0x12, 0, 36, 8),
                Samples.vscsi1(0x8a, 4, 1024, 9)));
    Read second =
        Read.bytes(join(Samples.vscsi2(0x28, 2, 512, 7), Samples.vscsi2(0x8a, 4, 1024, 9)));
    assertThat(describe(first))
        .isEqualTo("READ 0 1024+512 @0, WRITE 0 2048+1024 @2000")
        .isEqualTo(describe(second));
    assertThat(first.warnings()).singleElement().asString().contains("SCSI commands");
  }

  @Test
  void oracleGeneralKeepsAll64BitsOfAnId() throws IOException {
    byte[] trace =
        join(
            Samples.oracleGeneral(5, -2, 3),
            Samples.oracleGeneral(6, 9, -1),
            Samples.oracleGeneral(6, -2, -1));
    assertThat(Read.bytes(trace).events())
        .extracting(TraceEvent::pageId)
        .containsExactly(-2L, 9L, -2L);
    assertThatIOException()
        .isThrownBy(() -> Read.bytes(Arrays.copyOf(trace, 60)))
        .withMessageContainingAll("record 3", "cut short");
  }
}
