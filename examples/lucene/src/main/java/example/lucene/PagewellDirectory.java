package example.lucene;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CachePool;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.lucene.store.FSDirectory;
import org.apache.lucene.store.FSLockFactory;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.store.IndexInput;
import org.apache.lucene.store.IndexOutput;
import org.apache.lucene.store.LockFactory;
import org.apache.lucene.store.OutputStreamIndexOutput;
import org.apache.lucene.util.IOSupplier;
import org.apache.lucene.util.IOUtils;

/**
 * A Lucene directory whose files are cached in a {@link CachePool}, and not by the kernel. Any
 * number of directories may share a pool, which must be closed after them.
 *
 * <p>Each file is a {@link BlockCache}. One that is only read is open for as long as its inputs
 * are. One that was written here stays open until it is deleted or the directory closes, so a new
 * segment is searched from memory, and one that is soon merged away may never reach the disk.
 */
public final class PagewellDirectory extends FSDirectory {
  /** Each time that an output's buffer is emptied, its file grows, and that is a system call. */
  private static final int OUTPUT_BUFFER_BYTES = 64 << 10;

  private final CacheBuilder forReading;
  private final CacheBuilder forWriting;

  /** The open files that still have a name. Its lock also guards each one's name and users. */
  private final Map<String, OpenFile> files = new HashMap<>();

  /** A file's cache, which closes with its last user: an input, an output or the directory. */
  private static final class OpenFile {
    final BlockCache cache;
    String name;
    int users;
    boolean deleted;

    OpenFile(String name, BlockCache cache) {
      this.name = name;
      this.cache = cache;
    }

    /** The directory itself counts as a user of these. */
    boolean wasWrittenHere() {
      return !cache.isReadOnly();
    }
  }

  public PagewellDirectory(Path path, CachePool pool) throws IOException {
    this(path, pool, FSLockFactory.getDefault());
  }

  public PagewellDirectory(Path path, CachePool pool, LockFactory lockFactory) throws IOException {
    super(path, lockFactory);
    forReading = BlockCache.builder().pool(pool).readAhead(true).readOnly(true);
    forWriting = BlockCache.builder().pool(pool).readAhead(true);
  }

  @Override
  public IndexInput openInput(String name, IOContext context) throws IOException {
    ensureOpen();
    ensureCanRead(name);
    Path path = directory.resolve(name);
    OpenFile file;
    synchronized (files) {
      file = files.get(name);
      if (file == null) {
        file = new OpenFile(name, forReading.open(path));
        files.put(name, file);
      }
      file.users++;
    }
    OpenFile used = file;
    return new PagewellInput("PagewellInput(" + path + ")", file.cache, () -> release(used));
  }

  @Override
  public IndexOutput createOutput(String name, IOContext context) throws IOException {
    return create(() -> super.createOutput(name, context));
  }

  @Override
  public IndexOutput createTempOutput(String prefix, String suffix, IOContext context)
      throws IOException {
    return create(() -> super.createTempOutput(prefix, suffix, context));
  }

  /** Lets {@link FSDirectory} make the empty file, since it knows which names are free. */
  private IndexOutput create(IOSupplier<IndexOutput> plain) throws IOException {
    String name;
    OpenFile file;
    OpenFile stale;
    synchronized (files) {
      try (IndexOutput empty = plain.get()) {
        name = empty.getName();
      }
      try {
        file = new OpenFile(name, forWriting.open(directory.resolve(name)));
      } catch (IOException | RuntimeException e) {
        IOUtils.deleteFilesIgnoringExceptions(directory.resolve(name));
        throw e;
      }
      file.users = 2;
      stale = unlink(name);
      files.put(name, file);
    }
    release(stale);
    return new Output(name, file);
  }

  private final class Output extends OutputStreamIndexOutput {
    private OpenFile file;

    Output(String name, OpenFile file) {
      super(
          "PagewellOutput(" + directory.resolve(name) + ")",
          name,
          Channels.newOutputStream(file.cache.asGrowingChannel()),
          OUTPUT_BUFFER_BYTES);
      this.file = file;
    }

    @Override
    public void close() throws IOException {
      OpenFile closing = file;
      file = null;
      IOUtils.close(super::close, () -> release(closing));
    }
  }

  @Override
  protected void fsync(String name) throws IOException {
    OpenFile file;
    synchronized (files) {
      file = files.get(name);
    }
    if (file != null && file.wasWrittenHere()) {
      file.cache.flush();
      // This fails if another program has deleted the file, and the flush has saved nothing.
      fileLength(name);
    } else {
      super.fsync(name);
    }
  }

  @Override
  public void rename(String source, String dest) throws IOException {
    OpenFile replaced;
    synchronized (files) {
      super.rename(source, dest);
      OpenFile file = files.remove(source);
      replaced = unlink(dest);
      if (file != null) {
        file.name = dest;
        files.put(dest, file);
      }
    }
    release(replaced);
  }

  /** Inputs that are open go on working, as they do in any directory on Unix. */
  @Override
  public void deleteFile(String name) throws IOException {
    OpenFile deleted;
    synchronized (files) {
      super.deleteFile(name);
      deleted = unlink(name);
    }
    release(deleted);
  }

  /** Forgets a deleted file. Returns it if the directory was one of its users, and else null. */
  private OpenFile unlink(String name) {
    OpenFile file = files.remove(name);
    if (file == null) {
      return null;
    }
    file.deleted = true;
    return file.wasWrittenHere() ? file : null;
  }

  /** Takes null too. A close may wait for the disk, so no lock is held over it. */
  private void release(OpenFile file) throws IOException {
    synchronized (files) {
      if (file == null || --file.users > 0) {
        return;
      }
      files.remove(file.name, file);
    }
    if (file.deleted) {
      file.cache.abandon();
    } else {
      file.cache.close();
    }
  }

  /** Stores all that was written, whether or not it was synced. */
  @Override
  public void close() throws IOException {
    List<Closeable> steps = new ArrayList<>(List.of(super::close));
    synchronized (files) {
      for (OpenFile file : files.values()) {
        if (file.wasWrittenHere()) {
          // An input may keep the file open, and the flush must not wait for that.
          steps.add(file.cache::flush);
          steps.add(() -> release(file));
        }
      }
      files.clear();
    }
    IOUtils.close(steps);
  }
}
