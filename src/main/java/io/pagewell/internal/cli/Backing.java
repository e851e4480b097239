package io.pagewell.internal.cli;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.internal.analysis.Replay;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** A backing store as the user names it: a path, or an NBD URI. */
record Backing(String name) implements Replay.Image {
  private static final Pattern SCHEME = Pattern.compile("[A-Za-z][A-Za-z0-9+.-]+://");

  /** Null for a remote disk. */
  @Nullable Path file() {
    return SCHEME.matcher(name).lookingAt() ? null : Path.of(name);
  }

  @Override
  public BlockCache open(CacheBuilder builder) throws IOException {
    Path file = file();
    return file == null ? builder.open(URI.create(name)) : builder.open(file);
  }

  @Override
  public String toString() {
    return name;
  }

  static final class Converter implements ITypeConverter<Backing> {
    @Override
    public Backing convert(String text) {
      try {
        return new Backing(new Backing(text).file() == null ? new URI(text).toString() : text);
      } catch (URISyntaxException e) {
        throw new TypeConversionException(
            e.getMessage() + "; write nbd://HOST:PORT/EXPORT, with %20 for a space");
      }
    }
  }
}
