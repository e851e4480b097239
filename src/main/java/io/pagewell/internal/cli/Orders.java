package io.pagewell.internal.cli;

import io.pagewell.BlockCache;
import io.pagewell.CacheMode;
import io.pagewell.CacheStats;
import io.pagewell.internal.control.ControlSocket;
import io.pagewell.internal.control.StatsJson;
import io.pagewell.internal.report.Json;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Locale;

/** What a server does for {@code stats} and {@code control}. */
final class Orders implements ControlSocket.Handler {
  /** The names go over the control socket, so they must stay. */
  enum Verb {
    TABLE,
    JSON,
    FLUSH,
    MODE,
    POLICY,
    RESIZE,
    RECORD,
    STOP_RECORDING;

    String send(Path socket, Object argument) throws IOException {
      return ControlSocket.send(socket, name(), argument.toString());
    }
  }

  private final BlockCache cache;

  Orders(BlockCache cache) {
    this.cache = cache;
  }

  @Override
  public String handle(String verb, String argument) throws IOException {
    StringWriter text = new StringWriter();
    PrintWriter out = new PrintWriter(text);
    switch (verbNamed(verb)) {
      case TABLE -> new StatsText(cache.stats(), out).printAll();
      case JSON -> Json.print(out, json -> StatsJson.write(cache.stats(), json));
      case FLUSH -> cache.flush();
      case MODE -> cache.setMode(CacheMode.valueOf(argument));
      case POLICY -> cache.setPolicy(argument);
      case RESIZE -> resize(Long.parseLong(argument), out);
      case RECORD -> cache.startRecording(pathOf(argument));
      case STOP_RECORDING -> stopRecording(out);
    }
    return text.toString();
  }

  private static Path pathOf(String name) throws IOException {
    try {
      return Path.of(name);
    } catch (InvalidPathException e) {
      throw new IOException("in the server, " + FailureText.describe(e), e);
    }
  }

  private static Verb verbNamed(String name) {
    try {
      return Verb.valueOf(name);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          "the server does not know '" + name.toLowerCase(Locale.ROOT) + "'; it may be older", e);
    }
  }

  private void resize(long bytes, PrintWriter out) throws IOException {
    cache.resize(bytes);
    long pages = cache.stats().capacityPages();
    if (pages < bytes / BlockCache.PAGE_BYTES) {
      out.println(
          ("only " + ByteSize.format(pages * BlockCache.PAGE_BYTES) + " fit in memory, so that is")
              + " the cache's size; the server's log names the limit");
    }
  }

  private void stopRecording(PrintWriter out) throws IOException {
    CacheStats before = cache.stats();
    cache.stopRecording();
    Path file = before.recording().orElseThrow(() -> new IOException("it is not recording"));
    new StatsText(cache.stats(), out).printRecording(file);
  }
}
