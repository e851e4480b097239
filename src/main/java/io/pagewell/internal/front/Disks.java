package io.pagewell.internal.front;

import java.io.Closeable;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Lets a server get at the disk inside a {@code BlockCache}, which no public method may expose. */
public final class Disks {
  private static volatile @Nullable Function<Closeable, AsyncDisk> opener;

  private Disks() {}

  /** For {@code BlockCache} to call, as its class is set up. */
  public static void openWith(Function<Closeable, AsyncDisk> newOpener) {
    opener = newOpener;
  }

  public static AsyncDisk of(Closeable blockCache) {
    return Objects.requireNonNull(opener).apply(blockCache);
  }
}
