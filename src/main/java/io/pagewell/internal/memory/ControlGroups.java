package io.pagewell.internal.memory;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;

/**
 * Reads this process's memory limit from Linux's control groups, of version 1 or 2. The JVM reads
 * them too, but it can be told not to, and some versions miss a limit that is set on a parent
 * group, as systemd's slices do.
 */
final class ControlGroups {
  private static final List<String> LIMIT_FILES =
      List.of("memory.limit_in_bytes", "memory.max", "memory.high");

  private ControlGroups() {}

  /**
   * The lowest limit on this process's group and those above it, or {@code Long.MAX_VALUE}.
   *
   * @param self the process's folder in /proc
   */
  static long limitBytes(Path self) {
    long lowest = Long.MAX_VALUE;
    try {
      List<String> mounts = Files.readAllLines(self.resolve("mountinfo"), ISO_8859_1);
      for (String line : Files.readAllLines(self.resolve("cgroup"), ISO_8859_1)) {
        // The fields are a number, the controllers (none in version 2) and the group's path.
        String[] fields = line.split(":", 3);
        if (fields.length == 3 && (fields[1].isEmpty() || namesMemory(fields[1]))) {
          for (String mount : mounts) {
            lowest = Math.min(lowest, limitIn(mount, fields[1].isEmpty(), fields[2]));
          }
        }
      }
    } catch (IOException | InvalidPathException e) {
      // A system without control groups, or one that hides them, has no limit that we can learn.
    }
    return lowest;
  }

  private static boolean namesMemory(String commaSeparated) {
    return ("," + commaSeparated + ",").contains(",memory,");
  }

  /** The group's limit as seen through one line of mountinfo, if that is its hierarchy. */
  private static long limitIn(String mount, boolean version2, String group) {
    List<String> fields = List.of(mount.split(" ", -1));
    int type = fields.indexOf("-") + 1;
    if (type < 6 || !fields.get(type).equals(version2 ? "cgroup2" : "cgroup")) {
      return Long.MAX_VALUE;
    }
    if (!version2 && !namesMemory(fields.get(fields.size() - 1))) {
      return Long.MAX_VALUE;
    }
    // A container often has only its own part of the hierarchy mounted.
    Path mountedPart = Path.of(fields.get(3));
    Path top = Path.of(fields.get(4));
    if (!Path.of(group).startsWith(mountedPart)) {
      return Long.MAX_VALUE;
    }
    long lowest = Long.MAX_VALUE;
    Path folder = top.resolve(mountedPart.relativize(Path.of(group))).normalize();
    for (; folder != null && folder.startsWith(top); folder = folder.getParent()) {
      for (String name : LIMIT_FILES) {
        lowest = Math.min(lowest, number(folder.resolve(name)));
      }
    }
    return lowest;
  }

  private static long number(Path file) {
    try {
      return Long.parseLong(Files.readString(file, ISO_8859_1).strip());
    } catch (IOException | NumberFormatException e) {
      // The file belongs to the other version, or it says "max".
      return Long.MAX_VALUE;
    }
  }
}
