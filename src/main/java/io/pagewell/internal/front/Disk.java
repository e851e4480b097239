package io.pagewell.internal.front;

import static io.pagewell.internal.front.DiskLog.FAILED;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.access.CursorJob;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.Pin;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/**
 * Checks each request, has the volume serve it, and records it. What is no hit becomes a job, for
 * which the caller waits. Buffers' positions stay.
 */
public final class Disk {
  private final Volume volume;
  private final DiskLog log;
  private final Checks check;

  public Disk(Volume volume, DiskLog log, Checks check) {
    this.volume = volume;
    this.log = log;
    this.check = check;
  }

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

  // What it shares with NonBlockingDisk

  Job eraseJob(Erasure how, long offsetBytes, long lengthBytes) throws IOException {
    check.write(offsetBytes, lengthBytes);
    return volume.erase(how, offsetBytes, offsetBytes + lengthBytes);
  }

  Job extentsJob(long offsetBytes, long lengthBytes, int maxExtents, List<Extent> found)
      throws IOException {
    check.range(offsetBytes, lengthBytes);
    if (maxExtents < 1) {
      throw new IllegalArgumentException("maxExtents must be at least 1, not " + maxExtents);
    }
    return volume.extents(offsetBytes, offsetBytes + lengthBytes, maxExtents, found);
  }

  Job flushJob() throws IOException {
    volume.checkOpen();
    return volume.flush();
  }

  static Operation operationOf(Erasure how) {
    return how == Erasure.TRIM ? Operation.TRIM : Operation.ZERO;
  }

  static int flagsOf(Erasure how) {
    return how == Erasure.ZERO_ALLOCATED ? Recorder.KEEP_ALLOCATED : 0;
  }

  static int flagsOf(boolean durable) {
    return durable ? Recorder.DURABLE : 0;
  }
}
