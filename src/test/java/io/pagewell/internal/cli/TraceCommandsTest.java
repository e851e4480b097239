package io.pagewell.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.BlockCache;
import io.pagewell.testing.Run;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import picocli.CommandLine;

/** {@code analyze}, {@code convert} and {@code replay}, run in this JVM. */
class TraceCommandsTest {
  private static final String TRACE =
      """
      time_us,volume,op,offset,size
      0,sda,read,0,8192
      5,=cmd(),write,4096,100
      9,sda,trim,0,4096
      12,sda,flush,0,0
      2000000,sda,read,4000,200
      """;

  @TempDir Path folder;
  private Path trace;

  @BeforeEach
  void writeTrace() throws IOException {
    trace = Files.writeString(folder.resolve("trace.csv"), TRACE);
  }

  static Run pagewell(Object... arguments) {
    List<String> words = Arrays.stream(arguments).map(Object::toString).toList();
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    int exitCode =
        Main.commandLine()
            .setOut(new PrintWriter(out, true))
            .setErr(new PrintWriter(err, true))
            .execute(words.toArray(String[]::new));
    return new Run(words, exitCode, out.toString(), err.toString());
  }

  private static String compact(Run run) {
    return run.succeeded().out().replaceAll("[\\s\"]", "");
  }

