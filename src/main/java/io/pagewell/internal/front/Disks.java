package io.pagewell.internal.front;

import io.pagewell.BlockCache;
import io.pagewell.device.Extent;
import io.pagewell.internal.threads.Daemons;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.Executor;

/** Gives a front end the disk behind a cache. */
public final class Disks implements AsyncDisk {
  private final BlockCache cache;
  private final Executor pool = Daemons.pool("pagewell-front");

  private interface Call {
    void run() throws IOException;
  }

  private Disks(BlockCache cache) {
    this.cache = cache;
  }

  public static AsyncDisk of(BlockCache cache) {
    return new Disks(cache);
  }

  private void run(Listener listener, Call call) {
    try {
      pool.execute(
          () -> {
            try {
              call.run();
            } catch (IOException | RuntimeException | Error e) {
              listener.onEnd(e);
              return;
            }
            listener.onEnd(null);
          });
    } catch (OutOfMemoryError e) {
      listener.onEnd(e);
    }
  }

  @Override
  @SuppressWarnings("FutureReturnValueIgnored")
  public void read(long offsetBytes, ByteBuffer destination, Listener listener) {
    cache.readAsync(offsetBytes, destination.slice()).whenComplete((x, e) -> listener.onEnd(e));
  }

  @Override
  public void write(long offsetBytes, ByteBuffer source, boolean durable, Listener listener) {
    try {
      if (durable) {
        run(listener, () -> cache.writeDurable(offsetBytes, source.slice()));
      } else if (cache.tryWrite(offsetBytes, source.slice())) {
        listener.onEnd(null);
      } else {
        run(listener, () -> cache.write(offsetBytes, source.slice()));
      }
    } catch (IOException e) {
      listener.onEnd(e);
    }
  }

  @Override
  public void flush(Listener listener) {
    run(listener, cache::flush);
  }

  @Override
  public void trim(long offsetBytes, long lengthBytes, Listener listener) {
    run(listener, () -> cache.trim(offsetBytes, lengthBytes));
  }

  @Override
  public void writeZeroes(
      long offsetBytes, long lengthBytes, boolean keepAllocated, Listener listener) {
    run(listener, () -> cache.writeZeroes(offsetBytes, lengthBytes, keepAllocated));
  }

  @Override
  public void prefetch(long offsetBytes, long lengthBytes, Listener listener) {
    long most = cache.stats().capacityPages() * BlockCache.PAGE_BYTES;
    run(listener, () -> cache.prefetch(offsetBytes, Math.min(lengthBytes, most)));
  }

  @Override
  public void extents(
      long offsetBytes, long lengthBytes, int maxExtents, List<Extent> found, Listener listener) {
    run(listener, () -> found.addAll(cache.extents(offsetBytes, lengthBytes, maxExtents)));
  }
}
