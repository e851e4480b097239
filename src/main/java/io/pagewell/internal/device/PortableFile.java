package io.pagewell.internal.device;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.pagewell.device.BlockDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.CompletionHandler;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;

/**
 * A file through the JDK alone, with buffered I/O, for systems other than Linux. The channel is the
 * asynchronous kind because an interrupt does not close that.
 */
final class PortableFile implements BlockDevice {
  private static final CompletionHandler<Integer, CompletableFuture<Integer>> COMPLETE =
      new CompletionHandler<>() {
        @Override
        public void completed(Integer count, CompletableFuture<Integer> result) {
          result.complete(count);
        }

        @Override
        public void failed(Throwable failure, CompletableFuture<Integer> result) {
          result.completeExceptionally(failure);
        }
      };

  private final AsynchronousFileChannel channel;
  private final long sizeBytes;
  private final boolean readOnly;

  private PortableFile(AsynchronousFileChannel channel, boolean readOnly) throws IOException {
    this.channel = channel;
    this.readOnly = readOnly;
    sizeBytes = channel.size();
  }

  static PortableFile open(Path path, boolean readOnly) throws IOException {
    AsynchronousFileChannel channel =
        readOnly
            ? AsynchronousFileChannel.open(path, READ)
            : AsynchronousFileChannel.open(path, READ, WRITE);
    try {
      if (channel.tryLock(0, Long.MAX_VALUE, readOnly) == null) {
        throw Images.inUse(path);
      }
      return new PortableFile(channel, readOnly);
    } catch (IOException | OverlappingFileLockException e) {
      channel.close();
      throw e instanceof IOException failure ? failure : Images.inUse(path);
    }
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    CompletableFuture<Integer> result = new CompletableFuture<>();
    channel.read(destination, offsetBytes, result, COMPLETE);
    return await(result);
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    CompletableFuture<Integer> result = new CompletableFuture<>();
    channel.write(source, offsetBytes, result, COMPLETE);
    return await(result);
  }

  private static int await(CompletableFuture<Integer> result) throws IOException {
    try {
      return result.join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof IOException failure ? failure : new IOException(e);
    }
  }

  @Override
  public void sync() throws IOException {
    channel.force(false);
  }

  /** A trim is only advice, and the JDK has no way to pass it on. */
  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) {
    return true;
  }

  @Override
  public boolean isReadOnly() {
    return readOnly;
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
