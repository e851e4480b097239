package io.pagewell.internal.trace;

import static io.pagewell.internal.trace.Samples.describe;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The layouts are those of Linux 3.2 to 6.x, trace-cmd, perf, BCC, libbpf-tools and perf-tools. */
class TracingToolsTest {
  private static final String FTRACE =
      """
      # tracer: nop
      #
      # entries-in-buffer/entries-written: 9/9   #P:2
          app-5 [000] ..... 1.000000: block_bio_queue: 8,0 WFS 8 + 8 [app]
          app-5 [000] ..... 1.000001: block_rq_insert: 8,0 WFS 4096 () 8 + 8 [app]
          app-5 [000] ..... 1.000002: block_rq_issue: 8,0 WFS 4096 () 8 + 8 [app]
          app-5 [000] ..... 1.000002: <stack trace>
       => blk_mq_start_request
          app-5 [000] d..2. 1.000003: sched_switch: prev_comm=app prev_pid=5 ==> next_pid=0
       <idle>-0 [000] d.h1. 1.000004: block_rq_complete: 8,0 WFS () 8 + 8 [0]
          app-5 [001] ..... 1.000005: block_rq_issue: 8,0 FF 0 () 18446744073709551615 + 0 [app]
          app-5 [001] ..... 1.000006: block_rq_issue: 8,0 N 0 (12 00 00 00 24 00) 0 + 0 [smartd]
          app-5 [001] ..... 1.000007: block_rq_issue: 8,16 NS 4096 () 16 + 8 be,0,4 [app]
          app-5 [001] ..... 1.000008: block_rq_issue: 8,16 DS 0 () 0 + 4194304 0x2,0,4 [app]
      """;

  private static final String BIOSNOOP =
      """
      TIME(s)     COMM           PID    DISK    T SECTOR     BYTES  QUE(ms) LAT(ms)
      0.000000    Web Content    700    vda     W 8          4096      0.01    0.50
      0.000001    kworker/4:2    7497           R 18446744073709551615 8     0.00    0.53
      0.000002    ?              0              R 0          8         0.00    0.53
      0.000003    ?              0              R -1         0         0.00    0.53
      Possibly lost 12 samples
      0.000004                   0      nvme0n1 R 16         512       0.00    0.53
      """;

  private static final String IOSNOOP =
      """
      Tracing block I/O for 5 seconds (buffered)...
      STARTs          ENDs            COMM         PID    TYPE DEV      BLOCK        BYTES     LATms
      5982800.302061  5982800.302679  jbd2/sda3-36 368    WS   8,0      8            4096       0.54
      5982800.302062  5982800.302679  <idle>       0      FF   8,0      18446744073709551615 0 7.99
      5982800.302063  5982800.302679  <...>        9      RM   202,16   16           512        0.54
      ^C
      Ending tracing...
      """;

  static final List<String> SAMPLES = List.of(FTRACE, BIOSNOOP, IOSNOOP);

  @Test
  void ftraceCountsIssuedRequestsOfEveryKind() throws IOException {
    Read read = Read.text(FTRACE);
    assertThat(describe(read))
        .isEqualTo(
            "WRITE 8,0 4096+4096 @0, FLUSH 8,0 0+0 @3000, ZERO 8,16 8192+4096 @5000,"
                + " TRIM 8,16 0+2147483648 @6000");
    assertThat(read.events().get(0).isDurable()).isTrue();
    assertThat(read.warnings()).containsExactly("commands that move no blocks left out: 1");
  }

