package io.pagewell.internal.trace;

import static io.pagewell.internal.trace.Samples.describe;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.charset.Charset;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.FieldSource;

class TextFormatsTest {
  private static final String SAMPLES = "io.pagewell.internal.trace.Samples#TEXT";
  private static final String MSR = "128166300000000001,web,0,Read,4096,512,9\n";
  private static final Map<String, UnaryOperator<String>> WAYS_TO_SAVE =
      Map.ofEntries(
          Map.entry("byte-order mark", text -> "\uFEFF" + text),
          Map.entry("CRLF", text -> text.replace("\n", "\r\n")),
          Map.entry("CR", text -> text.replace("\n", "\r")),
          Map.entry("semicolons", text -> text.replaceAll("[ ,]", ";")),
          Map.entry("decimal commas", text -> text.replaceAll("[ ,]", ";").replace('.', ',')),
          Map.entry("tabs", text -> text.replaceAll("[ ,]", " \t ")),
          Map.entry("quotes", text -> text.replaceAll("[^ ,\n]+", "\"$0\"")),
          Map.entry("stray spaces", text -> text.replaceAll("[^ ,\n]+", " $0\u00a0")),
          Map.entry("blank lines", text -> "\n" + text.replace("\n", "\n \n,,\n")),
          Map.entry("comments", text -> "# made, by me\n" + text.replace("\n", "\n# 1 2\n")),
          Map.entry("title", text -> "Trace of the page server, May 2024\n" + text),
          Map.entry("no final newline", String::strip),
          Map.entry("NUL padding", text -> text + "\0".repeat(300_000)),
          Map.entry("tar remnant", text -> "0000644\0\0ustar\0me" + "\0".repeat(99) + text));

  @ParameterizedTest
  @FieldSource(SAMPLES)
  void eachFormatIsDetectedAndRead(Samples.Text sample) throws IOException {
    Read read = Read.text(sample.text());
    assertThat(read.trace().format()).hasToString(sample.format());
    assertThat(describe(read)).isEqualTo(sample.meaning());
    assertThat(read.warnings()).isEmpty();
  }

  @ParameterizedTest
  @FieldSource(SAMPLES)
  void filesAsPeopleSaveThemReadLikeCleanOnes(Samples.Text sample) throws IOException {
    for (var way : WAYS_TO_SAVE.entrySet()) {
      Read read = Read.text(way.getValue().apply(sample.text()));
      assertThat(describe(read)).as(way.getKey()).isEqualTo(sample.meaning());
    }
    assertThat(describe(Read.text(sample.text().toUpperCase(Locale.ROOT))))
        .isEqualToIgnoringCase(sample.meaning());
    for (String encoding :
        List.of("UTF-16", "x-UTF-16LE-BOM", "UTF-16LE", "UTF-16BE", "UTF-32LE")) {
      Read read = Read.bytes(sample.text().getBytes(Charset.forName(encoding)));
      assertThat(describe(read)).as(encoding).isEqualTo(sample.meaning());
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "0|page",
        "2|start count ignored sequence",
        "3|Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime",
        "4|ASU,LBA,Size,Opcode,Timestamp",
        "5|time volume sector sectors flag",
        "7|ts pid process lba size op major minor md5"
      })
  void aHeaderRowOverAFixedFormatChangesNothing(int index, String header) throws IOException {
    Samples.Text sample = Samples.TEXT.get(index);
    Read read = Read.text(header + "\n" + sample.text());
    assertThat(read.trace().format()).hasToString(sample.format());
    assertThat(describe(read)).isEqualTo(sample.meaning());
  }

  @Test
  void linesAreWholeAcrossBufferBoundaries() throws IOException {
    long[] pages = new Random(1).longs(100_000).map(n -> n >>> (n & 63)).toArray();
    for (String ending : List.of("\n", "\r\n", "\r")) {
      String text =
          LongStream.of(pages).mapToObj(Long::toUnsignedString).collect(Collectors.joining(ending));
      assertThat(Read.text(text).events().stream().mapToLong(TraceEvent::pageId).toArray())
          .isEqualTo(pages);
      assertThatIOException()
          .isThrownBy(() -> Read.text(text + ending + "x y"))
          .withMessageContaining("line 100001:");
    }
  }

  @Test
  void blkparseCountsEachRequestOnce() throws IOException {
    Read read = Read.text(Samples.BLKPARSE);
    assertThat(describe(read))
        .isEqualTo(
            "WRITE 8,0 1056768+4096 @0, FLUSH 8,0 0+0 @20, FLUSH 8,0 0+0 @30,"
                + " WRITE 8,0 40960+4096 @30, READ 8,16 4096+8192 @40, TRIM 8,0 0+2147483648 @50");
    assertThat(read.events().get(3).isDurable()).isTrue();
    assertThat(read.warnings()).containsExactly("commands that move no blocks left out: 1");
    assertThat(Read.text(Samples.BLKPARSE.replaceAll(" +", "\t")).events())
        .isEqualTo(read.events());
  }

  @Test
  void blkparseCountsDispatchesWhereNothingIsQueued() throws IOException {
    Read read = Read.text(Samples.BLKPARSE.replaceAll(".* Q .*\n", ""));
    assertThat(describe(read)).isEqualTo("WRITE 8,0 1056768+4096 @0");
    assertThat(read.trace().description()).contains("D events");
  }

