package io.pagewell.internal.device;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/**
 * A file through the JDK alone, with buffered I/O, for systems other than Linux. The channel is the
 * asynchronous kind because an interrupt does not close that.
 */
final class PortableFile implements BlockDevice, ImageLength.Gauge {
  /** Closing any descriptor of a file drops this process's lock, so none is opened twice. */
  private static final Set<Object> OPEN = ConcurrentHashMap.newKeySet();

  private final Path realPath;

  /** What the file is known by in {@link #OPEN}, whatever becomes of its name. */
  private final Object identity;

  private final AsynchronousFileChannel channel;
  private final boolean readOnly;
  private final ImageLength length;
  private final @Nullable ImageName name;

  private PortableFile(Path realPath, Object identity, boolean readOnly, boolean watchName)
      throws IOException {
    this.realPath = realPath;
    this.identity = identity;
    this.readOnly = readOnly;
    channel =
        readOnly
            ? AsynchronousFileChannel.open(realPath, READ)
            : AsynchronousFileChannel.open(realPath, READ, WRITE);
    try {
      if (channel.tryLock(0, Long.MAX_VALUE, readOnly) == null) {
        throw Images.inUse(realPath);
      }
      length = new ImageLength(realPath, channel.size(), this);
      name = watchName ? new ImageName(realPath, null) : null;
    } catch (IOException | OverlappingFileLockException e) {
      channel.close();
      throw e instanceof IOException failure ? failure : Images.inUse(realPath);
    }
  }

  static PortableFile open(Path path, boolean readOnly) throws IOException {
    return open(path, readOnly, true);
  }

  static PortableFile open(Path path, boolean readOnly, boolean watchName) throws IOException {
    Path realPath = path.toRealPath();
    Object key = Files.readAttributes(realPath, BasicFileAttributes.class).fileKey();
    Object identity = key != null ? key : realPath;
    if (!OPEN.add(identity)) {
      throw Images.inUse(path);
    }
    try {
      return new PortableFile(realPath, identity, readOnly, watchName);
    } catch (IOException | RuntimeException | Error e) {
      OPEN.remove(identity);
      throw e;
    }
  }

  @Override
  public long sizeBytes() {
    return length.sizeBytes();
  }

  @Override
  public void setSize(long sizeBytes) throws IOException {
    if (readOnly) {
      throw Images.cannotResizeReadOnly(realPath);
    }
    length.resize(sizeBytes, this::setLength);
  }

  /** A channel can only shorten its file, so it grows by a write of its new last byte. */
  private void setLength(long lengthBytes) throws IOException {
    if (lengthBytes <= channel.size()) {
      channel.truncate(lengthBytes);
    } else if (await(channel.write(ByteBuffer.allocate(1), lengthBytes - 1)) != 1) {
      throw new IOException("cannot resize " + realPath + ": its last byte was not written");
    }
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    watchName();
    int askedBytes = destination.remaining();
    return length.checkRead(offsetBytes, askedBytes, await(channel.read(destination, offsetBytes)));
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    watchName();
    length.beforeWrite(offsetBytes, source.remaining());
    try {
      int count = await(channel.write(source, offsetBytes));
      length.requireIntact(offsetBytes + count);
      return count;
    } finally {
      length.afterWrite();
    }
  }

  @Override
  public Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    watchName();
    return length.checkExtent(offsetBytes, new Extent(maxLengthBytes, false));
  }

  private void watchName() {
    if (name != null) {
      name.lookIfDue();
    }
  }

  @Override
  public long lengthBytes() throws IOException {
    return channel.size();
  }

  /** The JDK cannot find holes. */
  @Override
  public long unbrokenBytes(long lengthBytes) {
    return 0;
  }

  /** The buffer is in use until the transfer ends, so an interrupt cannot end the wait. */
  private static int await(Future<Integer> result) throws IOException {
    boolean interrupted = false;
    try {
      while (true) {
        try {
          return result.get();
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } catch (ExecutionException e) {
      throw e.getCause() instanceof IOException failure ? failure : new IOException(e);
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  @Override
  public void sync() throws IOException {
    channel.force(false);
    if (name != null) {
      name.look();
    }
    length.checkChangesRemain();
  }

  /** A trim is only advice, and the JDK has no way to pass it on. */
  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) throws IOException {
    length.beforeErasing(offsetBytes, lengthBytes);
    return true;
  }

  @Override
  public boolean isReadOnly() {
    return readOnly;
  }

  @Override
  public void close() throws IOException {
    if (!channel.isOpen()) {
      return;
    }
    try (channel) {
      if (name != null) {
        name.checkAtClose();
      }
      length.checkChangesRemain();
    } finally {
      OPEN.remove(identity);
    }
  }
}
