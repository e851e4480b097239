package io.pagewell.internal.cli;

import io.pagewell.CacheBuilder;
import io.pagewell.SsdMode;
import io.pagewell.SsdTier;
import io.pagewell.internal.trace.io.SameFile;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The SSD tier of one export. */
final class SsdOptions {
  private static final String PATH = "--ssd";

  @Option(
      names = PATH,
      paramLabel = "PATH",
      description = "Add a lasting cache in this file or raw device. It is made if missing.")
  private @Nullable Path path;

  @Option(
      names = "--ssd-size",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "The tier's size (default: what it, or its device, has).")
  private @Nullable Long sizeBytes;

  @Option(
      names = "--ssd-mode",
      paramLabel = "MODE",
      converter = ModeConverter.class,
      description =
          "write-through (the default); or ordered or write-back, in which a flush waits only for"
              + " the SSD.")
  private SsdMode mode = SsdMode.WRITE_THROUGH;

  @Option(
      names = "--ssd-max-dirty",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "Hold writes up while the store lacks this much.")
  private @Nullable Long maxLagBytes;

  @Option(
      names = "--ssd-max-lag",
      paramLabel = "SECONDS",
      description = "Hold writes up while the store lacks one that is this old.")
  private @Nullable Double maxLagSeconds;

  @Option(
      names = "--ssd-daily-writes",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "Copy no more pages to the SSD once this much was written to it in a day.")
  private @Nullable Long dailyBytes;

  @Option(
      names = "--ssd-keep-dirty",
      description = "Stop without draining the tier. The store must then be used only with it.")
  private boolean keepDirty;

  /** The names are those of the options that were given for this export alone. */
  void applyTo(CacheBuilder builder, Set<String> own) {
    if (path == null) {
      requireNoneIn(own);
      return;
    }
    SsdTier tier = SsdTier.at(path).mode(mode).drainOnClose(!keepDirty);
    if (sizeBytes != null) {
      tier.sizeBytes(sizeBytes);
    }
    if (maxLagBytes != null) {
      tier.maxLagBytes(maxLagBytes);
    }
    if (maxLagSeconds != null) {
      tier.maxLag(Duration.ofMillis(Math.round(maxLagSeconds * 1000)));
    }
    if (dailyBytes != null) {
      tier.dailyWriteBytes(dailyBytes);
    }
    builder.ssd(tier);
  }

  /** A blank image that is not open yet would pass for a place to make a tier in. */
  static void checkTiersAreNoImages(List<ExportPlan> plans) throws IOException {
    for (ExportPlan plan : plans) {
      Path tier = plan.options.ssdPath();
      for (ExportPlan other : plans) {
        Path image = other.backing.file();
        if (tier != null && image != null && SameFile.areOneFile(tier, image)) {
          throw new IllegalArgumentException(
              tier + " is a backing store; keep the SSD tier in another file");
        }
      }
    }
  }

  private static void requireNoneIn(Set<String> names) {
    for (String name : names) {
      if (name.startsWith(PATH + "-")) {
        throw new IllegalArgumentException(name + " is for an SSD tier; add --ssd PATH");
      }
    }
  }

  @Nullable Path path() {
    return path;
  }

  static final class ModeConverter implements ITypeConverter<SsdMode> {
    @Override
    public SsdMode convert(String text) {
      for (SsdMode mode : SsdMode.values()) {
        if (mode.toString().equalsIgnoreCase(text.replace('_', '-'))) {
          return mode;
        }
      }
      throw new TypeConversionException(
          "'" + text + "' is not a mode of the tier; use write-through, ordered or write-back");
    }
  }
}
