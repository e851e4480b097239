package io.pagewell;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Data;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The Java in the README, the manual and the example compiles and does what it says. */
class ManualTest {
  private static final String IMPORTS =
      "import io.pagewell.*; import io.pagewell.device.*; import java.nio.*;"
          + " import java.nio.file.*;\n";

  @TempDir private Path folder;

  private static List<MatchResult> matches(String regex, Path page) throws IOException {
    return Pattern.compile(regex, Pattern.DOTALL)
        .matcher(Files.readString(page))
        .results()
        .toList();
  }

  private static List<String> snippets(String page) throws IOException {
    return matches("```java\n(.*?)```", Path.of(page)).stream().map(m -> m.group(1)).toList();
  }

  /** Runs a source file with no JVM flags, and returns what it prints. */
  private String run(Path source, Object... arguments) {
    List<Object> all = new ArrayList<>(List.of("-cp", System.getProperty("java.class.path")));
    all.add(source.toAbsolutePath());
    all.addAll(List.of(arguments));
    ProcessBuilder java = Run.builder(System.getProperty("java.home") + "/bin/java", all.toArray());
    return Run.of(java.directory(folder.toFile())).succeeded().out();
  }

  private String runStatements(String statements, String classes) throws IOException {
    String main = "class Snippet { public static void main(String[] a) throws Exception {%s}}%s";
    Path source = folder.resolve("Snippet.java");
    return run(Files.writeString(source, IMPORTS + main.formatted(statements, classes)));
  }

  @Test
  void theReadmesSnippetCopiesAPage() throws IOException {
    byte[] before = Data.random(1, 10 * Data.PAGE);
    Path image = Files.write(folder.resolve("disk.img"), before);
    assertThat(snippets("README.md")).hasSize(2);
    runStatements(snippets("README.md").get(0), "");

    byte[] expected = Arrays.copyOf(before, before.length);
    System.arraycopy(before, 7 * Data.PAGE, expected, 12_345, Data.PAGE);
    assertThat(image).hasBinaryContent(expected);
  }

  @Test
  void theSnippetsOnPoolsGrowTheirFiles() throws IOException {
    Path image = Files.createFile(folder.resolve("disk.img"));
    String between = "Files.move(Path.of(\"log\"), Path.of(\"first\"));";
    runStatements(snippets("README.md").get(1) + between + snippets("docs/pool.md").get(0), "");

    assertThat(image).hasSize(1 << 20);
    assertThat(folder.resolve("first")).hasContent("grown");
    assertThat(folder.resolve("log")).hasContent("begin");
    assertThat(folder.resolve("scratch")).doesNotExist();
  }

  @Test
  void theApiPagesViewAndReadUseItsOwnDevice() throws IOException {
    List<String> snippets = snippets("docs/api.md");
    assertThat(snippets).hasSize(3);
    String statements =
        """
        RamDisk disk = new RamDisk();
        disk.write(7 * 4096 + 16, ByteBuffer.allocate(8).putLong(0, 0x2a0000000000002aL));
        disk.write(8192, ByteBuffer.allocate(8).putLong(0, 42));
        try (BlockCache cache = BlockCache.builder().open(disk)) { %s }
        """;
    String view = snippets.get(0).replace("(16);", "(16); System.out.printf(\"%x\", key);");
    assertThat(runStatements(statements.formatted(view + snippets.get(1)), snippets.get(2)))
        .isEqualTo("2a0000000000002a" + "42\n");
  }

  @Test
  void theExampleCountsWordsAcrossRuns() throws IOException {
    Path source = Path.of("examples/word-counts/src/main/java/WordCounts.java");
    Files.writeString(folder.resolve("text"), "To be, or not to be. ".repeat(1000));

    assertThat(run(source, "table", "add", "text", "text")).contains("12000 updates");
    assertThat(run(source, "table", "get", "be", "OR", "question").lines())
        .containsExactly("be 4000", "OR 2000", "question 0");
  }

  @Test
  void everyLinkLeadsSomewhere() throws IOException {
    List<Path> pages = new ArrayList<>(List.of(Path.of("README.md"), Path.of("traces/README.md")));
    try (Stream<Path> docs = Files.list(Path.of("docs"))) {
      docs.filter(page -> page.toString().endsWith(".md")).forEach(pages::add);
    }
    for (Path page : pages) {
      for (MatchResult link : matches("]\\((?!http)([^)#]+)[^)]*\\)", page)) {
        assertThat(page.resolveSibling(link.group(1))).as("a link in %s", page).exists();
      }
    }
  }
}
