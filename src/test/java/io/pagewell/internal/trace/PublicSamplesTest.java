package io.pagewell.internal.trace;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Outside;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class PublicSamplesTest {
  private record Page(int volume, long number) {}

  @Test
  void realFilesOfEachFormatAreDetectedAndCounted() throws IOException {
    Path table = Outside.shared("formats/expected.tsv");
    List<String> rows = Files.readAllLines(table);
    assertThat(rows).hasSizeGreaterThan(1);
    for (String row : rows.subList(1, rows.size())) {
      String file = row.split("\t")[0];
      assertThat(file + "\t" + counts(Read.file(table.resolveSibling(file)))).isEqualTo(row);
    }
  }

  @Test
  void eachDialectGivesTheCountsOfItsReadme() throws IOException {
    Path readme = Outside.shared("dialects/README.md");
    Pattern quoted = Pattern.compile("`([^`]+)`");
    int checked = 0;
    for (String row : Files.readAllLines(readme)) {
      List<String> cells = List.of(row.split(" *\\| *", -1));
      if (cells.size() > 5 && cells.get(2).matches("\\d+")) {
        for (MatchResult name : quoted.matcher(cells.get(1)).results().toList()) {
          String[] found = counts(Read.file(readme.resolveSibling(name.group(1)))).split("\t", -1);
          assertThat(List.of(found[1], found[2], found[3], found[5]))
              .as(name.group(1))
              .isEqualTo(cells.subList(2, 6));
          checked++;
        }
      }
    }
    assertThat(checked).isGreaterThanOrEqualTo(12);
  }

  @Test
  void oracleGeneralsWarningLeadsToTheRangesOfTheVscsiTraceThatItWasMadeFrom() throws IOException {
    byte[] objects = Files.readAllBytes(Outside.shared("formats/cloudphysics.oracleGeneral.bin"));
    assertThat(Read.bytes(objects).warnings())
        .singleElement()
        .asString()
        .endsWith("--columns offset=id:sectors");
    Set<Operation> all = Set.of(Operation.values());
    ReadOptions advised = new ReadOptions(null, "offset=id:sectors", null, all, 9999, false);
    assertThat(Read.bytes(objects, advised).events().stream().map(TraceEvent::offsetBytes))
        .containsExactlyElementsOf(
            Read.file(Outside.shared("formats/cloudphysics.vscsi")).events().stream()
                .map(TraceEvent::offsetBytes)
                .toList());
  }

  private static String counts(Read read) {
    long reads = 0;
    long writes = 0;
    long accesses = 0;
    Set<Page> pages = new HashSet<>();
    for (TraceEvent event : read.events()) {
      if (event.operation() == Operation.READ || event.operation() == Operation.WRITE) {
        reads += event.operation() == Operation.READ ? 1 : 0;
        writes += event.operation() == Operation.WRITE ? 1 : 0;
        long last = (event.offsetBytes() + event.lengthBytes() - 1) / 4096;
        for (long page = event.offsetBytes() / 4096; page <= last; page++) {
          accesses++;
          pages.add(new Page(event.volume(), page));
        }
      }
    }
    return "%s\t%s\t%s\t%s\t%s\t%s"
        .formatted(read.trace().format(), reads + writes, reads, writes, accesses, pages.size());
  }
}