  /** {@code %} stands for the last digit of a time in microseconds. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "ftrace||app-5 [000] 1.00000%: block_rq_issue: 8,0 R 0 () 8 + 2 [app]",
        "ftrace||app-5 (    5) [000] d..2 1.00000%: block_rq_issue: 8,0 RA 1024 () 8 + 2 [app]",
        "ftrace||<...>-5 (-------) [000] d..2 1.00000%: block_rq_issue: 8,0 R 0 (28 00) 8 + 2 [a]",
        "ftrace||app-5 1d..2. 240069%us#: block_rq_issue: 8,0 R 1024 () 8 + 2 none,0,0 [app]",
        "ftrace||app-5 1d..2 240069%us : block_rq_issue: 8,0 R 1024 () 8 + 2 [app]",
        "ftrace||app-5 [000] 1.00000%: block_bio_queue: 8,0 R 8 + 2 [app]",
        "ftrace||app-5 [000] 1.00000%: block_rq_complete: 8,0 R () 8 + 2 [0]",
        "ftrace|# tracer: blk|app-5 [000] d..1. 1.00000%: 8,0 D R 8 + 2 [app]",
        "ftrace|version = 6/CPU 1 is empty/cpus=2|app-5 [000] 1.00000%000: block_rq_issue: 8,0 R 1024 () 8 + 2 [app]",
        "ftrace|cpus=2|disk: app-5 0..... 1.00000%: block_rq_issue: 8,0 R 1024 () 8 + 2 [app]",
        "ftrace|cpus=2|app-5 [000] 1.00000%: block_rq_issue: dev=8388608 sector=8 nr_sector=2 rwbs=R comm=a",
        "ftrace|cpus=2|app-5 [000] 1.00000%: block_rq_issue: [FAILED TO PARSE] dev=0x800000 sector=0x8 nr_sector=2 rwbs=R",
        "perf|# ========/# cmdline : perf record -e block:block_rq_issue|app 5 [000] 1.00000%: block:block_rq_issue: 8,0 R 1024 () 8 + 2 [app]",
        "perf||app 5/5 [000] 1.00000%000: 1 block:block_rq_issue: 8,0 R 1024 () 8 + 2 [app]",
        "perf||app 5 1.00000%: block:block_rq_issue: 8,0 R 1024 () 8 + 2 [app]~\tffff81d465ef submit_bio+0x26f ([kernel.kallsyms])~\t7f2 [unknown] ([unknown])~",
        "ftrace||app 5 [000] 1.00000%: block_rq_issue: 8,0 R 1024 () 8 + 2 [app]"
      })
  void everyLayoutOfAnEventMeansTheSame(String format, String header, String line)
      throws IOException {
    String events = line.replace('%', '1') + "~" + line.replace('%', '3') + "~";
    Read read =
        Read.text(
            (header == null ? "" : header.replace('/', '\n') + "\n") + events.replace('~', '\n'));
    assertThat(describe(read)).isEqualTo("READ 8,0 4096+1024 @0, READ 8,0 4096+1024 @2000");
    assertThat(read.trace().format()).hasToString(format);
    assertThat(read.warnings()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Web Content",
        "#1",
        "a \"b",
        "1 R 4 8 9",
        "x[1]: y",
        "2.5: + 7",
        "caf\u00e9",
        "a,b;c"
      })
  void aProcessMayHaveAnyName(String name) throws IOException {
    for (String layout :
        List.of(
            "   %1$s-5 [000] ..... 1.000001: block_rq_issue: 8,0 W 512 () 8 + 1 [%1$s]\n",
            "%1$s 5 [000] 1.000001: block:block_rq_issue: 8,0 W 512 () 8 + 1 [%1$s]\n",
            "TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)\n0.000000 %s 5 sda W 8 512 0.10\n",
            "COMM PID TYPE DEV BLOCK BYTES LATms\n%s 5 W 8,0 8 512 0.10\n")) {
      Read read = Read.text(layout.formatted("app") + layout.formatted(name));
      assertThat(read.events()).as(layout).hasSize(2).containsOnly(read.events().get(0));
      assertThat(read.warnings()).isEmpty();
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "CPU:0 [LOST 1200 EVENTS]|lost 1,200 events",
        "CPU:1 [7 EVENTS DROPPED]|lost 7 events",
        "CPU:1 [EVENTS DROPPED]|lost some events",
        "app 5 [000] 1.000009: PERF_RECORD_LOST lost 3|lost 3 events",
        "# entries-in-buffer/entries-written: 183/200   #P:2|lost 17 events",
        "##### CPU 1 buffer started ####|lost some events",
        "app-5 [000] 1.000009: block_rq_requeue: 8,0 W () 8 + 8 [0]|may be counted twice",
        "what is this|no trace event, and are left out: 1; the first is at line 15"
      })
  void whatATracerLostIsWarnedOf(String line, String warning) throws IOException {
    Read read = Read.text(FTRACE + line + "\n");
    assertThat(read.events()).hasSize(4);
    assertThat(read.warnings()).hasSize(2).first().asString().contains(warning);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "block_rq_issue",
        "block_rq_issue:",
        "block_rq_issue: 8,0 W 0 () 8 + 12",
        "block_rq_issue: 8,0 X 0 () 8 + 8 [a]"
      })
  void aDamagedEventIsNamed(String event) {
    assertThatIOException()
        .isThrownBy(() -> Read.text(FTRACE + "app-5 [000] 1.000009: " + event))
        .withMessageContaining("line 15");
    assertThatIOException()
        .isThrownBy(() -> Read.text("app-5 [000] 1.000009: " + event + "\n" + FTRACE))
        .withMessageContaining("line 1:");
  }

  @Test
  void blockEventsMayBeginLateOrNever() throws IOException {
    String other = "app 5 [000] 1.000001: sched:sched_wakeup: comm=app pid=5\n".repeat(6000);
    String issue = "app 5 [000] 1.000002: block:block_rq_issue: 8,0 R 512 () 8 + 1 [app]\n";
    String insert = issue.replace("issue", "insert");
    for (String events : List.of(issue, insert, insert + issue)) {
      Read read = Read.text(other + events);
      assertThat(describe(read)).isEqualTo("READ 8,0 4096+512 @0");
      assertThat(read.warnings()).isEmpty();
    }
    assertThat(Read.text(other).warnings()).singleElement().asString().contains("block_rq_issue");
  }

  @Test
  void theToolsBinaryFilesAreRefusedWithTheCommandThatPrintsThem() {
    assertThatIOException()
        .isThrownBy(() -> Read.text("PERFILE2h\0\0\0\0\0\0\0block_rq_issue"))
        .withMessageContaining("perf script");
    assertThatIOException()
        .isThrownBy(() -> Read.text("\027\010Dtracing7\0\0\010"))
        .withMessageContaining("trace-cmd report");
  }

  @Test
  void biosnoopLeavesOutCommandsThatHaveNoPlace() throws IOException {
    Read read = Read.text("warning: 3 macros redefined\n" + BIOSNOOP);
    assertThat(describe(read)).isEqualTo("WRITE vda 4096+4096 @0, READ nvme0n1 8192+512 @4000");
    assertThat(read.warnings().toString())
        .contains("lost 12 events", "before the header", "no blocks left out: 3");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "TIME(s) COMM PID DISK T SECTOR BYTES  P LAT(ms)|0.00000% dd 5 sda R 8 1048576S    0.10",
        "TIME(s) COMM PID DISK T SECTOR BYTES  P QUE(ms) LAT(ms)|0.00000% dd 5 sda R 8 1048576 R 0.01 0.10",
        "TIMESTAMP COMM PID DISK T SECTOR BYTES LAT(ms)|10:11:12.00000% dd 5 sda RA 8 1048576 0.100",
        "|0.00000%000 dd 5 sda R 8 1048576 0.10",
        "|dd 5 R 8,0 8 1048576 0.10",
        "ENDs COMM PID TYPE DEV BLOCK BYTES LATms|7.00000% dd 5 R 8,0 8 1048576 0.10"
      })
  void theSnoopersOptionsAddColumns(String header, String row) throws IOException {
    String rows = row.replace('%', '1') + "\n" + row.replace('%', '3') + "\n";
    List<TraceEvent> events = Read.text((header == null ? "" : header + "\n") + rows).events();
    assertThat(events)
        .extracting(TraceEvent::toString)
        .containsExactly(
            "READ 0:4096+1048576 at 0 ns",
            "READ 0:4096+1048576 at " + (row.contains("%") ? 2000 : 0) + " ns");
  }

  @Test
  void biosnoopsReadOfGigabytesIsATrim() throws IOException {
    Read read = Read.text(BIOSNOOP + "0.000005 fstrim 9 vda R 0 2147483648 0.00 0.53\n");
    assertThat(describe(read)).endsWith("TRIM vda 0+2147483648 @5000");
    assertThat(read.warnings().toString()).contains("taken for trims");
  }

  @Test
  void iosnoopIsReadWithItsBannersAndFlushes() throws IOException {
    Read read = Read.text(IOSNOOP + IOSNOOP.lines().findFirst().orElseThrow());
    assertThat(describe(read))
        .isEqualTo("WRITE 8,0 4096+4096 @0, FLUSH 8,0 0+0 @1000, READ 202,16 8192+512 @2000");
    assertThat(read.warnings()).isEmpty();
    assertThatIOException()
        .isThrownBy(() -> Read.text(IOSNOOP + "1.0 1.1 dd 5 W 8,0 8 40"))
        .withMessageContaining("line 8");
  }
}
