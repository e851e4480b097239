package io.pagewell.internal.cli;

import io.pagewell.internal.os.FileNames;
import java.io.File;
import java.nio.file.Path;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads a path from the command line. One that Java could not decode would name another file. */
final class PathArgument implements ITypeConverter<Path> {
  @Override
  public Path convert(String text) {
    try {
      requireDecoded(text);
    } catch (IllegalArgumentException e) {
      throw new TypeConversionException(e.getMessage());
    }
    return Path.of(text);
  }

  /** A name may truly hold the character that stands for lost bytes, and then its file exists. */
  static void requireDecoded(String text) {
    if (FileNames.isGarbled(text) && !new File(text).exists()) {
      throw new IllegalArgumentException(FileNames.adviceFor(text));
    }
  }
}
