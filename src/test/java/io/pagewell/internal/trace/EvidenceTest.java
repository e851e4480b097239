package io.pagewell.internal.trace;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.catchIOException;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * One workload is written in many units and layouts. Each must be read rightly, or else say which
 * option makes it so.
 */
class EvidenceTest {
  private static final Pattern OPTION = Pattern.compile("--columns ([^ ]*[^ ,;])");
  private static final Pattern PLACEHOLDER = Pattern.compile("\\{(\\w+)}");

  /** Requests of whole pages on two disks, 1.5 ms apart. */
  private static List<TraceEvent> workload(boolean withStreams) {
    Random random = new Random(1);
    List<TraceEvent> events = new ArrayList<>();
    long end = 0;
    for (int i = 0; i < 100; i++) {
      long offset = withStreams && i % 4 == 1 ? end : 4096L * random.nextInt(1 << 24);
      long length = 4096L << random.nextInt(5);
      Operation operation = i % 3 == 0 ? Operation.WRITE : Operation.READ;
      events.add(TraceEvent.of(operation, i / 2 % 2, offset, length, i * 1_500_000L));
      end = offset + length;
    }
    return events;
  }

  private static String write(List<TraceEvent> events, String header, String row) {
    return (header == null ? "" : header + "\n")
        + events.stream()
            .map(event -> PLACEHOLDER.matcher(row).replaceAll(m -> value(event, m.group(1))) + "\n")
            .collect(Collectors.joining());
  }

  private static String value(TraceEvent event, String name) {
    boolean read = event.operation() == Operation.READ;
    long micros = event.timeNanos() / 1000;
    Object value =
        switch (name) {
          case "byte" -> event.offsetBytes();
          case "sector" -> event.offsetBytes() / 512;
          case "page" -> event.offsetBytes() / 4096;
          case "bytes" -> event.lengthBytes();
          case "sectors" -> event.lengthBytes() / 512;
          case "pages" -> event.lengthBytes() / 4096;
          case "rw" -> read ? "R" : "W";
          case "isRead" -> read ? 1 : 0;
          case "isWrite" -> read ? 0 : 1;
          case "disk" -> event.volume();
          case "n" -> micros / 1500;
          case "us" -> micros;
          case "ns" -> event.timeNanos();
          case "ms" -> String.format(Locale.ROOT, "%.3f", micros / 1e3);
          case "s" -> String.format(Locale.ROOT, "%.6f", micros / 1e6);
          case "uptimeUs" -> 4_000_000_000_000L + micros;
          case "dateUs" -> 1_600_000_000_000_000L + micros;
          case "dateS" -> 1_600_000_000;
          case "ticks" -> 128_100_000_000_000_000L + 10 * micros;
          default -> throw new AssertionError(name);
        };
    return value.toString();
  }

