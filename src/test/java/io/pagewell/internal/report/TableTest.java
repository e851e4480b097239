package io.pagewell.internal.report;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class TableTest {
  private static String printed(Consumer<PrintWriter> printer) {
    StringWriter text = new StringWriter();
    printer.accept(new PrintWriter(text));
    return text.toString();
  }

  @Test
  void figuresAreAlignedRightAndEscapesNeverReachTheTerminal() {
    Table table = new Table("name", "hits").row("a\033[2J", Table.count(12_345)).row("b", "1.5%");
    assertThat(printed(table::print).lines())
        .containsExactly("name     hits", "a?[2J  12,345", "b        1.5%");
  }

  @Test
  void csvKeepsNamesAsTextAndNumbersAsNumbers() {
    Table table = new Table("x").row("=1+1").row(" @a").row("-2").row("-2+3").row("a,\"b\"");
    assertThat(printed(table::printCsv)).isEqualTo("x\n'=1+1\n' @a\n-2\n'-2+3\n\"a,\"\"b\"\"\"\n");
  }
}
