package io.pagewell.internal.front;

import static io.pagewell.internal.front.DiskLog.FAILED;
import static io.pagewell.internal.front.DiskLog.NOT_RECORDED;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.Pool;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.access.CursorJob;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Jobs;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** As {@link Disk} and with the same jobs, but it tells a listener in place of waiting. */
public final class NonBlockingDisk implements AsyncDisk {
  private final Pool pool;
  private final Volume volume;
  private final DiskLog log;
  private final Checks check;
  private final Disk blocking;

  /** Whose buffer a read fills. */
  private enum Target {
    /** A server's, which nothing else touches, so the cache may fill its pages from there. */
    OURS,
    /** A user's, whose mistake must not damage the cache. */
    USERS,
    /** One that an untrusted party can watch. */
    SHARED
  }

  public NonBlockingDisk(Pool pool, Volume volume, DiskLog log, Checks check, Disk blocking) {
    this.pool = pool;
    this.volume = volume;
    this.log = log;
    this.check = check;
    this.blocking = blocking;
  }

  @Override
  public boolean tryServe(boolean write, long offsetBytes, Segments data) {
    int length = data.lengthBytes();
    if (!check.allows(write, offsetBytes, length)
        || (data.count() > 1 && !isAllHits(write, offsetBytes, data))) {
      return false;
    }
    long startNanos = log.begin();
    long at = offsetBytes;
    for (int i = 0; i < data.count(); at += data.length(i++)) {
      if (volume.tryServeShared(write, at, data.buffer(i), data.index(i), data.length(i)) < 0) {
        return false;
      }
    }
    Operation operation = write ? Operation.WRITE : Operation.READ;
    log.end(operation, 0, offsetBytes, length, Pages.touched(offsetBytes, length), startNanos);
    if (write) {
      volume.anticipateFlush(offsetBytes, length);
    }
    return true;
  }

  /** A page that two segments share would be counted twice, and could be seen half written. */
  private boolean isAllHits(boolean write, long offsetBytes, Segments data) {
    long at = offsetBytes;
    for (int i = 0; i < data.count() - 1; i++) {
      at += data.length(i);
      if (Pages.within(at) != 0) {
        return false;
      }
    }
    return volume.isAllHits(write, offsetBytes, offsetBytes + data.lengthBytes());
  }

  @Override
  public void read(long offsetBytes, ByteBuffer destination, Listener listener) {
    read(offsetBytes, destination, Target.OURS, listener);
  }

  @Override
  public void readShared(long offsetBytes, ByteBuffer destination, Listener listener) {
    read(offsetBytes, destination, Target.SHARED, listener);
  }

  /** As {@link #read}, for a buffer from which the cache must take nothing. */
  public void readForUser(long offsetBytes, ByteBuffer destination, Listener listener) {
    read(offsetBytes, destination, Target.USERS, listener);
  }

  private void read(long offsetBytes, ByteBuffer destination, Target target, Listener listener) {
    int index = destination.position();
    int length = destination.remaining();
    long startNanos = NOT_RECORDED;
    Job job = null;
    try {
      check.read(offsetBytes, destination, length);
      startNanos = log.begin();
      if (target == Target.SHARED) {
        job = volume.readShared(offsetBytes, destination, index, length);
      } else {
        int done = volume.readHits(offsetBytes, destination, index, length);
        if (done < length) {
          job = volume.read(offsetBytes, destination, index, length, done, target == Target.OURS);
        }
      }
    } catch (IOException | RuntimeException | Error e) {
      log.end(Operation.READ, 0, offsetBytes, length, FAILED, startNanos);
      listener.onEnd(e);
      return;
    }
    start(job, Operation.READ, 0, offsetBytes, length, startNanos, listener);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer source, boolean durable, Listener listener) {
    int index = source.position();
    int length = source.remaining();
    int flags = Disk.flagsOf(durable);
    long startNanos = NOT_RECORDED;
    Job job = null;
    try {
      check.write(offsetBytes, length);
      startNanos = log.begin();
      int done = durable ? 0 : volume.writeHits(offsetBytes, source, index, length);
      if (done < length) {
        job = volume.write(offsetBytes, source, index, length, done, durable);
      }
    } catch (IOException | RuntimeException | Error e) {
      log.end(Operation.WRITE, flags, offsetBytes, length, FAILED, startNanos);
      listener.onEnd(e);
      return;
    }
    start(job, Operation.WRITE, flags, offsetBytes, length, startNanos, listener);
    if (!durable) {
      volume.anticipateFlush(offsetBytes, length);
    }
  }

  @Override
  public void flush(Listener listener) {
    flush(log.begin(), listener);
  }

  @Override
  public void flushUnrecorded(Listener listener) {
    flush(NOT_RECORDED, listener);
  }

  private void flush(long startNanos, Listener listener) {
    Job job;
    try {
      job = blocking.flushJob();
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    start(job, Operation.FLUSH, 0, 0, 0, startNanos, listener);
  }

  @Override
  public void trim(long offsetBytes, long lengthBytes, Listener listener) {
    erase(Erasure.TRIM, offsetBytes, lengthBytes, listener);
  }

  @Override
  public void writeZeroes(
      long offsetBytes, long lengthBytes, boolean keepAllocated, Listener listener) {
    erase(Erasure.zeroing(keepAllocated), offsetBytes, lengthBytes, listener);
  }

  private void erase(Erasure how, long offsetBytes, long lengthBytes, Listener listener) {
    Job job;
    try {
      job = blocking.eraseJob(how, offsetBytes, lengthBytes);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    Operation operation = Disk.operationOf(how);
    start(job, operation, Disk.flagsOf(how), offsetBytes, lengthBytes, log.begin(), listener);
  }

  @Override
  public void prefetch(long offsetBytes, long lengthBytes, Listener listener) {
    long fitting = Math.min(lengthBytes, Pages.start(pool.config().capacityPages()));
    Job job;
    try {
      check.range(offsetBytes, lengthBytes);
      job = volume.prefetch(offsetBytes, offsetBytes + fitting);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    start(job, Operation.PREFETCH, 0, offsetBytes, fitting, log.begin(), listener);
  }

  @Override
  public void extents(
      long offsetBytes, long lengthBytes, int maxExtents, List<Extent> found, Listener listener) {
    try {
      volume
          .jobs()
          .start(blocking.extentsJob(offsetBytes, lengthBytes, maxExtents, found), listener);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
    }
  }

  /** A null job stands for a read or a write whose pages were all hits. */
  private void start(
      @Nullable Job job,
      Operation operation,
      int flags,
      long offsetBytes,
      long lengthBytes,
      long startNanos,
      Listener listener) {
    if (job == null) {
      int hits = Pages.touched(offsetBytes, (int) lengthBytes);
      log.end(operation, flags, offsetBytes, lengthBytes, hits, startNanos);
      listener.onEnd(null);
      return;
    }
    try {
      Jobs.Listener told = listener;
      if (startNanos != NOT_RECORDED) {
        told =
            failure -> {
              int hits = job instanceof CursorJob served ? served.hits() : 0;
              int outcome = failure == null ? hits : FAILED;
              log.end(operation, flags, offsetBytes, lengthBytes, outcome, startNanos);
              listener.onEnd(failure);
            };
      }
      volume.jobs().start(job, told);
    } catch (IOException | RuntimeException | Error e) {
      log.end(operation, flags, offsetBytes, lengthBytes, FAILED, startNanos);
      listener.onEnd(e);
    }
  }
}
