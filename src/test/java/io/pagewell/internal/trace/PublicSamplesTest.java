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
