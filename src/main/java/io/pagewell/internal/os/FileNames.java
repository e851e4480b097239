package io.pagewell.internal.os;

import java.io.ByteArrayOutputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;

/**
 * File names as the kernel has them, which is as bytes. Java turns them into text by the locale's
 * character set, and loses what that cannot express. A file URI keeps every byte in any locale.
 */
public final class FileNames {
  /** What Java puts in place of bytes that it cannot decode. */
  private static final char UNDECODED = '\uFFFD'; // The replacement character.

  private FileNames() {}

  /** The absolute name, ended by NUL. */
  static byte[] toC(Path path) {
    String escaped = path.toUri().getRawPath();
    ByteArrayOutputStream name = new ByteArrayOutputStream();
    for (int at = 0; at < escaped.length(); ) {
      boolean isEscape = escaped.charAt(at) == '%';
      name.write(isEscape ? HexFormat.fromHexDigits(escaped, at + 1, at + 3) : escaped.charAt(at));
      at += isEscape ? 3 : 1;
    }
    name.write(0);
    return name.toByteArray();
  }

  /** The path with this absolute name. */
  public static Path fromBytes(byte[] name) {
    StringBuilder uri = new StringBuilder("file://");
    for (byte next : name) {
      uri.append(next == '/' ? "/" : "%" + HexFormat.of().toHexDigits(next));
    }
    return Path.of(URI.create(uri.toString()));
  }

  /** Whether Java lost some of a name that it got from the system, such as an argument. */
  public static boolean isGarbled(String name) {
    return name.indexOf(UNDECODED) >= 0;
  }

  /** The working folder's name if that is garbled, so that no relative path works; or empty. */
  public static String garbledWorkingFolder() {
    String folder = System.getProperty("user.dir");
    return isGarbled(folder) && !Files.isDirectory(Path.of("").toAbsolutePath()) ? folder : "";
  }

  /** The cause and the remedy for a name that the locale cannot express. */
  public static String adviceFor(String name) {
    String charset = System.getProperty("sun.jnu.encoding", "UTF-8");
    return "the name "
        + name
        + " does not fit the locale's character set, "
        + charset
        + (charset.equals("UTF-8")
            ? "; rename it, or set LC_ALL to the locale that it was named in"
            : "; set LC_ALL to a UTF-8 locale, such as C.UTF-8");
  }
}
