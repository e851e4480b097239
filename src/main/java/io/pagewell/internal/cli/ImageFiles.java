package io.pagewell.internal.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Makes raw images, and recognises those that are not raw. */
final class ImageFiles {
  private static final int MAGIC_BYTES = 32;
  private static final Map<String, String> FORMAT_BY_MAGIC =
      Map.of(
          "QFI\u00fb", "qcow2",
          "KDMV", "VMDK",
          "COWD", "VMDK",
          "# Disk DescriptorFile", "VMDK",
          "vhdxfile", "VHDX",
          "conectix", "VHD");

  private ImageFiles() {}

  /** The file and its name are durable when this returns, or no flush of it would be. */
  static void create(Path image, long sizeBytes) throws IOException {
    try {
      Files.createFile(image);
    } catch (FileAlreadyExistsException e) {
      throw new IOException(image + " exists already; leave out --create to serve it", e);
    } catch (NoSuchFileException e) {
      throw new IOException("cannot create " + image + ": its folder does not exist", e);
    }
    Path folder = Objects.requireNonNull(image.toAbsolutePath().getParent());
    try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw");
        FileChannel names = FileChannel.open(folder)) {
      file.setLength(sizeBytes);
      file.getFD().sync();
      names.force(true);
    } catch (IOException e) {
      Files.delete(image);
      throw new IOException(
          "cannot create " + image + " with " + ByteSize.format(sizeBytes) + ": " + e.getMessage(),
          e);
    }
  }

  /** The name of the format that wraps the disk, or null if there seems to be none. */
  static @Nullable String containerFormat(Path image) {
    if (!Files.isRegularFile(image)) {
      return null;
    }
    try (InputStream in = Files.newInputStream(image)) {
      String start = new String(in.readNBytes(MAGIC_BYTES), ISO_8859_1);
      return FORMAT_BY_MAGIC.entrySet().stream()
          .filter(format -> start.startsWith(format.getKey()))
          .map(Map.Entry::getValue)
          .findAny()
          .orElse(null);
    } catch (IOException e) {
      // A bad first sector is no reason to withhold the rest of the disk.
      return null;
    }
  }
}
