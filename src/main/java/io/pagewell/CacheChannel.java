package io.pagewell;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.channels.SeekableByteChannel;

/** A cache as a channel of fixed size. */
final class CacheChannel implements SeekableByteChannel {
  private final BlockCache cache;
  private long position;
  private volatile boolean closed;

  CacheChannel(BlockCache cache) {
    this.cache = cache;
  }

  @Override
  public synchronized int read(ByteBuffer destination) throws IOException {
    checkOpen();
    if (position >= cache.sizeBytes()) {
      return destination.hasRemaining() ? -1 : 0;
    }
    int length = (int) Math.min(destination.remaining(), cache.sizeBytes() - position);
    cache.read(position, destination.slice(destination.position(), length));
    destination.position(destination.position() + length);
    position += length;
    return length;
  }

  @Override
  public synchronized int write(ByteBuffer source) throws IOException {
    checkWritable();
    int length = source.remaining();
    if (length > cache.sizeBytes() - position) {
      throw new IOException(
          "cannot write " + length + " bytes at " + position + ": " + fixedSize(cache));
    }
    cache.write(position, source);
    position += length;
    return length;
  }

  @Override
  public synchronized long position() throws IOException {
    checkOpen();
    return position;
  }

  @Override
  public synchronized SeekableByteChannel position(long newPosition) throws IOException {
    checkOpen();
    position = notNegative(newPosition);
    return this;
  }

  @Override
  public long size() throws IOException {
    checkOpen();
    return cache.sizeBytes();
  }

  @Override
  public synchronized SeekableByteChannel truncate(long size) throws IOException {
    checkWritable();
    if (notNegative(size) < cache.sizeBytes()) {
      throw new IOException("cannot truncate: " + fixedSize(cache));
    }
    position = Math.min(position, size);
    return this;
  }

  @Override
  public boolean isOpen() {
    return !closed && !cache.isClosed();
  }

  @Override
  public void close() {
    closed = true;
  }

  private static String fixedSize(BlockCache cache) {
    return "the store's size is fixed at " + cache.sizeBytes() + " bytes";
  }

  private static long notNegative(long value) {
    if (value < 0) {
      throw new IllegalArgumentException(value + " is negative");
    }
    return value;
  }

  private void checkOpen() throws ClosedChannelException {
    if (!isOpen()) {
      throw new ClosedChannelException();
    }
  }

  private void checkWritable() throws ClosedChannelException {
    checkOpen();
    if (cache.isReadOnly()) {
      throw new NonWritableChannelException();
    }
  }
}