  private static List<TraceEvent> events(Path file) throws IOException {
    List<TraceEvent> events = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(file)) {
      for (TraceEvent event = reader.next(); event != null; event = reader.next()) {
        events.add(event);
      }
    }
    return events;
  }

  @Test
  void analyzeGivesTheCountsAndSaysWhatItAssumed() {
    Run run = pagewell("analyze", trace, "--output", "json");
    assertThat(compact(run))
        .contains("format:csv,requests:3,reads:2,writes:1,flushes:1,trims:1,")
        .contains("accesses:5,distinct_pages:3,", "reuse_distances:[{from:2,to:3,count:1}]");
    assertThat(run.err()).hasLineCount(1).contains("as csv", "offset=offset (bytes)");
    assertThat(pagewell("analyze", trace, "--volume", "sda", "--ops", "read").succeeded().out())
        .contains("2 reads and writes in 2.0 s make 4 page accesses", "Use a cache of 1 MiB");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"out.pwt", "out.csv", "out.pwt.zst", "out.csv.gz", "out.csv.xz", "out.pwt.bz2"})
  void convertKeepsEveryEvent(String name) throws IOException {
    pagewell("convert", trace, folder.resolve(name)).succeeded();
    assertThat(events(folder.resolve(name))).hasSize(5).isEqualTo(events(trace));
  }

  @Test
  void convertKeepsNamesAsText() throws IOException {
    Path own = folder.resolve("own.pwt");
    Path csv = folder.resolve("out.csv");
    pagewell("convert", trace, own).succeeded();
    pagewell("convert", own, csv, "--volume", "=cmd()").succeeded();
    assertThat(csv)
        .hasContent("time_ns,op,volume,offset_bytes,size_bytes\n5000,write,'=cmd(),4096,100");
  }

  @Test
  void convertToPagesKeepsVolumesApartAndSaysWhatItLeftOut() {
    Path pages = folder.resolve("out");
    Run run = pagewell("convert", trace, pages, "--to", "pages").succeeded();
    assertThat(pages).hasContent("0\n1\n" + ((1L << 50) + 1) + "\n0\n1");
    assertThat(run.err()).contains("trim requests that pages cannot hold, left out: 1");
  }

  @Test
  void convertToOracleGeneralNumbersTheNextAccessFromOne() throws IOException {
    Path out = folder.resolve("out.oracleGeneral.bin");
    pagewell("convert", trace, out).succeeded();
    ByteBuffer expected = ByteBuffer.allocate(5 * 24).order(ByteOrder.LITTLE_ENDIAN);
    long[][] records = {{0, 0, 4}, {0, 1, 5}, {0, (1L << 50) + 1, -1}, {2, 0, -1}, {2, 1, -1}};
    for (long[] record : records) {
      expected.putInt((int) record[0]).putLong(record[1]).putInt(4096).putLong(record[2]);
    }
    assertThat(out).hasBinaryContent(expected.array());
  }

  @Test
  void nothingOfTheUsersIsOverwritten() throws IOException {
    Path other = Files.writeString(folder.resolve("other.csv"), "mine");
    Path link = Files.createSymbolicLink(folder.resolve("link.html"), trace);
    Path damaged = Files.writeString(folder.resolve("damaged"), TRACE + "1,sda,read,x,1\n");

    pagewell("convert", trace, other).failedWith(1, "exists", "--force");
    pagewell("convert", trace, link, "--to", "csv", "--force").failedWith(1, "also the input");
    pagewell("analyze", trace, "--report", link).failedWith(1, "also the input");
    pagewell("simulate", "--report", other, trace).failedWith(1, "not an HTML file");
    pagewell("replay", trace, "--image", trace, "--overwrite-image")
        .failedWith(1, "also the input");
    assertThat(pagewell("convert", damaged, other, "--force").err()).contains("line 7");

    assertThat(trace).hasContent(TRACE);
    assertThat(other).hasContent("mine");
    assertThat(folder.toFile().list()).hasSize(4);
  }

  @Test
  void replayWritesToAnImageOnlyWhenToldTo() throws IOException {
    Path image = Files.write(folder.resolve("disk.img"), new byte[10_000]);
    Path writes =
        Files.writeString(folder.resolve("w.csv"), "op,offset,size\nread,0,9\nwrite,0,9000\n");

    Run refused = pagewell("replay", writes, "--image", image);
    assertThat(refused.exitCode()).isEqualTo(2);
    assertThat(refused.err()).contains("--overwrite-image");
    assertThat(
            compact(
                pagewell("replay", writes, "--image", image, "--ops", "read", "--output", "json")))
        .contains("accesses:1,hits:{recorded:null,replayed:0,simulated:0,opt:0}");
    assertThat(pagewell("replay", trace, "--image", image, "--overwrite-image").err())
        .contains("several volumes");
    assertThat(image).hasBinaryContent(new byte[10_000]);

    pagewell("replay", writes, "--image", image, "--overwrite-image").succeeded();
    assertThat(Files.readAllBytes(image)).hasSize(10_000).isNotEqualTo(new byte[10_000]);
  }

  @Test
  void replayTakesItsCacheFromTheRecording() throws IOException {
    Path image = Files.write(folder.resolve("disk.img"), new byte[4 * 4096]);
    Path recording = folder.resolve("run.pwt");
    try (BlockCache cache =
        BlockCache.builder().capacityBytes(8192).policy("lru").recordTo(recording).open(image)) {
      for (int page : new int[] {0, 1, 2, 0, 0, 1}) {
        cache.readPage(page, new byte[4096]);
      }
    }
    assertThat(compact(pagewell("replay", recording, "--output", "json")))
        .contains(
            "cache_pages:2,policy:lru,",
            "hits:{recorded:1,replayed:1,simulated:1,opt:2}",
            "notes:[]");
    assertThat(pagewell("replay", recording, "--cache", "12K").succeeded().out())
        .containsPattern("recorded +1 .*\\Rreplayed +3 ")
        .contains("The recorded hits are of another cache: 8 KiB, lru, write-back.");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "replay|--policy=nope|nope",
        "replay|--cache=1K|too small",
        "replay|--cache=120%|up to 100%",
        "replay|--speed=0|--speed must be above 0",
        "replay|--overwrite-image|needs --image",
        "analyze|--format=xml|is not a trace format",
        "analyze|--ops=read,erase|'erase' is not an operation",
        "analyze|--limit=0|1 or more",
        "analyze|--store-latency=2|with its unit",
        "analyze|--ssd-latency=50us|add --store-latency",
        "analyze|--store-bandwidth=125M|add --store-latency",
        "analyze|--max-ram=4|at least 1M",
        "simulate|--store-latency=2ms|add --report",
        "analyze|--cache=big|is not a size",
        "convert|--to=msr|cannot write 'msr'",
        "convert|--force|--to"
      })
  void wrongUsageIsOneLine(String command, String option, String message) {
    pagewell(command, trace, option).failedWith(2, message);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          anlyze t.csv              | unknown command 'anlyze'; did you mean 'analyze'?
          analyse t.csv             | did you mean 'analyze'?
          sim t.csv                 | did you mean 'simulate'?
          help                      | did you mean '--help'?
          frobnicate                | unknown command 'frobnicate' (see 'pagewell --help')
          analyze t.csv --reprot r  | unknown option '--reprot'; did you mean '--report'?
          analyze --hlep            | did you mean '--help'?
          replay t.csv --cahce=1M   | unknown option '--cahce'; did you mean '--cache'?
          replay t.csv -cache 1M    | did you mean '--cache'?
          simulate --policies=lru t | did you mean '--policy'?
          serve d --cache-size 1G   | did you mean '--cache'?
          control s.sock flsuh      | did you mean 'flush'?
          analyze t.csv --zzz       | unknown option '--zzz' (see 'pagewell analyze --help')
          """)
  void aSlipGetsTheNearestName(String line, String message) {
    pagewell((Object[]) line.split(" ")).failedWith(2, message);
  }

  @Test
  void replaySaysWhenItsFiguresShowNothing() throws IOException {
    String whole = "holds the whole trace";
    String scratch = "sparse scratch file";
    Path loop = Files.writeString(folder.resolve("loop"), "0\n1\n2\n0\n");
    Path image = Files.write(folder.resolve("disk.img"), new byte[3 * 4096]);
    for (String form : List.of("table", "json")) {
      assertThat(pagewell("replay", loop, "--cache", "12K", "--output", form).succeeded().out())
          .contains(whole, scratch);
      Run run = pagewell("replay", loop, "--cache", "8K", "--image", image, "--output", form);
      assertThat(run.succeeded().out()).doesNotContain(whole, scratch);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"analyze", "simulate", "replay"})
  void aWarningAboutTheInputIsInEveryFormOfOutput(String command) throws IOException {
    Path damaged = Files.writeString(folder.resolve("damaged"), TRACE + "1,sda,read,x,1\n");
    Path report = folder.resolve("report.html");
    String warning = "bad lines skipped: 1";
    assertThat(pagewell(command, damaged, "--skip-bad-lines", "--report", report).succeeded().out())
        .contains("Warning: " + warning);
    assertThat(Files.readString(report)).contains("Warning: " + warning);
    assertThat(pagewell(command, damaged, "--skip-bad-lines", "--output", "json").succeeded().out())
        .contains("\"warnings\" : [ \"" + warning);
  }

  @Test
  void analyzeOpensWithTheAnswerAndACommandThatServeTakes() {
    List<String> lines =
        pagewell("analyze", "traces/ext4-build.pwt", "--max-ram", "5M", "--store-latency", "2ms")
            .succeeded()
            .out()
            .lines()
            .toList();
    assertThat(lines.get(0)).matches("Use a cache of 5 MiB with the \\w+ policy.");
    assertThat(lines).anyMatch(line -> line.contains("against 2 ms with no cache"));
    String command = lines.stream().filter(line -> line.startsWith("  pagewell")).findFirst().get();
    CommandLine.ParseResult serve =
        Main.commandLine().parseArgs(command.replace("  pagewell ", "").split(" ")).subcommand();
    assertThat(serve.<Long>matchedOptionValue("--cache", 0L)).isEqualTo(5 << 20);
    assertThat(lines.get(0)).contains(" " + serve.matchedOptionValue("--policy", "none") + " ");
  }

  @Test
  void readsThatOnlyOverlapAreNotCalledRare() throws IOException {
    StringBuilder rows = new StringBuilder("op,offset,size\n");
    for (int i = 0; i < 100; i++) {
      rows.append("read,%d,4096\nwrite,9999360,4096\n".formatted(512 + i * 4096));
    }
    assertThat(pagewell("analyze", Files.writeString(folder.resolve("t.csv"), rows)).out())
        .startsWith("No cache will help the reads. To merge writes, use a cache of 1 MiB")
        .contains("nearly every read also needs one that is not cached")
        .contains("too short to trust this: it has only 200 requests");
  }

  @Test
  void aWorkloadOfCommitsGetsACommandForAnSsdTier() throws IOException {
    String rows = "op,offset,size\n" + "write,0,4096\nflush,0,0\n".repeat(20);
    String out = pagewell("analyze", Files.writeString(folder.resolve("log.csv"), rows)).out();
    assertThat(out).startsWith("No cache in RAM will help").contains("Commits limit this");
    String command = out.replaceFirst("(?s).*\\R  pagewell ([^\\r\\n]*).*", "$1");
    assertThat(Main.commandLine().parseArgs(command.split(" ")).subcommand().matchedOptions())
        .extracting(option -> option.longestName() + "=" + option.originalStringValues().get(0))
        .contains("--ssd-size=1G", "--ssd-mode=write-back");
  }

  @Test
  void aWorkloadThatNoCacheHelpsGetsNoSizeAndNoBestPolicy() throws IOException {
    Path once = Files.writeString(folder.resolve("once"), "10\n500\n30\n7\n");
    Path report = folder.resolve("report.html");
    assertThat(pagewell("analyze", once, "--report", report).succeeded().out())
        .startsWith("No cache will help this workload.")
        .doesNotContain("pagewell serve", "best");
    assertThat(Files.readString(report))
        .contains("No cache will help this workload.")
        .doesNotContain("pagewell serve", "advised:", "Share of OPT");
    assertThat(pagewell("analyze", once, "--no-advice").succeeded().out()).startsWith("once: 4 ");
  }

  @Test
  void replayTakesAShareOfTheFootprint() {
    assertThat(compact(pagewell("replay", trace, "--cache", "67%", "--output", "json")))
        .contains("cache_pages:2,");
  }

  @Test
  void aMissingFileOrAFolderIsOneLine() {
    pagewell("analyze", folder.resolve("none")).failedWith(1, "does not exist");
    pagewell("replay", folder).failedWith(1, "is a folder");
  }
}
