package io.pagewell.internal.export;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Closeable;
import java.io.IOException;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A server's exports. Looking one up takes no lock, and the lock is never held while a store is
 * waited for, so an export that hangs as it opens or closes holds up no other.
 */
public final class Exports implements Closeable {
  /** How long the requests in flight at a stop may take. */
  public static final long STOP_GRACE_MILLIS = 5_000;

  /** A client that has just exited may not have been seen to go yet. */
  private static final long DETACH_PATIENCE_MILLIS = 1_000;

  /** NBD's limit on a string. */
  private static final int MAX_NAME_BYTES = 4096;

  private static final int NAMES_IN_A_MESSAGE = 8;

  /** Opens an export, and may wait for its store. */
  public interface Opener {
    Export open() throws IOException;
  }

  /** In the order of attaching. It is replaced, never changed. */
  private volatile Map<String, Export> attached = Map.of();

  /** The store of each name that is attached or on its way. This object's lock guards it. */
  private final Map<String, Set<Object>> stores = new HashMap<>();

  private @Nullable SideBySide shutdown;

  /** Throws {@link IllegalArgumentException} for a name that clients or scripts could not use. */
  public static void checkName(String name) {
    if (name.getBytes(UTF_8).length > MAX_NAME_BYTES
        || name.chars().anyMatch(Character::isISOControl)) {
      throw new IllegalArgumentException(
          "an export's name has at most 4,096 bytes and no control characters; choose another");
    }
  }

  /**
   * Throws {@link IllegalArgumentException} if one of these has the name or the store already.
   *
   * @param store what the store is known by, such as its path and its inode. Two stores that have
   *     any of that in common are one.
   */
  public static void checkIsNew(String name, Set<Object> store, Map<String, Set<Object>> others) {
    if (others.containsKey(name)) {
      throw new IllegalArgumentException(
          Export.describe(name) + " exists already; give each export a name of its own");
    }
    others.forEach(
        (otherName, otherStore) -> {
          if (!Collections.disjoint(store, otherStore)) {
            throw new IllegalArgumentException(
                (Export.describe(name) + " names the same disk as " + Export.describe(otherName))
                    + "; export it once, since any number of clients can share an export");
          }
        });
  }

  /** Opens an export and offers it to clients, unless {@link #checkIsNew} refuses it. */
  public Export attach(String name, Set<Object> store, Opener opener) throws IOException {
    checkName(name);
    synchronized (this) {
      checkRunning();
      checkIsNew(name, store, stores);
      stores.put(name, store);
    }
    Export export = null;
    try {
      export = opener.open();
      publish(export);
      return export;
    } catch (IOException | RuntimeException | Error e) {
      try {
        if (export != null) {
          export.close(0, true);
        }
      } finally {
        forget(name);
      }
      throw e;
    }
  }

  /** Replaces what a store is known by, since it has more names once it is open and served. */
  public synchronized void setStore(String name, Set<Object> store) {
    stores.replace(name, store);
  }

  private void checkRunning() throws IOException {
    if (shutdown != null) {
      throw new IOException("the server is stopping");
    }
  }

  private synchronized void publish(Export export) throws IOException {
    checkRunning();
    Map<String, Export> more = new LinkedHashMap<>(attached);
    more.put(export.name(), export);
    attached = more;
  }

  private synchronized void forget(String name) {
    Map<String, Export> fewer = new LinkedHashMap<>(attached);
    fewer.remove(name);
    attached = fewer;
    stores.remove(name);
  }

  /**
   * Flushes an export and closes it. If it has clients, or the flush fails, it stays as it was.
   *
   * @param writeBack false to give up its dirty pages in place of the flush
   */
  public void detach(Export export, boolean writeBack) throws IOException {
    export.barOnceUnused(DETACH_PATIENCE_MILLIS);
    if (writeBack) {
      flushOrReopen(export);
    }
    try {
      export.close(0, writeBack);
    } finally {
      forget(export.name());
    }
  }

  private static void flushOrReopen(Export export) throws IOException {
    boolean flushed = false;
    try {
      export.cache().flush();
      flushed = true;
    } catch (IOException e) {
      throw new IOException(
          (export + " stays attached, since its data cannot be stored: " + e.getMessage())
              + "; detach it when its store works, or give the data up with --discard",
          e);
    } finally {
      export.setBarred(flushed);
    }
  }

  /** In the order of attaching. */
  public List<Export> all() {
    return List.copyOf(attached.values());
  }

  public int count() {
    return attached.size();
  }

  public @Nullable Export find(String name) {
    return attached.get(name);
  }

  /** As {@link #find}, but an unknown name is an {@link IllegalArgumentException}. */
  public Export get(String name) {
    Export export = find(name);
    if (export == null) {
      throw new IllegalArgumentException(unknown(name));
    }
    return export;
  }

  /** What to tell someone who asks for a name that no export has. */
  public String unknown(String name) {
    String missing = name.isEmpty() ? "without a name" : "'" + shortened(name) + "'";
    return "there is no export " + missing + "; the server has " + names();
  }

  /** The first few names, for a message. */
  public String names() {
    Set<String> names = attached.keySet();
    int unlisted = names.size() - NAMES_IN_A_MESSAGE;
    return names.isEmpty()
        ? "none"
        : names.stream()
            .limit(NAMES_IN_A_MESSAGE)
            .map(name -> name.isEmpty() ? "the unnamed one" : "'" + shortened(name) + "'")
            .collect(
                Collectors.joining(", ", "", unlisted > 0 ? " and " + unlisted + " more" : ""));
  }

  private static String shortened(String name) {
    return name.replaceFirst("(?s)(?<=^.{64}).+", "...");
  }

  /**
   * Has each export close as soon as its own clients have left, and returns at once. The caller
   * then disconnects the clients, which may take until {@link #STOP_GRACE_MILLIS} for some.
   */
  public synchronized void startToClose() {
    if (shutdown == null) {
      shutdown = new SideBySide(all(), export -> export.close(STOP_GRACE_MILLIS, true));
    }
  }

  /**
   * Closes every export, whatever the others do.
   *
   * @throws IOException if data is lost; the message says how much, for each export
   */
  @Override
  public void close() throws IOException {
    SideBySide started;
    synchronized (this) {
      startToClose();
      started = Objects.requireNonNull(shutdown);
    }
    started.finish();
  }
}