  /** What the row's placeholders can convey of each event. */
  private static List<String> meaning(List<TraceEvent> events, String row) {
    boolean timed = row.matches(".*\\{([mun]?s|\\w+Us|ticks)}.*");
    return events.stream()
        .map(
            event ->
                (row.matches(".*\\{(rw|is).*") ? event.operation() : "")
                    + (row.contains("{disk}") ? " on " + event.volume() : "")
                    + (" " + event.offsetBytes() + "+" + event.lengthBytes())
                    + (timed ? " @" + event.timeNanos() : ""))
        .toList();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "time,disk,op,offset,size|{s},{disk},{rw},{byte},{bytes}|",
        "ts,disk,kind,lba,size|{dateUs},{disk},{rw},{sector},{bytes}|",
        "time,offset,size|{ticks},{byte},{bytes}|",
        "|{ms} {disk} {sector} {sectors} {isRead}|",
        "|{dateS},{sector},{sectors},{isWrite},100{disk}|",
        "|{sector} {sectors} 0 {n}|",
        "|{ms} {disk} {byte} {bytes} {isRead}|are multiples of 512",
        "|{ns} {disk} {sector} {bytes} {isRead}|are multiples of 512",
        "|{dateS},{byte},{bytes},{isWrite},100{disk}|are multiples of 512",
        "|{dateS},{byte},{sectors},{isWrite},100{disk}|start where others end",
        "|{disk},{byte},{bytes},{rw},{s}|start where others end",
        "|{ticks},hm,{disk},{rw},{sector},{bytes},9|start where others end",
        "|{dateUs},hm,{disk},{rw},{byte},{bytes},9|do not fit the usual",
        "|{disk},{sector},{bytes},{rw},{dateUs}|do not fit the usual",
        "op,offset,size|{rw},{sector},{sectors}|offsets and sizes in sectors, since",
        "op,lba,size|{rw},{sector},{sectors}|below 512",
        "op,offset,size|{rw},{sector},{bytes}|start where others end",
        "op,offset,size|{rw},{page},{bytes}|start where others end",
        "op,lba,size|{rw},{byte},{bytes}|start where others end",
        "op,offset,sectors|{rw},{sector},{sectors}|offsets and sizes in sectors, since",
        "object_id,offset,size|o{disk},{byte},{bytes}|volume=none",
        "time,offset,size|{uptimeUs},{byte},{bytes}|nothing in the file gives their unit"
      })
  void clearEvidenceIsFollowed(String header, String row, String warning) throws IOException {
    List<TraceEvent> workload = workload(true);
    Read read = Read.text(write(workload, header, row));
    assertThat(meaning(read.events(), row)).isEqualTo(meaning(workload, row));
    if (warning == null) {
      assertThat(read.warnings()).isEmpty();
    } else {
      assertThat(read.warnings()).singleElement().asString().contains(warning, "--columns");
    }
  }

  /** {@code choices} says which of its options the user takes from each error or warning. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "op,offset,size|{isWrite},{byte},{bytes}|0",
        "op,offset,size|{isRead},{byte},{bytes}|1",
        "Timestamp,Offset,Size,IOType|{dateS},{sector},{sectors},{isWrite}|0",
        "the kind,offset,size|{isRead},{byte},{bytes}|1",
        "op,offset,size|{rw},{sector},{bytes}|0",
        "op,lba,size|{rw},{byte},{bytes}|0",
        "op,lba,sectors|{rw},{byte},{bytes}|0",
        "block,size|{sector},{bytes}|0",
        "block,size|{page},{bytes}|1",
        "block,size,op|{sector},{sectors},{isRead}|10",
        "obj_id,size|{sector},{bytes}|0",
        "vm_id,offset,size|{disk},{byte},{bytes}|0",
        "time,offset,size|{us},{byte},{bytes}|0",
        "time,op,offset,size|{us},{isWrite},{sector},{bytes}|000",
        "|{ticks},hm,{disk},{rw},{sector},{sectors},9|0",
        "|{disk},{byte},{bytes},{rw},{s}|0",
        "|{dateS},{byte},{sectors},{isWrite},100{disk}|0",
        "|{page} {pages} 0 {n}|0",
        "|{dateUs} {disk} {sector} {sectors} {isRead}|0",
        "time_s,offset,size|{dateUs},{byte},{bytes}|0",
        "|{sector} {sectors} {isRead} 7|1"
      })
  void whatIsUnclearNamesTheOptionThatSettlesIt(String header, String row, String choices)
      throws IOException {
    List<TraceEvent> workload = workload(false);
    String text = write(workload, header, row);
    String columns = null;
    for (char choice : choices.toCharArray()) {
      columns = options(complaint(text, columns)).get(choice - '0');
    }
    assertThat(meaning(Read.mapped(text, columns).events(), row)).isEqualTo(meaning(workload, row));
  }

  private static String complaint(String text, String columns) {
    try {
      return Read.mapped(text, columns).warnings().get(0);
    } catch (IOException e) {
      return e.getMessage();
    }
  }

  private static List<String> options(String message) {
    return OPTION.matcher(message).results().map(option -> option.group(1)).toList();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "0.5 0 4096 4096 1/0.6 0 0 512 0|READ 0 2097152+2097152 @0, WRITE 0 0+262144 @100000",
        "7 1 0 0/8 1 0 1|READ 0 3584+512 @0, READ 0 4096+512 @0",
        "key,offset,size/a,0,512/b,0,512|READ 0 0+512 @0, READ 0 0+512 @0",
        "lba,size/8,8/32,8/64,16|READ 0 4096+8 @0, READ 0 16384+8 @0, READ 0 32768+16 @0"
      })
  void theOptionInAWarningUndoesWhatWasConcluded(String rows, String meaning) throws IOException {
    String text = rows.replace('/', '\n');
    Read read = Read.mapped(text, options(complaint(text, null)).get(0));
    assertThat(Samples.describe(read)).isEqualTo(meaning);
    assertThat(read.warnings()).isEmpty();
  }

  @Test
  void anOptionInAHintIsQuotedForTheShell() {
    IOException error =
        catchIOException(() -> Read.mapped("the place,size,op\n0,512,1\n", "offset=the place"));
    assertThat(error).hasMessageContaining("--columns 'offset=the place,op=op:read=0'");
  }

  @Test
  void anArcTraceWhoseCountsAreAllOneNamesPages() throws IOException {
    String text =
        IntStream.range(0, 2000).mapToObj(i -> i + " 1 0 0\n").collect(Collectors.joining());
    Read read = Read.text(text);
    assertThat(read.events().stream().map(TraceEvent::pageId).distinct()).hasSize(2000);
    assertThat(read.warnings()).isEmpty();
    String late = text + "4000 16 0 0\n";
    assertThat(Read.mapped(late, options(complaint(late, null)).get(0)).events().get(2000))
        .isEqualTo(TraceEvent.of(Operation.READ, 4000 * 512, 16 * 512));
  }

  @Test
  void aBlankOperationIsLeftOutAndCounted() throws IOException {
    String rows = "1456135200.5,,,4,512,1024\n1456135201.5,0.002,R,4,0,512\n".repeat(2);
    for (String header : List.of("", "Timestamp,Response,IOType,LUN,Offset,Size\n")) {
      Read read = Read.text(header + rows);
      assertThat(read.events()).hasSize(2);
      assertThat(read.warnings()).containsExactly("requests with a blank operation left out: 2");
    }
  }

  @Test
  void tectonicsShardsAndRepeatsAreWarnedOf() throws IOException {
    String text =
        "1700000001,a,40,9,0,1,2,getChunk,3,9,1\n1700000001,a,40,9,0,1,2,getChunk,1,9,2\n";
    List<String> warnings = Read.text(text).warnings();
    assertThat(warnings).hasSize(2).first().asString().contains("op_count");
    assertThat(Read.mapped(text, options(warnings.get(1)).get(0)).events())
        .extracting(TraceEvent::volume)
        .containsExactly(0, 1);
  }

  @Test
  void fiveNumbersThatAreHardlyDiskSimsAreWarnedOf() throws IOException {
    Read read = Read.text(write(workload(false), null, "{us} {sector} {sectors} 8 {disk}"));
    assertThat(read.warnings()).anyMatch(warning -> warning.contains("may not be disksim"));
  }

  @Test
  void digitsThatASpreadsheetLostAreNamedEvenIfEveryRowLostThem() {
    String text = write(workload(false), null, "{ticks} {rw} 1.2E+11 {bytes}");
    assertThatIOException()
        .isThrownBy(() -> Read.text(text))
        .withMessageContainingAll("line 1", "lost its digits");
  }
}
