package io.pagewell.internal.cli;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CachePool;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Exports;
import io.pagewell.internal.export.FrontEnd;
import java.io.IOException;
import java.io.PrintWriter;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An export as the user has asked for it. Making one checks it, and changes nothing. */
final class ExportPlan {
  final String name;
  final Backing backing;
  final ExportOptions options;
  private final CacheBuilder builder = BlockCache.builder();
  private @Nullable Path created;

  /** The settings of its own take the place of the common ones. */
  ExportPlan(String name, Backing backing, ExportSettings own, ExportSettings common) {
    Exports.checkName(name);
    PathArgument.requireDecoded(backing.name());
    this.name = name;
    builder.name(name);
    this.backing = backing;
    try {
      options = own.over(common).parse();
      options.applyTo(builder, backing, own.names());
    } catch (IllegalArgumentException e) {
      throw name.isEmpty()
          ? e
          : new IllegalArgumentException(Export.describe(name) + ": " + e.getMessage(), e);
    }
  }

  /** What the store is known by; see {@link Exports#checkIsNew}. */
  Set<Object> store() throws IOException {
    Path file = backing.file();
    if (file == null) {
      return Set.of(URI.create(backing.name()).normalize());
    }
    Set<Object> names = new HashSet<>();
    Path folder = file.toAbsolutePath().getParent();
    if (Files.exists(file)) {
      names.add(file.toRealPath());
      names.add(Files.readAttributes(file, BasicFileAttributes.class).fileKey());
      names.remove(null);
    } else if (folder != null && Files.exists(folder)) {
      names.add(folder.toRealPath().resolve(file.getFileName()));
    }
    return names;
  }

  /** If this fails, nothing stays open, but an image that it made is left for {@link #undo}. */
  Export open(CachePool pool, boolean timed, PrintWriter warnings) throws IOException {
    List<FrontEnd> frontEnds = options.bindFrontEnds();
    try {
      Path file = backing.file();
      // Before the image is locked: some systems drop a lock when any descriptor of its file
      // closes.
      String format = file == null ? null : ImageFiles.containerFormat(file);
      Long createBytes = options.createBytes();
      if (file != null && createBytes != null) {
        ImageFiles.create(file, createBytes);
        created = file;
      }
      BlockCache cache = backing.open(builder.pool(pool));
      warnAbout(cache, format, warnings);
      return new Export(name, backing.name(), cache, frontEnds, timed);
    } catch (IOException | RuntimeException | Error e) {
      Export.closeAll(frontEnds);
      throw e;
    }
  }

  /** Deletes the image that {@link #open} made, for an export that no client got to see. */
  void undo() throws IOException {
    if (created != null) {
      Files.deleteIfExists(created);
      created = null;
    }
  }

  private void warnAbout(BlockCache cache, @Nullable String format, PrintWriter warnings) {
    if (format != null) {
      warnings.printf(
          "pagewell: warning: %s is a %s image, and is being served as raw bytes; to serve the disk"
              + " inside it, put qemu-nbd in between, or run qemu-img convert -O raw%n",
          backing, format);
    }
    if (backing.file() != null && !options.isBuffered() && !cache.stats().directIo()) {
      warnings.printf(
          "pagewell: %s does not take direct I/O, so the kernel caches it too%n", backing);
    }
    warnings.flush();
  }
}
