package io.pagewell.internal.trace.preload;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/**
 * What /proc knows of this process. Strings here are <i>raw</i>: one character for each byte, so
 * that they reach the command unchanged in any locale.
 */
final class ThisProcess {
  static final Charset NATIVE = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
  private static final String PRELOAD = "LD_PRELOAD=";

  private ThisProcess() {}

  static String raw(Object text) {
    return new String(text.toString().getBytes(NATIVE), ISO_8859_1);
  }

  /** Raw strings, each ended by NUL. */
  static byte[] join(List<String> strings) {
    return (String.join("\0", strings) + "\0").getBytes(ISO_8859_1);
  }

  /** The last arguments of this process as they were given, before Java decoded them. */
  static List<String> rawArguments(List<String> decoded) throws IOException {
    List<String> all = strings("/proc/self/cmdline");
    List<String> last = all.subList(Math.max(0, all.size() - decoded.size()), all.size());
    // The kernel's and Java's arguments differ where Java took its arguments from an @file.
    boolean same =
        last.stream()
            .map(raw -> new String(raw.getBytes(ISO_8859_1), NATIVE))
            .toList()
            .equals(decoded);
    return same ? last : decoded.stream().map(ThisProcess::raw).toList();
  }

  /** This process's environment, with a library after any that it preloads already. */
  static List<String> environmentWith(Path library) throws IOException {
    List<String> variables = new ArrayList<>();
    String preload = PRELOAD;
    for (String variable : strings("/proc/self/environ")) {
      if (!variable.startsWith(PRELOAD)) {
        variables.add(variable);
      } else if (!variable.equals(PRELOAD)) {
        preload = variable + ":";
      }
    }
    variables.add(preload + raw(library));
    return variables;
  }

  static List<Integer> openDescriptors() {
    // The listing's own descriptor is in the list, but closed by now.
    return Stream.of(Objects.requireNonNullElse(new File("/proc/self/fd").list(), new String[0]))
        .map(Integer::valueOf)
        .filter(fd -> descriptor(fd).exists())
        .toList();
  }

  /** Those that the JVM did not open for its classes. Call it before opening anything else. */
  static List<Integer> inheritedDescriptors() throws IOException {
    List<Integer> open = openDescriptors();
    List<String> own = new ArrayList<>();
    own.add(new File(System.getProperty("java.home"), "lib/modules").getCanonicalPath());
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      own.add(new File(entry).getCanonicalPath());
    }
    List<Integer> inherited = new ArrayList<>();
    for (int fd : open) {
      if (!descriptor(fd).isFile() || !own.contains(descriptor(fd).getCanonicalPath())) {
        inherited.add(fd);
      }
    }
    return inherited;
  }

  private static File descriptor(int fd) {
    return new File("/proc/self/fd/" + fd);
  }

  private static List<String> strings(String file) throws IOException {
    try (InputStream in = new FileInputStream(file)) {
      List<String> parts = List.of(new String(in.readAllBytes(), ISO_8859_1).split("\0", -1));
      return parts.subList(0, parts.size() - 1);
    }
  }
}
