package io.pagewell.internal.export;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.net.ConnectException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HexFormat;
import java.util.concurrent.ThreadLocalRandom;

/**
 * The name of a Unix socket. The socket is bound in a private folder and linked into place once it
 * is its owner's alone, so no one else can connect even for a moment, and it exists only when the
 * server is ready.
 */
public final class SocketFile {
  private static final int MAX_PATH_BYTES = 106;
  private static final int S_IFMT = 0xf000;
  private static final int S_IFSOCK = 0xc000;

  private final Path path;
  private final Path hidden;
  private final Path folder;
  private Object identity = "";

  public SocketFile(Path path) throws IOException {
    this.path = path;
    String suffix = HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt(), 5);
    folder = path.resolveSibling("." + suffix);
    hidden = folder.resolve("s");
    if (Math.max(length(path), length(hidden)) > MAX_PATH_BYTES) {
      throw new IOException(path + " is too long for a Unix socket; choose a shorter path");
    }
    checkVacantOrStale();
    try {
      Files.createDirectory(
          folder,
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    } catch (IOException e) {
      throw new IOException(
          "cannot create the socket " + path + "; its folder must exist and be writable", e);
    }
  }

  private static int length(Path path) {
    return path.toString().getBytes(UTF_8).length;
  }

  /** Where to bind. */
  public Path hiddenPath() {
    return hidden;
  }

  /** Returns whether a stale socket is there. */
  private boolean checkVacantOrStale() throws IOException {
    if (!Files.exists(path, NOFOLLOW_LINKS)) {
      return false;
    }
    if (((int) Files.getAttribute(path, "unix:mode", NOFOLLOW_LINKS) & S_IFMT) != S_IFSOCK) {
      throw new IOException(path + " exists and is not a socket; choose another path");
    }
    try (SocketChannel probe = SocketChannel.open(StandardProtocolFamily.UNIX)) {
      probe.configureBlocking(false);
      probe.connect(UnixDomainSocketAddress.of(path));
    } catch (ConnectException e) {
      return true;
    } catch (IOException e) {
      throw taken(e);
    }
    throw taken(new FileAlreadyExistsException(path.toString()));
  }

  private IOException taken(IOException cause) {
    return new IOException(
        "another server is listening on " + path + "; stop it, or choose another path", cause);
  }

  public void publish() throws IOException {
    Files.setPosixFilePermissions(hidden, PosixFilePermissions.fromString("rw-------"));
    identity = identityOf(hidden);
    if (checkVacantOrStale()) {
      Files.delete(path);
    }
    try {
      Files.createLink(path, hidden);
    } catch (FileAlreadyExistsException e) {
      throw taken(e);
    }
    removeHidden();
  }

  private static Object identityOf(Path socket) throws IOException {
    return Files.getAttribute(socket, "fileKey", NOFOLLOW_LINKS);
  }

  private void removeHidden() throws IOException {
    Files.deleteIfExists(hidden);
    Files.deleteIfExists(folder);
  }

  /** Leaves the path alone if someone has put something else there. */
  public void remove() throws IOException {
    removeHidden();
    if (Files.exists(path, NOFOLLOW_LINKS) && identityOf(path).equals(identity)) {
      Files.delete(path);
    }
  }

  public Path path() {
    return path;
  }
}
