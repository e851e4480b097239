package io.pagewell.internal.device;

import io.pagewell.internal.os.ErrnoException;
import io.pagewell.internal.os.FileNames;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The files behind loop devices. The kernel takes no lock on those, and they may well be mounted.
 *
 * <p>Listing them costs many times what opening a file does, so a list is kept for as long as the
 * kernel's count of device events stays the same. Attaching and detaching both raise that.
 */
final class LoopDevices {
  private static final Path SYS_BLOCK = Path.of("/sys/block");
  private static final String EVENT_COUNT = "/sys/kernel/uevent_seqnum";

  private record Loop(String name, Object fileKey, boolean readOnly) {}

  private record Listing(String eventCount, List<Loop> loops) {}

  private static volatile @Nullable Listing latest;

  private LoopDevices() {}

  /** Fails if a loop device uses the file, unless both only read it. */
  static void requireNoneOn(Path path, boolean readOnly) throws IOException {
    List<Loop> loops = attached();
    Object fileKey = loops.isEmpty() ? null : keyOf(path);
    for (Loop loop : loops) {
      if (loop.fileKey.equals(fileKey) && !(readOnly && loop.readOnly)) {
        throw new IOException(
            path + " is in use by /dev/" + loop.name + "; unmount and detach that first");
      }
    }
  }

  private static List<Loop> attached() throws IOException {
    String eventCount = eventCount();
    Listing listing = latest;
    if (listing == null || eventCount.isEmpty() || !eventCount.equals(listing.eventCount)) {
      listing = new Listing(eventCount, list());
      latest = listing;
    }
    return listing.loops;
  }

  /** Empty where the kernel does not tell. */
  private static String eventCount() {
    try (InputStream in = new FileInputStream(EVENT_COUNT)) {
      return new String(in.readNBytes(32), StandardCharsets.US_ASCII);
    } catch (IOException e) {
      return "";
    }
  }

  private static List<Loop> list() throws IOException {
    List<Loop> loops = new ArrayList<>();
    if (Files.isReadable(SYS_BLOCK)) {
      try (DirectoryStream<Path> folders = Files.newDirectoryStream(SYS_BLOCK, "loop*")) {
        for (Path folder : folders) {
          addIfAttached(folder, loops);
        }
      }
    }
    return loops;
  }

  private static void addIfAttached(Path folder, List<Loop> loops) throws IOException {
    try {
      byte[] line = Files.readAllBytes(folder.resolve("loop/backing_file"));
      Path backing = FileNames.fromBytes(Arrays.copyOf(line, Math.max(0, line.length - 1)));
      boolean readOnly = Files.readString(folder.resolve("ro")).startsWith("1");
      loops.add(new Loop(String.valueOf(folder.getFileName()), keyOf(backing), readOnly));
    } catch (IOException | IllegalArgumentException e) {
      // Otherwise it is not attached, or its file is out of our sight and so is not ours.
      if (ErrnoException.isOutOfDescriptors(e)) {
        throw e;
      }
    }
  }

  private static Object keyOf(Path file) throws IOException {
    return Files.readAttributes(file, BasicFileAttributes.class).fileKey();
  }
}
