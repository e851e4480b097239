package io.pagewell.testing;

import io.pagewell.BlockCache;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.SplittableRandom;

/** Content for pages and images. */
public final class Data {
  public static final int PAGE = BlockCache.PAGE_BYTES;

  private Data() {}

  public static byte[] filled(int length, int value) {
    byte[] bytes = new byte[length];
    Arrays.fill(bytes, (byte) value);
    return bytes;
  }

  public static byte[] pageOf(int value) {
    return filled(PAGE, value);
  }

  public static byte[] random(long seed, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  public static byte[] readPage(BlockCache cache, long page) throws IOException {
    byte[] bytes = new byte[PAGE];
    cache.readPage(page, bytes);
    return bytes;
  }

  public static Path sparseFile(Path path, long sizeBytes) throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
      file.setLength(sizeBytes);
    }
    return path;
  }

  /** The space that a file takes. */
  public static long allocatedBytes(Path file) {
    return 512 * Long.parseLong(Run.tool("stat", "-c", "%b", file).succeeded().out().strip());
  }
}