  @Test
  void queueEventsThatBeginLateAreNotMixedInSilently() throws IOException {
    String line = "8,0 1 2 0.1 697 %s W 8 + 8 [dd]\n";
    Read read =
        Read.text(line.formatted("D").repeat(10_000) + line.formatted("Q") + line.formatted("D"));
    assertThat(read.events()).hasSize(10_001);
    assertThat(read.warnings()).singleElement().asString().contains("Q events begin late");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "1,web,0,Read,1.82083E+11,512,9|has lost its digits",
        "1,web,0,Read,-4096,512,9|is negative",
        "1,web,0,Read,\"4,096\",512,9|thousands separators",
        "1,web,0,Read,99999999999999999999,512,9|is too large",
        "1,web,0,Read,9223372036854775807,512,9|past 8 EiB",
        "1,web,0,Read,0,1073741825,9|limit of 1 GiB",
        "1,web,0,Erase,0,512,9|'Erase' is not read or write",
        "1,web,0,Read,,512,9|offset is missing",
        "#DIV/0!,web,0,Read,0,512,9|the time '#DIV/0!'",
        "1,web\0,0,Read,0,512,9|NUL bytes",
        "1,web,0,Read,0,51|has 6 fields"
      })
  void aBadLineIsNamedWhereverItIs(String bad, String cause) throws IOException {
    for (int before : new int[] {0, 1, 500}) {
      String text = MSR.repeat(before) + bad + "\n" + MSR;
      assertThatIOException()
          .isThrownBy(() -> Read.text(text))
          .withMessageContainingAll("t, line " + (before + 1) + ":", cause);
      Read read = Read.text(text, skipping());
      assertThat(read.events()).hasSize(before + 1);
      assertThat(read.warnings()).singleElement().asString().startsWith("bad lines skipped: 1;");
    }
  }

  @Test
  void aSpreadsheetsErrorInABlkparseDeviceIsNoComment() {
    String line = ",0 1 1 0.5 7 Q R 8 + 8 [dd]\n";
    assertThatIOException()
        .isThrownBy(() -> Read.text("8" + line + "#DIV/0!" + line + "8" + line))
        .withMessageContaining("line 2");
  }

  @Test
  void diskSimsOtherFlagBitsAreReadOnceTheFormatIsNamed() throws IOException {
    String text = "0.0 0 8 8 1\n0.0 0 8 8 0\n0.0 0 8 8 a1\n0.0 0 8 8 10\n";
    assertThatIOException()
        .isThrownBy(() -> Read.text(text))
        .withMessageContainingAll("line 3", "--format disksim");
    ReadOptions named =
        new ReadOptions(TraceFormat.DISKSIM, null, null, Set.of(Operation.values()), 9, false);
    assertThat(Read.text(text, named).events().stream().map(event -> event.operation()))
        .containsExactly(Operation.READ, Operation.WRITE, Operation.READ, Operation.WRITE);
  }

  private static ReadOptions skipping() {
    return new ReadOptions(null, null, null, Set.of(Operation.values()), Long.MAX_VALUE, true);
  }

  @Test
  void aLineWithoutEndIsRefusedAtOnce() {
    InputStream endless =
        new InputStream() {
          @Override
          public int read() {
            return '7';
          }
        };
    InputStream in =
        new SequenceInputStream(new ByteArrayInputStream("1\n".getBytes(UTF_8)), endless);
    assertThatIOException()
        .isThrownBy(() -> Read.all(TraceFile.open("t", in, ReadOptions.DEFAULTS)))
        .withMessageContainingAll("line 2", "64 KiB");
  }

  @Test
  void longLinesAndRunsOfNulCanBeSkipped() throws IOException {
    Read read = Read.text("1\n" + "7".repeat(999_999) + "\n2\n3\0\0\0004\n5\n", skipping());
    assertThat(read.events()).extracting(TraceEvent::pageId).containsExactly(1L, 2L, 5L);
    assertThat(read.warnings()).singleElement().asString().contains("skipped: 2", "line 2");
  }

  @Test
  void oneStrayLetterDoesNotMakeAListHexadecimal() {
    assertThatIOException()
        .isThrownBy(() -> Read.text("10\n11\n1a\n12\n"))
        .withMessageContainingAll("line 3", "--format pages-hex");
  }

  @Test
  void whatIsNoTraceIsRefused() {
    assertThatIOException().isThrownBy(() -> Read.text("")).withMessage("t: it holds no requests");
    assertThatIOException()
        .isThrownBy(() -> Read.text("Dear all,\nhello.\n"))
        .withMessageContaining("--format");
    assertThatIOException()
        .isThrownBy(() -> Read.text("1 2 3 9\n1 2 3 5\n1 2 3 1\n"))
        .withMessageContaining("--format");
    assertThatIOException()
        .isThrownBy(() -> Read.bytes(new byte[9999]))
        .withMessageContaining("binary");
  }

  @Test
  void filtersPickAVolumeSomeOperationsAndACount() throws IOException {
    Set<Operation> writes = Set.of(Operation.WRITE, Operation.TRIM);
    assertThat(
            describe(
                Read.text(Samples.BLKPARSE, new ReadOptions(null, null, "8:0", writes, 2, false))))
        .isEqualTo("WRITE 8,0 1056768+4096 @0, WRITE 8,0 40960+4096 @30");
    assertThatIOException()
        .isThrownBy(
            () -> Read.text(Samples.BLKPARSE, new ReadOptions(null, null, "sda", writes, 2, false)))
        .withMessage("t has no volume 'sda'; it has '8,0', '8,16'");
  }
}
