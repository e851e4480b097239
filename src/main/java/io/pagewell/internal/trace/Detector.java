package io.pagewell.internal.trace;

import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Works out a trace's format from its first bytes. */
final class Detector {
  private Detector() {}

  static Source open(Input input, @Nullable Path file, ReadOptions options, Events events)
      throws IOException {
    if (RecordingFormat.startsWithMagic(input.head())) {
      return new RecordingSource(input.stream());
    }
    return new TextSource(
        input.stream(), Line.SPACES, TraceFormat.PAGES, PagesParser.of(Sample.of(input.head())));
  }
}
