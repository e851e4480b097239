package io.pagewell.internal.cli;

import io.pagewell.internal.trace.io.Text;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.DoubleConsumer;
import me.tongfei.progressbar.DelegatingProgressBarConsumer;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/** A progress bar on standard error, if that is a terminal. It is wiped when it is closed. */
final class ProgressLine implements DoubleConsumer, AutoCloseable {
  private static final int COLUMNS = 79;
  private static final int TASK_CHARS = 24;

  private final PrintWriter err;
  private final String task;
  private final boolean wanted = isTerminal(2);
  private @Nullable ProgressBar bar;

  ProgressLine(PrintWriter err, String task) {
    this.err = err;
    this.task = Text.printable(task.substring(Math.max(0, task.length() - TASK_CHARS)));
  }

  /** The bar appears at the first call, so lines printed before it are not disturbed. */
  @Override
  public synchronized void accept(double done) {
    if (wanted && bar == null) {
      bar =
          new ProgressBarBuilder()
              .setTaskName(task)
              .setInitialMax(100)
              .setStyle(ProgressBarStyle.ASCII)
              .setUpdateIntervalMillis(200)
              .setConsumer(new DelegatingProgressBarConsumer(this::draw, COLUMNS))
              .build();
    }
    if (bar != null) {
      bar.stepTo((long) (100 * done));
    }
  }

  @Override
  public synchronized void close() {
    if (bar != null) {
      bar.close();
      draw(" ".repeat(COLUMNS));
    }
  }

  private void draw(String line) {
    err.print(line + "\r");
    err.flush();
  }

  /** Java can tell only whether input and output both are terminals; Linux tells of each. */
  @SuppressWarnings("SystemConsoleNull") // Console.isTerminal needs Java 22.
  static boolean isTerminal(int descriptor) {
    try {
      String target = Files.readSymbolicLink(Path.of("/proc/self/fd/" + descriptor)).toString();
      return target.startsWith("/dev/pts/") || target.startsWith("/dev/tty");
    } catch (IOException | UnsupportedOperationException e) {
      return System.console() != null;
    }
  }
}
