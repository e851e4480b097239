package io.pagewell.internal.device;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.os.ErrnoException;
import io.pagewell.internal.os.FileNames;
import io.pagewell.internal.os.Libc;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;

/** Opens a path as a backing store, and keeps others from using it meanwhile. */
public final class Images {
  private static final int S_IFMT = 0xf000;
  private static final int S_IFBLK = 0x6000;

  private Images() {}

  public static BlockDevice open(Path path, boolean readOnly, boolean direct) throws IOException {
    return open(path, readOnly, direct, false);
  }

  /**
   * Opens a path.
   *
   * @param oneOfMany whether it is one of a program's own files, which that program renames and
   *     deletes as it sees fit
   */
  public static BlockDevice open(Path path, boolean readOnly, boolean direct, boolean oneOfMany)
      throws IOException {
    try {
      return openByKind(path, readOnly, direct, ImageName.isWatched(oneOfMany));
    } catch (IOException | LinkageError e) {
      if (ErrnoException.isOutOfDescriptors(e)) {
        throw new IOException("cannot open " + path + ": " + Shortage.DESCRIPTORS.advice(), e);
      }
      throw e;
    }
  }

  private static BlockDevice openByKind(
      Path path, boolean readOnly, boolean direct, boolean watchName) throws IOException {
    BasicFileAttributes attributes;
    try {
      attributes = Files.readAttributes(path, BasicFileAttributes.class);
    } catch (NoSuchFileException e) {
      throw new NoSuchFileException(path.toString(), null, whyMissing(path));
    }
    if (attributes.isDirectory()) {
      throw new IOException(path + " is a folder; name a disk image or a block device");
    }
    boolean blockDevice = attributes.isOther() && Libc.IS_SUPPORTED && isBlockDevice(path);
    if (!attributes.isRegularFile() && !blockDevice) {
      throw new IOException(path + " is not a regular file or a block device; name one of those");
    }
    return Libc.IS_SUPPORTED
        ? LinuxDevice.open(path, blockDevice, readOnly, direct, watchName && !blockDevice)
        : PortableFile.open(path, readOnly, watchName);
  }

  private static String whyMissing(Path path) {
    String garbled = path.isAbsolute() ? "" : FileNames.garbledWorkingFolder();
    garbled = FileNames.isGarbled(path.toString()) ? path.toString() : garbled;
    return "no such file; " + (garbled.isEmpty() ? "check the path" : FileNames.adviceFor(garbled));
  }

  private static boolean isBlockDevice(Path path) throws IOException {
    return ((int) Files.getAttribute(path, "unix:mode") & S_IFMT) == S_IFBLK;
  }

  static IOException cannotResizeReadOnly(Path path) {
    return new IOException("cannot resize " + path + ", which is read-only; open it for writing");
  }

  static IOException inUse(Path path) {
    return new IOException(path + " is in use by another process; stop it, or serve a copy");
  }
}
