package io.pagewell.internal.engine.warm;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import it.unimi.dsi.fastutil.longs.LongArrayList;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Arrays;
import java.util.zip.CRC32C;
import java.util.zip.CheckedInputStream;
import java.util.zip.CheckedOutputStream;

/**
 * The list of pages for a warm restart; {@code docs/operating.md} gives its bytes. It uses streams,
 * not channels, so that an interrupted thread can still close the cache.
 */
public final class StateFile {
  private static final byte[] MAGIC = "PWSTATE\n".getBytes(US_ASCII);
  private static final int VERSION = 1;

  private final Path path;
  private final int storeName;

  /**
   * Checks the path, and reads nothing yet.
   *
   * @param storeName the backing store's path or URI, or nothing if it has none
   */
  public StateFile(Path path, String storeName) throws IOException {
    // A link is followed, so that the replacement does not take its place.
    this.path = Files.exists(path) ? path.toRealPath() : path.toAbsolutePath();
    if (!survivesAsText(this.path)) {
      throw new IOException(
          "the name "
              + path
              + " does not fit the locale; set LC_ALL to a UTF-8 locale, such as C.UTF-8");
    }
    CRC32C name = new CRC32C();
    name.update(storeName.getBytes(UTF_8));
    this.storeName = (int) name.getValue();
    if (Files.exists(path) && !Files.isRegularFile(path)) {
      throw new IOException(path + " is not a regular file; keep the state in a file");
    }
    Path folder = this.path.getParent();
    if (folder == null || !Files.isDirectory(folder) || !Files.isWritable(folder)) {
      throw new IOException(
          "cannot keep the state in " + path + "; its folder must exist and be writable");
    }
  }

  /** Streams take a file's name as text, and would open another file if that lost any of it. */
  private static boolean survivesAsText(Path path) {
    try {
      return path.toFile().toPath().equals(path);
    } catch (InvalidPathException e) {
      return false;
    }
  }

  public Path path() {
    return path;
  }

  /** The first pages of the list, or none if there is no file. */
  long[] read(long storeBytes, int maxPages) throws IOException {
    if (!Files.exists(path)) {
      return new long[0];
    }
    CRC32C checksum = new CRC32C();
    try (DataInputStream in = new DataInputStream(new CheckedInputStream(open(), checksum))) {
      if (!Arrays.equals(in.readNBytes(MAGIC.length), MAGIC)) {
        throw new IOException("it is not a Pagewell state file");
      }
      int version = in.readInt();
      if (version != VERSION) {
        throw new IOException("it is damaged or from a later release (version " + version + ")");
      }
      long savedBytes = in.readLong();
      int savedName = in.readInt();
      long[] pages = readRuns(in, maxPages);
      if ((int) checksum.getValue() != in.readInt() || in.read() >= 0) {
        throw new IOException("it is damaged: its checksum is wrong");
      }
      long endPage = Pages.startingFrom(storeBytes);
      if (savedBytes != storeBytes
          || savedName != storeName
          || Arrays.stream(pages).anyMatch(page -> page < 0 || page >= endPage)) {
        throw new IOException("it was saved for another backing store, or one of another size");
      }
      return pages;
    } catch (EOFException e) {
      throw new IOException("it is damaged: it ends too soon", e);
    }
  }

  private InputStream open() throws IOException {
    return new BufferedInputStream(new FileInputStream(path.toFile()));
  }

  private static long[] readRuns(DataInputStream in, int maxPages) throws IOException {
    LongArrayList pages = new LongArrayList();
    for (int count; (count = in.readUnsignedShort()) != 0; ) {
      long firstPage = in.readLong();
      for (int i = 0; i < count && pages.size() < maxPages; i++) {
        pages.add(firstPage + i);
      }
    }
    return pages.toLongArray();
  }

  /** Replaces the file in one step. A crash leaves the old one or the new one. */
  void write(long storeBytes, long[] pages) throws IOException {
    Path draft = Files.createTempFile(path.getParent(), "." + path.getFileName(), ".tmp");
    try {
      try (FileOutputStream file = new FileOutputStream(draft.toFile())) {
        CRC32C checksum = new CRC32C();
        DataOutputStream out =
            new DataOutputStream(new CheckedOutputStream(new BufferedOutputStream(file), checksum));
        out.write(MAGIC);
        out.writeInt(VERSION);
        out.writeLong(storeBytes);
        out.writeInt(storeName);
        for (int start = 0, end; start < pages.length; start = end) {
          end = endOfRun(pages, start);
          out.writeShort(end - start);
          out.writeLong(pages[start]);
        }
        out.writeShort(0);
        out.writeInt((int) checksum.getValue());
        out.flush();
        file.getFD().sync();
      }
      setForeignFileAside();
      Files.move(draft, path, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(draft);
    }
  }

  /** Where the adjacent pages from this index on end, within what one transfer takes. */
  static int endOfRun(long[] pages, int start) {
    int end = start + 1;
    while (end < pages.length && end - start < Pages.MAX_RUN && pages[end] == pages[end - 1] + 1) {
      end++;
    }
    return end;
  }

  /** What lacks our magic number may be a ruined state file, or a user's file named by mistake. */
  private void setForeignFileAside() throws IOException {
    if (!Files.exists(path)) {
      return;
    }
    try (InputStream in = open()) {
      byte[] head = in.readNBytes(MAGIC.length);
      if (Arrays.equals(head, 0, head.length, MAGIC, 0, head.length)) {
        return;
      }
    }
    Path aside = path.resolveSibling(path.getFileName() + ".old");
    for (int i = 2; Files.exists(aside); i++) {
      aside = path.resolveSibling(path.getFileName() + ".old" + i);
    }
    Files.move(path, aside);
    Failures.warn(path + " was not a Pagewell state file, and is kept as " + aside);
  }
}
