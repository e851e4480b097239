package io.pagewell.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import io.pagewell.internal.policy.Policies;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SimulateIT {
  @TempDir Path folder;
  private Path trace;

  @BeforeEach
  void writeTrace() throws IOException {
    trace = Files.writeString(folder.resolve("run.pwt"), "1\n2\n3\n1\n2\n3\n4\n4\n");
  }

  /** Every value of a JSON text, by its pointer. */
  private static Map<String, String> values(String json) throws IOException {
    Map<String, String> values = new HashMap<>();
    try (JsonParser parser = new JsonFactory().createParser(json)) {
      while (parser.nextToken() != null) {
        if (parser.currentToken().isScalarValue()) {
          values.put(parser.getParsingContext().pathAsPointer().toString(), parser.getText());
        }
      }
    }
    return values;
  }

  private Run shell(String script) {
    ProcessBuilder builder = Run.builder("sh", "-ec", script).directory(folder.toFile());
    builder.environment().put("PAGEWELL", Path.of("pagewell").toAbsolutePath().toString());
    builder
        .environment()
        .merge("PATH", System.getProperty("java.home") + "/bin", (a, b) -> b + ":" + a);
    return Run.of(builder);
  }

  @Test
  void csvHasARowForEachSizeAndEachPolicyAsTyped() {
    Run run =
        shell(
            "$PAGEWELL simulate run.pwt --policy FRD:filter=50%,opt --cache 8K,100% --output csv");
    assertThat(run.succeeded().out().lines())
        .containsExactly(
            "trace,policy,cache_pages,accesses,hits,hit_ratio,of_opt,reads,read_hits,writes,"
                + "write_hits,evictions,dirty_evictions,filter_hits,stack_hits,page_size_bytes",
            "run.pwt,FRD:filter=50%,2,8,2,0.250000,0.666667,8,2,0,0,4,0,1,1,4096",
            "run.pwt,opt,2,8,3,0.375000,1.000000,8,3,0,0,3,0,,,4096",
            "run.pwt,FRD:filter=50%,4,8,4,0.500000,1.000000,8,4,0,0,0,0,2,2,4096",
            "run.pwt,opt,4,8,4,0.500000,1.000000,8,4,0,0,0,0,,,4096");
    assertThat(run.err()).hasLineCount(1).doesNotContain("\r");
  }

  @Test
  void jsonHasEachTraceAndTheMeanOverAll() throws IOException {
    String script =
        "printf '5\\n6\\n5\\n7\\n5\\n' | $PAGEWELL simulate run.pwt - --policy lru --pages 2"
            + " --first-level lru:4K --warmup 1 --output json";
    assertThat(values(shell(script).succeeded().out()))
        .containsEntry("/traces/0/results/0/accesses", "6")
        .containsEntry("/traces/0/mean_of_opt/lru", "0.0")
        .containsEntry("/traces/1/trace", "standard input")
        .containsEntry("/traces/1/results/0/hits", "2")
        .containsEntry("/mean_of_opt/lru", "0.5");
  }

  @Test
  void withNoOptionsItRanksAShortListBesideOpt() {
    String out = Run.pagewell("simulate", trace).succeeded().out();
    assertThat(out)
        .startsWith("run.pwt: 8 accesses counted, 4 distinct pages of 4 KiB (16 KiB)")
        .containsPattern("8 KiB +2 +lru +1 +12.50% +0.333")
        .containsPattern("(?s)Mean share of OPT.*\nopt +1.000\n.*lru +0.667");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          --policy=lru,lur   | use one of frd, lru, fifo
          --cache=1000       | less than one page of 4 KiB
          --cache=1e3        | is not a size
          --pages=3000000000 | use 1 to 268435456
          --pages=150%       | up to 100%
          --page-size=5000   | use a power of two
          --first-level=lru  | as in lru:64M
          """)
  void wrongUsageIsOneLineBeforeAnyTraceIsRead(String option, String message) {
    StringWriter err = new StringWriter();
    int exitCode =
        Main.commandLine().setErr(new PrintWriter(err, true)).execute("simulate", "none", option);
    assertThat(err.toString()).hasLineCount(1).contains(message);
    assertThat(exitCode).isEqualTo(2);
  }

  @Test
  void aMissingTraceIsFoundBeforeTheOthersAreRun() {
    Run.pagewell("simulate", trace, folder.resolve("none")).failedWith(1, "none does not exist");
  }

  /** The next-use index alone is larger than the heap, and so would any unbounded history be. */
  @Test
  void everyPolicyAndOptScanMorePagesThanTheHeapCouldRemember() throws IOException {
    Files.createDirectory(folder.resolve("tmp"));
    Files.writeString(folder.resolve("scan.csv"), "op,offset,size\n" + scanOfMebibytes(4000));
    String script =
        "JAVA_OPTS='-Xmx16m -Djava.io.tmpdir=tmp' $PAGEWELL simulate scan.csv --pages 1000"
            + " --threads 2 --output csv --policy ";
    assertThat(shell(script + "all").succeeded().out().lines().skip(1))
        .hasSize(Policies.builtInNames().size() + 1)
        .allMatch(line -> line.contains(",1000,1024000,0,"));
    assertThat(folder.resolve("tmp")).isEmptyDirectory();

    Run unbounded = shell(script + "frd:history=unbounded");
    assertThat(unbounded.err()).contains("do not fit in the heap").doesNotContain("\tat ");
    assertThat(unbounded.exitCode()).isOne();
  }

  private static String scanOfMebibytes(int count) {
    return LongStream.range(0, count)
        .mapToObj(mebibyte -> "read," + (mebibyte << 20) + ",1048576\n")
        .collect(Collectors.joining());
  }

  @Test
  void thePolicyInTheDocsIsListedSimulatedAndRunLive() throws IOException {
    Matcher example =
        Pattern.compile("## Your own policy.*?```java\n(.*?)```.*?```sh\n(.*?)```", Pattern.DOTALL)
            .matcher(Files.readString(Path.of("docs/policies.md")));
    assertThat(example.find()).isTrue();
    Files.writeString(folder.resolve("RandomPolicy.java"), example.group(1));
    Files.createSymbolicLink(folder.resolve("target"), Path.of("target").toAbsolutePath());
    Files.createSymbolicLink(folder.resolve("pagewell"), Path.of("pagewell").toAbsolutePath());
    assertThat(shell(example.group(2)).succeeded().out()).containsPattern("1 +random:seed=7 +1 ");

    String listed = shell("CLASSPATH=mine ./pagewell policies").succeeded().out();
    assertThat(listed).containsPattern("random +Evicts any page\n +seed=1\n");
    assertThat(listed).contains("filter=10%", "Megiddo").contains(Policies.builtInNames());

    String replay =
        "CLASSPATH=mine ./pagewell replay run.pwt --policy random --cache 16K --output json";
    assertThat(values(shell(replay).succeeded().out())).containsEntry("/hits/replayed", "4");
  }

  @Test
  void everyPolicyIsInTheDocsAndInTheJsonList() throws IOException {
    Map<String, String> listed =
        values(Run.pagewell("policies", "--output", "json").succeeded().out());
    assertThat(listed).containsEntry("/policies/0/parameters/1/range", "0 to 1000, or unbounded");
    for (String name : Policies.builtInNames()) {
      assertThat(listed).containsValue(name);
      assertThat(Files.readString(Path.of("docs/policies.md"))).contains("\n| `" + name + "` ");
    }
  }
}
