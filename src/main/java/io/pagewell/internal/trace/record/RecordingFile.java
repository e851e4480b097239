package io.pagewell.internal.trace.record;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.HashSet;
import java.util.Set;

/** The file under a recorder: locked while it is open, and synced when it is closed. */
final class RecordingFile extends OutputStream {
  // Closing any descriptor of a file drops the process's lock on it, so a second recorder in this
  // process must be refused before it opens the file. Guarded by the class's monitor.
  private static final Set<Object> OPEN = new HashSet<>();

  private final FileChannel channel;
  private final Object identity;

  private RecordingFile(FileChannel channel, Object identity) {
    this.channel = channel;
    this.identity = identity;
  }

  /** Creates the file, or empties one that holds nothing but a finished recording. */
  static synchronized RecordingFile claim(Path file) throws IOException {
    if (Files.exists(file)) {
      if (!Files.isRegularFile(file)) {
        throw new IOException(file + " is not a regular file; record to a file such as run.pwt");
      }
      if (OPEN.contains(identity(file))) {
        throw inUse(file);
      }
    }
    FileChannel channel = open(file);
    try {
      if (!tryLock(channel)) {
        throw inUse(file);
      }
      ByteBuffer head = ByteBuffer.allocate(RecordingFormat.MAGIC_BYTES);
      if (channel.read(head, 0) > 0 && !RecordingFormat.startsWithMagic(head.array())) {
        throw new IOException(
            file + " exists and is not a Pagewell recording; record to another file");
      }
      Object identity = identity(file);
      channel.truncate(0);
      RecordingFile claimed = new RecordingFile(channel, identity);
      OPEN.add(identity);
      return claimed;
    } catch (IOException | RuntimeException | Error e) {
      channel.close();
      throw e;
    }
  }

  private static FileChannel open(Path file) throws IOException {
    try {
      return FileChannel.open(file, CREATE, READ, WRITE);
    } catch (NoSuchFileException e) {
      throw new IOException("cannot record to " + file + ": its folder does not exist", e);
    }
  }

  private static boolean tryLock(FileChannel channel) throws IOException {
    try {
      return channel.tryLock() != null;
    } catch (OverlappingFileLockException e) {
      return false;
    }
  }

  private static Object identity(Path file) throws IOException {
    Object key = Files.readAttributes(file, BasicFileAttributes.class).fileKey();
    return key != null ? key : file.toRealPath();
  }

  private static IOException inUse(Path file) {
    return new IOException(file + " is in use; record to another file");
  }

  private static synchronized void release(Object identity) {
    OPEN.remove(identity);
  }

  @Override
  public void write(int value) throws IOException {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  public void write(byte[] bytes, int from, int length) throws IOException {
    ByteBuffer rest = ByteBuffer.wrap(bytes, from, length);
    while (rest.hasRemaining()) {
      channel.write(rest);
    }
  }

  @Override
  public void close() throws IOException {
    try (channel) {
      channel.force(true);
    } finally {
      release(identity);
    }
  }
}
