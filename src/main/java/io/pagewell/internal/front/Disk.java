package io.pagewell.internal.front;

import static io.pagewell.internal.front.DiskLog.FAILED;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.Pool;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.access.CursorJob;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.Pin;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Jobs;
import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Checks each request, has the volume serve it, and records it. What is no hit becomes a job, which
 * is the same whether the caller waits for it or has a listener told. Buffers' positions stay.
 */
public final class Disk implements AsyncDisk {
  private final Pool pool;
  private final Volume volume;
  private final DiskLog log;
  private final Checks check;

  public Disk(Pool pool, Volume volume, DiskLog log, Checks check) {
    this.pool = pool;
    this.volume = volume;
    this.log = log;
    this.check = check;
  }

  // Requests whose callers wait

  public void read(long offsetBytes, ByteBuffer destination, int length) throws IOException {
    check.read(offsetBytes, destination, length);
    int index = destination.position();
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits = readAndCountHits(offsetBytes, destination, index, length);
    } finally {
      log.end(Operation.READ, 0, offsetBytes, length, hits, startNanos);
    }
  }

  private int readAndCountHits(long offsetBytes, ByteBuffer data, int index, int length)
      throws IOException {
    int done = volume.readHits(offsetBytes, data, index, length);
    return done == length
        ? Pages.touched(offsetBytes, length)
        : await(volume.read(offsetBytes, data, index, length, done, false));
  }

  public void write(long offsetBytes, ByteBuffer source, int length, boolean durable)
      throws IOException {
    check.write(offsetBytes, length);
    int index = source.position();
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits = writeAndCountHits(offsetBytes, source, index, length, durable);
    } finally {
      log.end(Operation.WRITE, flagsOf(durable), offsetBytes, length, hits, startNanos);
    }
  }

  private int writeAndCountHits(
      long offsetBytes, ByteBuffer data, int index, int length, boolean durable)
      throws IOException {
    int done = durable ? 0 : volume.writeHits(offsetBytes, data, index, length);
    return done == length
        ? Pages.touched(offsetBytes, length)
        : await(volume.write(offsetBytes, data, index, length, done, durable));
  }

  private int await(CursorJob job) throws IOException {
    volume.jobs().run(job);
    return job.hits();
  }

  /** The length is the page's. */
  public void readPage(long page, byte[] destination, int length) throws IOException {
    volume.checkOpen();
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits =
          volume.tryReadPage(page, destination, length)
              ? 1
              : await(
                  volume.read(
                      Pages.start(page), ByteBuffer.wrap(destination), 0, length, 0, false));
    } finally {
      log.end(Operation.READ, 0, Pages.start(page), length, hits, startNanos);
    }
  }

  public void writePage(long page, byte[] source, int length) throws IOException {
    check.write(Pages.start(page), length);
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits =
          volume.tryWritePage(page, source, length)
              ? 1
              : await(
                  volume.write(Pages.start(page), ByteBuffer.wrap(source), 0, length, 0, false));
    } finally {
      log.end(Operation.WRITE, 0, Pages.start(page), length, hits, startNanos);
    }
  }

  /** Serves a checked request if every page is a hit. */
  public boolean tryServe(Operation operation, long offsetBytes, ByteBuffer buffer) {
    int length = buffer.remaining();
    boolean write = operation == Operation.WRITE;
    long startNanos = log.begin();
    int hits = volume.tryServe(write, offsetBytes, buffer, buffer.position(), length);
    if (hits >= 0) {
      log.end(operation, 0, offsetBytes, length, hits, startNanos);
    }
    return hits >= 0;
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

  /** Returns what is made of a pin on the page. */
  public <T> T view(long page, int length, Function<Pin, T> wrap) throws IOException {
    volume.checkOpen();
    long startNanos = log.begin();
    int hits = FAILED;
    Pin pin = null;
    try {
      pin = volume.newPin(Pages.start(page) + length);
      boolean hit = volume.pin(page, pin);
      T view = wrap.apply(pin);
      hits = hit ? 1 : 0;
      return view;
    } finally {
      if (pin != null && hits == FAILED) {
        pin.release();
      }
      log.end(Operation.READ, 0, Pages.start(page), length, hits, startNanos);
    }
  }

  public void prefetch(long offsetBytes, long lengthBytes) throws IOException {
    check.range(offsetBytes, lengthBytes);
    Job job = volume.prefetch(offsetBytes, offsetBytes + lengthBytes);
    await(job, Operation.PREFETCH, 0, offsetBytes, lengthBytes);
  }

  public void erase(Erasure how, long offsetBytes, long lengthBytes) throws IOException {
    await(
        eraseJob(how, offsetBytes, lengthBytes),
        operationOf(how),
        flagsOf(how),
        offsetBytes,
        lengthBytes);
  }

  public List<Extent> extents(long offsetBytes, long lengthBytes, int maxExtents)
      throws IOException {
    List<Extent> found = new ArrayList<>();
    volume.jobs().run(extentsJob(offsetBytes, lengthBytes, maxExtents, found));
    return List.copyOf(found);
  }

  /**
   * Changes the size.
   *
   * @param mayShrink if false, a store that is larger already stays as it is
   */
  public void setSize(long sizeBytes, boolean mayShrink) throws IOException {
    if (sizeBytes < 0) {
      throw new IllegalArgumentException("a size of " + sizeBytes + " bytes is negative");
    }
    check.write(0, 0);
    long startNanos = log.begin();
    long oldSizeBytes = volume.sizeBytes();
    volume.setSize(sizeBytes, mayShrink);
    if (mayShrink) {
      log.endResize(oldSizeBytes, sizeBytes, startNanos);
    }
  }

  public void flush() throws IOException {
    await(flushJob(), Operation.FLUSH, 0, 0, 0);
  }

  private void await(Job job, Operation operation, int flags, long offsetBytes, long lengthBytes)
      throws IOException {
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      volume.jobs().run(job);
      hits = 0;
    } finally {
      log.end(operation, flags, offsetBytes, lengthBytes, hits, startNanos);
    }
  }

  // Requests whose callers do not wait

  @Override
  public void read(long offsetBytes, ByteBuffer destination, Listener listener) {
    read(offsetBytes, destination, true, listener);
  }

  /**
   * Starts a read.
   *
   * @param ownsData whether the buffer is ours, so that no mistake of a user's can change it
   */
  public void read(long offsetBytes, ByteBuffer destination, boolean ownsData, Listener listener) {
    int index = destination.position();
    int length = destination.remaining();
    long startNanos = log.begin();
    Job job = null;
    try {
      check.read(offsetBytes, destination, length);
      int done = volume.readHits(offsetBytes, destination, index, length);
      if (done < length) {
        job = volume.read(offsetBytes, destination, index, length, done, ownsData);
      }
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    start(job, Operation.READ, 0, offsetBytes, length, startNanos, listener);
  }

  @Override
  public void readShared(long offsetBytes, ByteBuffer destination, Listener listener) {
    int length = destination.remaining();
    long startNanos = log.begin();
    Job job;
    try {
      check.read(offsetBytes, destination, length);
      job = volume.readShared(offsetBytes, destination, destination.position(), length);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    start(job, Operation.READ, 0, offsetBytes, length, startNanos, listener);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer source, boolean durable, Listener listener) {
    int index = source.position();
    int length = source.remaining();
    long startNanos = log.begin();
    Job job = null;
    try {
      check.write(offsetBytes, length);
      int done = durable ? 0 : volume.writeHits(offsetBytes, source, index, length);
      if (done < length) {
        job = volume.write(offsetBytes, source, index, length, done, durable);
      }
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    start(job, Operation.WRITE, flagsOf(durable), offsetBytes, length, startNanos, listener);
    if (!durable) {
      volume.anticipateFlush(offsetBytes, length);
    }
  }

  @Override
  public void flush(Listener listener) {
    Job job;
    try {
      job = flushJob();
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    start(job, Operation.FLUSH, 0, 0, 0, log.begin(), listener);
  }

  @Override
  public void flushUnrecorded(Listener listener) {
    try {
      volume.jobs().start(flushJob(), listener);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
    }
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
      job = eraseJob(how, offsetBytes, lengthBytes);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
      return;
    }
    start(job, operationOf(how), flagsOf(how), offsetBytes, lengthBytes, log.begin(), listener);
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
      volume.jobs().start(extentsJob(offsetBytes, lengthBytes, maxExtents, found), listener);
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
      Jobs.Listener recording =
          failure -> {
            int hits = job instanceof CursorJob served ? served.hits() : 0;
            log.end(
                operation,
                flags,
                offsetBytes,
                lengthBytes,
                failure == null ? hits : FAILED,
                startNanos);
            listener.onEnd(failure);
          };
      volume.jobs().start(job, recording);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(e);
    }
  }

  // What both kinds share

  private Job eraseJob(Erasure how, long offsetBytes, long lengthBytes) throws IOException {
    check.write(offsetBytes, lengthBytes);
    return volume.erase(how, offsetBytes, offsetBytes + lengthBytes);
  }

  private Job extentsJob(long offsetBytes, long lengthBytes, int maxExtents, List<Extent> found)
      throws IOException {
    check.range(offsetBytes, lengthBytes);
    if (maxExtents < 1) {
      throw new IllegalArgumentException("maxExtents must be at least 1, not " + maxExtents);
    }
    return volume.extents(offsetBytes, offsetBytes + lengthBytes, maxExtents, found);
  }

  private Job flushJob() throws IOException {
    volume.checkOpen();
    return volume.flush();
  }

  private static Operation operationOf(Erasure how) {
    return how == Erasure.TRIM ? Operation.TRIM : Operation.ZERO;
  }

  private static int flagsOf(Erasure how) {
    return how == Erasure.ZERO_ALLOCATED ? Recorder.KEEP_ALLOCATED : 0;
  }

  private static int flagsOf(boolean durable) {
    return durable ? Recorder.DURABLE : 0;
  }
}
