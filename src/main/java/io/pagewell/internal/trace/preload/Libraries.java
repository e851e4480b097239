package io.pagewell.internal.trace.preload;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Locale;
import java.util.Objects;
import jnr.ffi.LibraryLoader;

/** The native libraries, unpacked from the jar into a temporary folder. */
final class Libraries implements Closeable {
  private static final String PRELOAD = "libpreload.so";
  private static final String SUPERVISE = "libsupervise.so";
  static final String REMEDY = "; name another folder with -Djava.io.tmpdir=FOLDER in JAVA_OPTS";

  private final Path folder;
  private boolean keepPreload;

  Libraries() throws IOException {
    if (!System.getProperty("os.name").equals("Linux")) {
      throw new IOException("record works only on Linux");
    }
    if (Libraries.class.getResource(resource(PRELOAD)) == null) {
      throw new IOException(
          ("this build has no recorder for " + System.getProperty("os.arch"))
              + "; install a C compiler (cc) and glibc's headers, then run 'mvn package'");
    }
    Path temporary = Path.of(System.getProperty("java.io.tmpdir")).toAbsolutePath();
    if (temporary.toString().matches(".*[ :$].*")) {
      throw new IOException("LD_PRELOAD cannot name the folder " + temporary + REMEDY);
    }
    if (!Files.isWritable(temporary)) {
      throw new IOException("cannot write to the folder " + temporary + REMEDY);
    }
    folder = Files.createTempDirectory(temporary.toRealPath(), "pagewell-record-");
  }

  private static String resource(String name) {
    return System.getProperty("os.arch") + "/" + name;
  }

  Path folder() {
    return folder;
  }

  /** Unpacks the library for LD_PRELOAD. */
  Path preload() throws IOException {
    // A program that changes its user must still find it, or the loader would print an error.
    Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwx--x--x"));
    return unpack(PRELOAD);
  }

  Supervisor supervisor() throws IOException {
    try {
      return LibraryLoader.create(Supervisor.class)
          .mapper((name, context) -> name.replaceAll("[A-Z]", "_$0").toLowerCase(Locale.ROOT))
          .failImmediately()
          .load(unpack(SUPERVISE).toString());
    } catch (LinkageError e) {
      String cause = String.valueOf(e.getMessage()).lines().findFirst().orElse("");
      throw new IOException(
          "cannot load the recorder (" + cause + "), perhaps from a noexec mount" + REMEDY, e);
    }
  }

  private Path unpack(String name) throws IOException {
    Path file = folder.resolve(name);
    try (InputStream in = Libraries.class.getResourceAsStream(resource(name))) {
      Files.copy(Objects.requireNonNull(in), file);
    } catch (IOException e) {
      throw new IOException("cannot write " + file + " (" + e.getMessage() + ")" + REMEDY, e);
    }
    return Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r--r--"));
  }

  /** Leaves the library in place, for processes that live on and may start others. */
  void keepPreload() {
    keepPreload = true;
  }

  @Override
  public void close() throws IOException {
    for (File file : Objects.requireNonNullElse(folder.toFile().listFiles(), new File[0])) {
      if (!keepPreload || !file.getName().equals(PRELOAD)) {
        Files.deleteIfExists(file.toPath());
      }
    }
    if (!keepPreload) {
      Files.deleteIfExists(folder);
    }
  }
}
