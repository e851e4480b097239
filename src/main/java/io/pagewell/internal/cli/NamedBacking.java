package io.pagewell.internal.cli;

import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** {@code NAME=BACKING}. The name ends at the first equals sign, and may be empty. */
record NamedBacking(String name, Backing backing) {
  static final class Converter implements ITypeConverter<NamedBacking> {
    @Override
    public NamedBacking convert(String text) {
      String[] parts = text.split("=", 2);
      // The equals sign of a URI's parameter does not end a name.
      if (parts.length == 1 || parts[1].isEmpty() || parts[0].contains("://")) {
        throw new TypeConversionException(
            "'" + text + "' is not NAME=BACKING; write it like vm1=disk.img");
      }
      return new NamedBacking(parts[0], new Backing.Converter().convert(parts[1]));
    }
  }
}
