package io.pagewell.internal.export;

import io.pagewell.internal.threads.Threads;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Does one thing to several exports, each on a thread of its own, so that one which hangs or fails
 * keeps it from being done to no other.
 */
public final class SideBySide {
  private static final long NOTICE_MILLIS = 10_000;

  /** What is done to each export. It may wait for the store. */
  public interface Action {
    void doTo(Export export) throws IOException;
  }

  private final Action action;
  private final List<Part> parts;

  private final class Part implements Runnable {
    final Export export;
    @Nullable Thread thread;
    volatile @Nullable Throwable failure;

    Part(Export export) {
      this.export = export;
    }

    @Override
    public void run() {
      try {
        action.doTo(export);
      } catch (IOException | RuntimeException | Error e) {
        failure = e;
      }
    }

    boolean isRunning() {
      return thread != null && thread.isAlive();
    }

    String describeFailure() {
      Throwable cause = Objects.requireNonNull(failure);
      return export.label(Objects.requireNonNullElse(cause.getMessage(), cause.toString()));
    }
  }

  /** Starts the work. A lone export needs no thread, and is left for {@link #finish}. */
  public SideBySide(List<Export> exports, Action action) {
    this.action = action;
    parts = exports.stream().map(export -> new Part(export)).toList();
    if (parts.size() > 1) {
      parts.forEach(part -> part.thread = Threads.tryStart("pagewell-export", part));
    }
  }

  /**
   * Sees to the exports that have no thread, and waits for the others.
   *
   * @throws IOException with one line for all that failed, which names each
   */
  public void finish() throws IOException {
    List<Part> unattended = parts.stream().filter(part -> part.thread == null).toList();
    if (unattended.size() > 1) {
      // A flush needs no thread, so the data of each is safe even if one before it hangs.
      unattended.forEach(part -> part.export.disk().flush(failure -> {}));
    }
    unattended.forEach(Part::run);
    parts.forEach(this::await);
    List<Part> failed = parts.stream().filter(part -> part.failure != null).toList();
    if (!failed.isEmpty()) {
      throw new IOException(
          failed.stream().map(Part::describeFailure).collect(Collectors.joining("; also, ")),
          failed.get(0).failure);
    }
  }

  private void await(Part part) {
    boolean interrupted = false;
    for (Thread thread = part.thread; thread != null && thread.isAlive(); ) {
      try {
        thread.join(NOTICE_MILLIS);
      } catch (InterruptedException e) {
        interrupted = true;
      }
      if (thread.isAlive()) {
        String names =
            parts.stream()
                .filter(Part::isRunning)
                .map(each -> each.export.toString())
                .collect(Collectors.joining(", "));
        System.getLogger("io.pagewell").log(Level.INFO, "still waiting for the store of " + names);
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
