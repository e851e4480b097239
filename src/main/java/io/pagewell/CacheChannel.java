package io.pagewell;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.channels.SeekableByteChannel;

/** A cache as a channel, which either has a fixed size or grows and shrinks as a file does. */
final class CacheChannel implements SeekableByteChannel {
  private final BlockCache cache;
  private final boolean grows;
  private long position;
  private volatile boolean closed;

  CacheChannel(BlockCache cache, boolean grows) {
    this.cache = cache;
    this.grows = grows;
  }

  @Override
  public synchronized int read(ByteBuffer destination) throws IOException {
    checkOpen();
    long sizeBytes = cache.sizeBytes();
    if (position >= sizeBytes) {
      return destination.hasRemaining() ? -1 : 0;
    }
    int length = (int) Math.min(destination.remaining(), sizeBytes - position);
    cache.read(position, destination.slice(destination.position(), length));
    destination.position(destination.position() + length);
    position += length;
    return length;
  }

  @Override
  public synchronized int write(ByteBuffer source) throws IOException {
    checkWritable();
    int length = source.remaining();
    if (grows && length == 0) {
      return 0;
    } else if (length > (grows ? Long.MAX_VALUE : cache.sizeBytes()) - position) {
      String why = grows ? "no store is so large" : fixedSize(cache);
      throw new IOException("cannot write " + length + " bytes at " + position + ": " + why);
    } else if (grows && position + length > cache.sizeBytes()) {
      cache.growTo(position + length);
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
      if (!grows) {
        throw new IOException("cannot truncate: " + fixedSize(cache));
      }
      cache.setSize(size);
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
