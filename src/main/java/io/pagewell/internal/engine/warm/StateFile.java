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
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntToLongFunction;
import java.util.zip.CRC32C;
import java.util.zip.CheckedInputStream;
import java.util.zip.CheckedOutputStream;
import org.jspecify.annotations.Nullable;

/**
 * The lists of pages for a warm restart; {@code docs/operating.md} gives its bytes. It uses
 * streams, not channels, so that an interrupted thread can still close the cache.
 */
public final class StateFile {
  private static final byte[] MAGIC = "PWSTATE\n".getBytes(US_ASCII);
  private static final int ONE_LIST = 1;
  private static final int SEVERAL_LISTS = 2;
  static final int MAX_LISTS = 1 << 16;

  private final Path path;

  /** How a list knows its store. A wrong match only loads pages that nobody wants. */
  record StoreId(long sizeBytes, int nameChecksum) {
    static StoreId of(String name, long sizeBytes) {
      CRC32C checksum = new CRC32C();
      checksum.update(name.getBytes(UTF_8));
      return new StoreId(sizeBytes, (int) checksum.getValue());
    }

    // By hand, since Java 17 keeps the class loader of the last record whose equals it generated.
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof StoreId id
          && sizeBytes == id.sizeBytes
          && nameChecksum == id.nameChecksum;
    }

    @Override
    public int hashCode() {
      return 31 * Long.hashCode(sizeBytes) + nameChecksum;
    }
  }

  /** One store's pages, in the order of loading. */
  @SuppressWarnings("ArrayRecordComponent") // It may hold millions, and is never compared.
  record PageList(StoreId store, long[] pages) {
    PageList first(int count) {
      return count >= pages.length ? this : new PageList(store, Arrays.copyOf(pages, count));
    }
  }

  /** Checks the path, and reads nothing yet. */
  public StateFile(Path path) throws IOException {
    // A link is followed, so that the replacement does not take its place.
    this.path = Files.exists(path) ? path.toRealPath() : path.toAbsolutePath();
    if (!survivesAsText(this.path)) {
      throw new IOException(
          "the name "
              + path
              + " does not fit the locale; set LC_ALL to a UTF-8 locale, such as C.UTF-8");
    }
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

  Path path() {
    return path;
  }

  /**
   * The lists, if there is a file. If they have more pages than this, each is cut in proportion.
   */
  List<PageList> read(int maxPages) throws IOException {
    if (!Files.exists(path)) {
      return List.of();
    }
    // The first pass keeps nothing, so that a damaged file cannot fill the heap.
    LongArrayList lengths = new LongArrayList();
    read(list -> 0, lengths);
    long total = lengths.longStream().sum();
    double share = total <= maxPages ? 1 : (double) maxPages / (double) total;
    return read(
        list -> list < lengths.size() ? Math.round((double) lengths.getLong(list) * share) : 0,
        new LongArrayList());
  }

  /** Keeps as many pages of each list as is wanted for its number, and notes its full length. */
  private List<PageList> read(IntToLongFunction wanted, LongArrayList lengths) throws IOException {
    CRC32C checksum = new CRC32C();
    try (DataInputStream in = new DataInputStream(new CheckedInputStream(open(), checksum))) {
      List<PageList> lists = new ArrayList<>();
      for (int count = readHeader(in); lists.size() < count; ) {
        StoreId store = new StoreId(in.readLong(), in.readInt());
        LongArrayList pages = new LongArrayList();
        lengths.add(readRuns(in, wanted.applyAsLong(lists.size()), pages));
        lists.add(new PageList(store, pages.toLongArray()));
      }
      if ((int) checksum.getValue() != in.readInt() || in.read() >= 0) {
        throw new IOException("it is damaged: its checksum is wrong");
      }
      return lists;
    } catch (EOFException e) {
      throw new IOException("it is damaged: it ends too soon", e);
    }
  }

  /** Returns the number of lists. */
  private static int readHeader(DataInputStream in) throws IOException {
    if (!Arrays.equals(in.readNBytes(MAGIC.length), MAGIC)) {
      throw new IOException("it is not a Pagewell state file");
    }
    int version = in.readInt();
    if (version != ONE_LIST && version != SEVERAL_LISTS) {
      throw new IOException("it is damaged or from a later release (version " + version + ")");
    }
    int count = version == ONE_LIST ? 1 : in.readInt();
    if (count < 0 || count > MAX_LISTS) {
      throw new IOException("it is damaged: it claims " + count + " lists");
    }
    return count;
  }

  private InputStream open() throws IOException {
    return new BufferedInputStream(new FileInputStream(path.toFile()));
  }

  /** Returns the number of pages in the list, of which it keeps the first. */
  private static long readRuns(DataInputStream in, long wanted, LongArrayList kept)
      throws IOException {
    long length = 0;
    for (int count; (count = in.readUnsignedShort()) != 0; length += count) {
      long firstPage = in.readLong();
      // A page beyond the store's end is no damage: the store may have shrunk during the save.
      if (firstPage < 0 || firstPage > Pages.containing(Long.MAX_VALUE) - count) {
        throw new IOException("it is damaged: it lists a page that no store has");
      }
      for (int i = 0; i < count && kept.size() < wanted; i++) {
        kept.add(firstPage + i);
      }
    }
    return length;
  }

  /** Replaces the file in one step. A crash leaves the old one or the new one. */
  void write(List<PageList> lists) throws IOException {
    Path draft = Files.createTempFile(path.getParent(), "." + path.getFileName(), ".tmp");
    try {
      try (FileOutputStream file = new FileOutputStream(draft.toFile())) {
        CRC32C checksum = new CRC32C();
        DataOutputStream out =
            new DataOutputStream(new CheckedOutputStream(new BufferedOutputStream(file), checksum));
        out.write(MAGIC);
        out.writeInt(lists.size() == 1 ? ONE_LIST : SEVERAL_LISTS);
        if (lists.size() != 1) {
          out.writeInt(lists.size());
        }
        for (PageList list : lists) {
          write(list, out);
        }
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

  private static void write(PageList list, DataOutputStream out) throws IOException {
    out.writeLong(list.store.sizeBytes);
    out.writeInt(list.store.nameChecksum);
    for (int start = 0, end; start < list.pages.length; start = end) {
      end = endOfRun(list.pages, start);
      out.writeShort(end - start);
      out.writeLong(list.pages[start]);
    }
    out.writeShort(0);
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
