import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.BlockCache;
import io.pagewell.CacheStats;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;
import java.util.Scanner;
import java.util.zip.CRC32C;

/**
 * Counts words in a hash table on disk that is far larger than the memory it is given.
 *
 * <pre>
 * WordCounts TABLE add FILE...
 * WordCounts TABLE get WORD...
 * </pre>
 *
 * <p>Each page is a bucket of 64-byte entries: a count, and the word padded with zeroes. A word
 * whose bucket is full goes to the next. Common words stay in the cache, so most of their updates
 * never reach the disk.
 */
public final class WordCounts {
  private static final long TABLE_BYTES = 256L << 20;
  private static final long CACHE_BYTES = 16L << 20;
  private static final int ENTRY_BYTES = 64;
  private static final int WORD_BYTES = ENTRY_BYTES - Long.BYTES;

  private final BlockCache cache;
  private final byte[] bucket = new byte[BlockCache.PAGE_BYTES];

  /** Where a word's entry is, or would go. */
  private record Entry(long offset, long count, byte[] word) {}

  private WordCounts(BlockCache cache) {
    this.cache = cache;
  }

  public static void main(String[] args) throws IOException {
    if (args.length < 3 || !args[1].matches("add|get")) {
      System.err.println("usage: WordCounts TABLE add FILE... | WordCounts TABLE get WORD...");
      System.exit(2);
    }
    Path table = Path.of(args[0]);
    if (Files.notExists(table)) {
      try (RandomAccessFile sparse = new RandomAccessFile(table.toFile(), "rw")) {
        sparse.setLength(TABLE_BYTES);
      }
    }
    if (Files.size(table) != TABLE_BYTES) {
      throw new IOException(table + " is not a table of this program's; name a new file");
    }
    try (BlockCache cache = BlockCache.builder().capacityBytes(CACHE_BYTES).open(table)) {
      WordCounts counts = new WordCounts(cache);
      for (String argument : Arrays.copyOfRange(args, 2, args.length)) {
        if (args[1].equals("add")) {
          counts.addAll(Path.of(argument));
        } else {
          System.out.println(argument + " " + counts.find(argument).count());
        }
      }
    }
  }

  private void addAll(Path text) throws IOException {
    try (Scanner words = new Scanner(Files.newInputStream(text), UTF_8).useDelimiter("\\P{L}+")) {
      while (words.hasNext()) {
        Entry entry = find(words.next());
        ByteBuffer bytes = ByteBuffer.allocate(ENTRY_BYTES);
        cache.write(entry.offset(), bytes.putLong(entry.count() + 1).put(entry.word()).flip());
      }
    }
    // From here on, this file's counts survive a crash.
    cache.flush();
    CacheStats stats = cache.stats();
    System.out.printf(
        "%s: %d updates so far took %d writes to the disk%n",
        text, stats.writeHits() + stats.writeMisses(), stats.deviceWrites());
  }

  private Entry find(String text) throws IOException {
    byte[] word = Arrays.copyOf(text.toLowerCase(Locale.ROOT).getBytes(UTF_8), WORD_BYTES);
    CRC32C hash = new CRC32C();
    hash.update(word);
    long pages = cache.sizeBytes() / BlockCache.PAGE_BYTES;
    for (long tried = 0; tried < pages; tried++) {
      long page = (hash.getValue() + tried) % pages;
      cache.readPage(page, bucket);
      for (int at = 0; at < bucket.length; at += ENTRY_BYTES) {
        long count = ByteBuffer.wrap(bucket).getLong(at);
        int end = at + ENTRY_BYTES;
        if (count == 0 || Arrays.equals(bucket, end - WORD_BYTES, end, word, 0, WORD_BYTES)) {
          return new Entry(page * BlockCache.PAGE_BYTES + at, count, word);
        }
      }
    }
    throw new IOException("the table is full");
  }
}
