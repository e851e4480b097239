package io.pagewell.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Outside;
import io.pagewell.testing.Run;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RecordIT {
  private static final String PAGEWELL = Path.of("pagewell").toAbsolutePath().toString();
  private static final String SOURCE = "src/test/c/exercise.c";

  @TempDir static Path programs;
  private static Path exercise;
  @TempDir Path folder;

  @BeforeAll
  static void compile() {
    exercise = programs.resolve("exercise");
    Run.tool("cc", "-pthread", "-o", exercise, SOURCE).succeeded();
  }

  private ProcessBuilder recorder(String file, Object... command) {
    Stream<Object> options = Stream.of("record", "--file", file, "--to", "run.pwt", "--");
    return Run.builder(PAGEWELL, Stream.concat(options, Stream.of(command)).toArray())
        .directory(folder.toFile());
  }

  private Run record(Object... command) {
    return Run.of(recorder("data", command));
  }

  private Run shell(String script) {
    return Run.of(Run.builder("sh", "-c", script, PAGEWELL).directory(folder.toFile()));
  }

  private List<TraceEvent> events(String file) throws IOException {
    List<TraceEvent> events = new ArrayList<>();
    try (TraceReader trace = TraceReader.open(folder.resolve(file))) {
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        events.add(event);
      }
      assertThat(trace.warnings()).isEmpty();
    }
    return events;
  }

  private static String brief(TraceEvent event) {
    String range = event.offsetBytes() + "+" + event.lengthBytes();
    return event.operation().name().charAt(0) + range + (event.isDurable() ? "!" : "");
  }

  private String recorded() throws IOException {
    return String.join(" ", events("run.pwt").stream().map(RecordIT::brief).toList());
  }

  @Test
  void eachCallIsRecordedWithTheBytesThatItMovedAndKeepsItsErrno() throws IOException {
    record(exercise, "calls").succeeded();
    assertThat(recorded())
        .isEqualTo(
            "W0+1000 W1000+10 W1+1 W2+1 W3+10 W4+10 W1010+10 W5+10! F0+0 F0+0"
                + " R100+7 R107+10 R1+1 R2+1 R3+10 R4+10 R117+10 R5+10 R127+2 R6+2 R7+2"
                + " R1000+20 R10+30 W2000+30 R129+3");
  }

  @Test
  void descriptorsAreFollowedThroughCopiesChildrenAndSigkill() throws IOException {
    Run run = record(exercise, "descriptors");
    assertThat(run.exitCode()).as(run.err()).isEqualTo(128 + 9);
    assertThat(recorded())
        .isEqualTo("W0+1 W1+2 W3+3 W6+4 W10+5 W15+6 W10+7 W17+8 W25+9 W0+10 W0+11 W0+12");
    assertThat(events("run.pwt")).allMatch(event -> event.volume() == 0);
  }

  @Test
  void writersThatShareAPositionGetTheirOwnOffsets() throws IOException {
    record(exercise, "contention").succeeded();
    assertThat(events("run.pwt").stream().mapToLong(TraceEvent::offsetBytes).sorted().toArray())
        .isEqualTo(LongStream.range(0, 200_000).map(i -> 8 * i).toArray());
  }

  @Test
  void aSignalHandlerMayWriteInTheMiddleOfAWrite() throws IOException {
    record(exercise, "handlers").succeeded();
    assertThat(events("run.pwt")).hasSize((int) Files.size(folder.resolve("data")));
  }

  @Test
  void ddIsRecordedWithEachFileAsAVolume() throws IOException {
    Files.write(folder.resolve("in"), new byte[10_000]);
    String dd = "dd if=in of=out bs=4096 skip=1 seek=2 oflag=dsync conv=fsync";
    Run.of(recorder(".", (Object[]) dd.split(" "))).succeeded();
    String csv = Run.pagewell("convert", folder.resolve("run.pwt"), "--to", "csv").out();
    assertThat(csv.lines().skip(1).map(line -> line.split(",", 2)[1]))
        .containsExactly(
            "read,in,4096,4096",
            "write,out,8192,4096",
            "read,in,8192,1808",
            "write,out,12288,1808",
            "flush,out,0,0");
    assertThat(recorded()).contains("W8192+4096!");
  }

  @Test
  void sqliteGivesItsAnswerAndEveryPageOfItsFileIsWritten() throws IOException {
    String sql =
        "PRAGMA page_size = 4096; CREATE TABLE t(x);"
            + " INSERT INTO t SELECT zeroblob(500) FROM generate_series(1, 999);"
            + " SELECT count(*) FROM t";
    assertThat(record(Outside.tool("sqlite3"), "data", sql).succeeded().out()).isEqualTo("999\n");
    List<TraceEvent> events = events("run.pwt");
    long pages = Files.size(folder.resolve("data")) / 4096;
    assertThat(events.stream().filter(e -> e.operation() == Operation.WRITE).map(RecordIT::brief))
        .hasSameElementsAs(
            LongStream.range(0, pages).mapToObj(page -> "W" + 4096 * page + "+4096").toList());
    assertThat(events).anyMatch(event -> event.operation() == Operation.FLUSH);
  }

  @Test
  void theRecordingOfFioIsFiosOwnLog() throws IOException {
    Files.write(folder.resolve("data"), new byte[2 << 20]);
    List<Object> fio = new ArrayList<>(List.of(Outside.tool("fio"), "--filename=data"));
    fio.addAll(List.of("--rw=randrw", "--bsrange=512-32k", "--fsync=16", "--stonewall"));
    List<String> engines = List.of("sync", "psync", "pvsync", "pvsync2");
    for (String engine : engines) {
      fio.addAll(List.of("--name=" + engine, "--ioengine=" + engine, "--write_iolog=" + engine));
      fio.add("--thread=" + (engine.equals("pvsync2") ? 1 : 0));
    }
    record(fio.toArray()).succeeded();
    List<String> logged = new ArrayList<>();
    for (String engine : engines) {
      events(engine).forEach(event -> logged.add(brief(event)));
    }
    assertThat(logged).hasSizeGreaterThan(400).contains("F0+0");
    assertThat(recorded()).isEqualTo(String.join(" ", logged));
  }

  @Test
  void theCommandGetsItsArgumentsInputAndDescriptorsAndGivesItsExitCode() throws IOException {
    Run run =
        shell(
            """
            odd=$(printf 'a\\377b')
            echo input | LC_ALL=C ODD=$odd "$0" record --file data --to run.pwt \
              sh -c 'cat >&3; printf %s "$1$ODD" | od -An -tx1; echo "$2.$3"; exit 7' \
              sh "$odd" '' --help 3>data
            """);
    assertThat(run.exitCode()).isEqualTo(7);
    assertThat(run.out()).isEqualTo(" 61 ff 62 61 ff 62\n.--help\n");
    assertThat(recorded()).isEqualTo("W0+6");
  }

  @Test
  void theCommandKeepsItsLimitOnOpenFiles() {
    String script = "ulimit -Sn 200; \"$0\" record --file data --to run.pwt sh -c 'ulimit -Sn'";
    assertThat(shell(script).succeeded().out()).isEqualTo("200\n");
  }

  @Test
  void signalsReachTheCommandAndItsLastWritesAreKept() throws Exception {
    String script =
        "trap 'echo usr' USR1 USR2; trap 'echo bye >data; exit 5' TERM; echo ready;"
            + " for i in $(seq 1200); do sleep 0.05; done";
    Process process = recorder("data", "sh", "-c", script).start();
    try (BufferedReader out = process.inputReader()) {
      assertThat(out.readLine()).isEqualTo("ready");
      for (String signal : List.of("USR1", "USR2")) {
        shell("kill -" + signal + " " + process.pid()).succeeded();
        assertThat(out.readLine()).isEqualTo("usr");
      }
      process.toHandle().destroy();
      assertThat(process.waitFor()).isEqualTo(5);
    } finally {
      process.destroyForcibly();
    }
    assertThat(recorded()).isEqualTo("W0+4");
  }

  @Test
  void theCommandFinishesThoughTheRecorderIsKilled() throws Exception {
    ProcessBuilder builder =
        recorder("data", "sh", "-c", "kill -KILL $PPID; \"$0\" contention; echo $?", exercise);
    builder.environment().put("JAVA_OPTS", "-Djava.io.tmpdir=" + folder);
    Path out = folder.resolve("out");
    assertThat(builder.redirectOutput(out.toFile()).start().waitFor(60, TimeUnit.SECONDS)).isTrue();
    while (Files.size(out) == 0) {
      Thread.sleep(50);
    }
    assertThat(out).hasContent("0");
    assertThat(folder.resolve("data")).hasSize(8 * 200_000);
  }

  @Test
  void anEmptyRecordingGetsItsLikelyCause() {
    assertThat(record("true").succeeded().err()).contains("warning", "does not exist");
    assertThat(record("sed", "-n", "w data", "/proc/version").succeeded().err())
        .contains("warning", "stdio");
    Path fixed = programs.resolve("static");
    Run.tool("cc", "-static", "-pthread", "-o", fixed, SOURCE).succeeded();
    assertThat(folder.resolve("data").toFile().delete()).isTrue();
    assertThat(record(fixed, "calls").succeeded().err()).contains("warning", "probably static");
  }

  @Test
  void aProcessThatOutlivesTheCommandGetsAWarningAndCanStillStartOthers() throws Exception {
    String daemon = "(while [ ! -e go ]; do sleep 0.05; done; ls go; echo end) >log 2>&1 &";
    ProcessBuilder builder = recorder("data", "sh", "-c", daemon);
    builder.environment().put("JAVA_OPTS", "-Djava.io.tmpdir=" + folder);
    try {
      assertThat(Run.of(builder).succeeded().err()).contains("left processes running");
    } finally {
      Files.createFile(folder.resolve("go"));
      while (!Files.readString(folder.resolve("log")).endsWith("end\n")) {
        Thread.sleep(50);
      }
    }
    assertThat(folder.resolve("log")).hasContent("go\nend");
  }

  @Test
  void aSlipCostsNoFile() throws IOException {
    Path precious = Files.writeString(folder.resolve("run.pwt"), "precious");
    record("touch", "ran").failedWith(1, "is not a Pagewell recording");
    record("no-such-program").failedWith(127, "no-such-program: command not found");
    Run.of(recorder("run.pwt", "touch", "ran")).failedWith(1, "also a file to watch");
    assertThat(precious).hasContent("precious");
    assertThat(folder.toFile().list()).containsExactly("run.pwt");
  }

  @Test
  void withoutACompilerTheBuildGoesOn() {
    ProcessBuilder build = Run.builder("native/build", folder.resolve("out"));
    build.environment().put("CC", "no-such-compiler");
    assertThat(Run.of(build).succeeded().err()).contains("no C compiler");
    assertThat(folder).isEmptyDirectory();
  }
}
