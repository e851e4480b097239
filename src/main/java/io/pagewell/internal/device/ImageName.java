package io.pagewell.internal.device;

import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Notices that an open image is no longer the file at its path. The open file goes on working, so
 * without this nobody would learn that all that is written to it vanishes when it closes.
 *
 * <p>A program may delete its own scratch file on purpose, so that is only a warning unless the
 * process has asked for more. A file that was only renamed loses nothing, and gets a warning alone.
 */
public final class ImageName {
  private static final long INTERVAL_NANOS = 1_000_000_000;

  private static final Set<Path> SCRATCH_FILES = ConcurrentHashMap.newKeySet();
  private static volatile boolean failsClose;

  private enum Fate {
    IN_PLACE,
    RENAMED,
    /** Another file has the path, and ours lives on under a new name. */
    SET_ASIDE,
    DELETED,
    REPLACED
  }

  private final Path path;

  /** With links resolved, since a link that is pointed elsewhere takes nothing from the file. */
  private final Path realPath;

  /** The open file's link in /proc, which follows it through renames; null without /proc. */
  private final @Nullable Path handle;

  private final @Nullable Object identity;
  private final boolean scratch;
  private volatile long nextLookNanos = System.nanoTime();
  private volatile Fate reported = Fate.IN_PLACE;

  /** Examining may wait for the disk, so it is done only once for each name that the file gets. */
  private volatile @Nullable Path examinedName;

  ImageName(Path path, @Nullable Path handle) throws IOException {
    this.path = path;
    this.handle = handle != null && Files.exists(handle) ? handle : null;
    Path resolved = path.toRealPath();
    realPath = resolved.equals(path) ? path : resolved;
    examinedName = realPath;
    scratch = SCRATCH_FILES.remove(realPath);
    identity = identityOf(Objects.requireNonNullElse(this.handle, realPath));
  }

  /** Whether closing an image that is no longer at its path fails, from now on in this process. */
  public static void setFailsClose(boolean fails) {
    failsClose = fails;
  }

  /** A program's own files are left alone, unless the process has asked for more. */
  static boolean isWatched(boolean oneOfMany) {
    return failsClose || !oneOfMany;
  }

  /** Says that the file which is about to be opened will be deleted, and deserves no warning. */
  public static void expectDeletion(Path file) throws IOException {
    SCRATCH_FILES.add(file.toRealPath());
  }

  private static @Nullable Object identityOf(Path file) throws IOException {
    return Files.readAttributes(file, BasicFileAttributes.class).fileKey();
  }

  /** As {@link #look}, once a second at most. */
  void lookIfDue() {
    long now = System.nanoTime();
    if (now - nextLookNanos >= 0) {
      nextLookNanos = now + INTERVAL_NANOS;
      look();
    }
  }

  /** Logs a warning if the file's fate has changed. */
  void look() {
    try {
      // Reading the link asks nothing of the file system, so it is cheap and cannot wait.
      Path name = currentName();
      if (name == null || !name.equals(examinedName)) {
        warn(realPath.equals(name) ? Fate.IN_PLACE : examine());
        examinedName = name;
      }
    } catch (OutOfMemoryError e) {
      // The call that prompted this look has succeeded, and the next one can look again.
      Shortage.warnOf(e);
    }
  }

  private synchronized void warn(Fate fate) {
    if (fate != reported && fate != Fate.IN_PLACE && !scratch) {
      System.getLogger("io.pagewell").log(Level.WARNING, warning(fate));
    }
    reported = fate;
  }

  /** For close to call last: checks that the data is where its owner will look for it. */
  void checkAtClose() throws IOException {
    Fate fate = examine();
    if (fate == Fate.RENAMED || !failsClose) {
      warn(fate);
    } else if (fate == Fate.SET_ASIDE) {
      throw new IOException(warning(fate));
    } else if (fate != Fate.IN_PLACE) {
      throw new IOException(
          cause(fate)
              + ", so the disk that was served from it is gone; restore it from a copy, and stop"
              + " its users before you delete or replace an image");
    }
  }

  private Fate examine() {
    boolean pathIsTaken = true;
    try {
      if (Objects.equals(identityOf(realPath), identity)) {
        return Fate.IN_PLACE;
      }
    } catch (NoSuchFileException e) {
      pathIsTaken = false;
    } catch (IOException e) {
      // A folder that we may no longer search says nothing about the file.
      return reported;
    }
    if (hasAnotherName()) {
      return pathIsTaken ? Fate.SET_ASIDE : Fate.RENAMED;
    }
    return pathIsTaken ? Fate.REPLACED : Fate.DELETED;
  }

  private boolean hasAnotherName() {
    // NFS and FUSE keep a deleted file under a hidden name until it is closed.
    String name = String.valueOf(currentName());
    if (handle == null || name.matches("(?s).*/\\.(nfs|fuse_hidden)\\p{XDigit}+")) {
      return false;
    }
    try {
      return (int) Files.getAttribute(handle, "unix:nlink") > 0;
    } catch (IOException e) {
      return false;
    }
  }

  private @Nullable Path currentName() {
    try {
      return handle == null ? null : Files.readSymbolicLink(handle);
    } catch (IOException e) {
      return null;
    }
  }

  private String cause(Fate fate) {
    String gone = handle == null ? " was deleted or moved" : " was deleted";
    return path + (fate == Fate.DELETED ? gone : " was replaced") + " while in use";
  }

  private String warning(Fate fate) {
    Path name = currentName();
    String now = name != null && Files.exists(name) ? name.toString() : "another of its hard links";
    return switch (fate) {
      case RENAMED ->
          path + " was moved while in use, and its data is in " + now + "; open that next time";
      case SET_ASIDE ->
          cause(fate) + ", and its data is in " + now + "; open that next time, or move it back";
      default ->
          cause(fate)
              + "; the disk still works, but will be gone once it is closed, so copy it out first";
    };
  }
}
