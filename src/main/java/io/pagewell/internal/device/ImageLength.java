package io.pagewell.internal.device;

import io.pagewell.device.Extent;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Notices that another program has cut an image short, and from then on refuses the part that is
 * gone. Left alone, the system would call that part a hole, and a write beyond the cut would grow
 * the file again with zeroes where the data was.
 *
 * <p>The length is measured before each change. A write that is already on its way can still grow
 * the file after a cut, and so hide where the cut was. Where that may have happened, only what lies
 * before the file's first hole is trusted.
 */
final class ImageLength {
  /** How a device looks at its image. */
  interface Gauge {
    /** The length now. It is asked before every write, so it must be cheap. */
    long lengthBytes() throws IOException;

    /** How much of this length cannot be the zeroes that a write beyond the end leaves behind. */
    long unbrokenBytes(long lengthBytes) throws IOException;
  }

  /** How a device changes its image's length. */
  interface Resizer {
    void setLength(long lengthBytes) throws IOException;
  }

  /**
   * @param intactBytes where the image was cut, or else its size
   */
  private record Bounds(long sizeBytes, long intactBytes) {}

  private final Path path;
  private final Gauge gauge;
  private final AtomicLong highestChangedBytes = new AtomicLong();
  private final AtomicLong writesBegun = new AtomicLong();
  private final AtomicLong writesEnded = new AtomicLong();

  /** The writes that had ended before the length was last measured. */
  private final AtomicLong writesMeasured = new AtomicLong();

  /**
   * Never beyond what the file is known to have had: it is lowered before a shrink and raised after
   * a growth. A measurement counts only if the same object was here before it and after.
   */
  private final AtomicReference<Bounds> bounds;

  ImageLength(Path path, long sizeBytes, Gauge gauge) {
    this.path = path;
    this.gauge = gauge;
    bounds = new AtomicReference<>(new Bounds(sizeBytes, sizeBytes));
  }

  private Bounds bounds() {
    return Objects.requireNonNull(bounds.get());
  }

  long sizeBytes() {
    return bounds().sizeBytes;
  }

  /** One call at a time. Transfers below both sizes may go on meanwhile. */
  void resize(long newSizeBytes, Resizer resizer) throws IOException {
    if (newSizeBytes < 0) {
      throw new IllegalArgumentException("a size cannot be negative: " + newSizeBytes);
    }
    measure();
    long sizeBytes = sizeBytes();
    requireIntact(Math.min(sizeBytes, newSizeBytes));
    if (newSizeBytes < sizeBytes) {
      shrink(newSizeBytes, resizer);
    } else if (newSizeBytes > sizeBytes) {
      grow(newSizeBytes, resizer);
    }
  }

  private void grow(long newSizeBytes, Resizer resizer) throws IOException {
    Bounds grown = new Bounds(newSizeBytes, newSizeBytes);
    // Growing never cuts off what another program has added.
    if (gauge.lengthBytes() < newSizeBytes) {
      resizer.setLength(newSizeBytes);
    }
    bounds.updateAndGet(now -> now.intactBytes < now.sizeBytes ? now : grown);
    requireIntact(newSizeBytes);
    raise(highestChangedBytes, newSizeBytes);
  }

  private void shrink(long newSizeBytes, Resizer resizer) throws IOException {
    long highestBytes = highestChangedBytes.getAndSet(newSizeBytes);
    Bounds before =
        bounds.getAndUpdate(
            now -> new Bounds(newSizeBytes, Math.min(now.intactBytes, newSizeBytes)));
    try {
      resizer.setLength(newSizeBytes);
    } catch (IOException | RuntimeException | Error e) {
      bounds.updateAndGet(
          now ->
              now.intactBytes < newSizeBytes
                  ? new Bounds(before.sizeBytes, now.intactBytes)
                  : before);
      raise(highestChangedBytes, highestBytes);
      throw e;
    }
  }

  /** Unless this throws, {@link #afterWrite} must follow, however the write ends. */
  void beforeWrite(long offsetBytes, long lengthBytes) throws IOException {
    beforeErasing(offsetBytes, lengthBytes);
    writesBegun.incrementAndGet();
  }

  void afterWrite() {
    writesEnded.incrementAndGet();
  }

  void beforeErasing(long offsetBytes, long lengthBytes) throws IOException {
    measure();
    requireIntact(offsetBytes + lengthBytes);
    raise(highestChangedBytes, offsetBytes + lengthBytes);
  }

  /** Returns the count, unless the read met the end of the file or bytes that are not to be had. */
  int checkRead(long offsetBytes, int askedBytes, int countBytes) throws IOException {
    if (countBytes < askedBytes || hasUnmeasuredWrites()) {
      measure();
    }
    if (countBytes <= 0 && askedBytes > 0) {
      for (boolean noted = false; !noted; ) {
        noted = cutAt(offsetBytes, bounds());
      }
      throw cutShort();
    }
    requireIntact(offsetBytes + Math.max(1, countBytes));
    return countBytes;
  }

  /** Returns as much of an extent that has just been found as lies before any cut. */
  Extent checkExtent(long offsetBytes, Extent extent) throws IOException {
    measure();
    long leftBytes = bounds().intactBytes - offsetBytes;
    if (leftBytes <= 0) {
      throw cutShort();
    }
    return extent.lengthBytes() <= leftBytes ? extent : new Extent(leftBytes, extent.hole());
  }

  /** Fails if a cut has taken any change with it. A sync must not call such a change safe. */
  void checkChangesRemain() throws IOException {
    measure();
    Bounds now = bounds();
    if (now.intactBytes < Math.min(now.sizeBytes, highestChangedBytes.get())) {
      throw cutShort();
    }
  }

  /** Fails if a cut that is known by now lies before this end. It makes no system call. */
  void requireIntact(long endBytes) throws IOException {
    if (endBytes > bounds().intactBytes) {
      throw cutShort();
    }
  }

  private void measure() throws IOException {
    long ended = writesEnded.get();
    for (boolean counts = false; !counts; ) {
      Bounds before = bounds();
      long lengthBytes = gauge.lengthBytes();
      counts = lengthBytes >= before.intactBytes || cutAt(trustedOf(lengthBytes), before);
    }
    raise(writesMeasured, ended);
  }

  private long trustedOf(long lengthBytes) throws IOException {
    boolean mayHaveGrown = hasUnmeasuredWrites() && highestChangedBytes.get() >= lengthBytes;
    return mayHaveGrown ? gauge.unbrokenBytes(lengthBytes) : lengthBytes;
  }

  private boolean hasUnmeasuredWrites() {
    return writesMeasured.get() != writesBegun.get();
  }

  private static void raise(AtomicLong highest, long value) {
    if (value > highest.get()) {
      highest.accumulateAndGet(value, Math::max);
    }
  }

  /** Returns false, and has noted nothing, if the bounds are no longer those that were seen. */
  private boolean cutAt(long offsetBytes, Bounds seen) {
    if (offsetBytes >= seen.intactBytes) {
      return true;
    }
    if (!bounds.compareAndSet(seen, new Bounds(seen.sizeBytes, offsetBytes))) {
      return false;
    }
    if (seen.intactBytes == seen.sizeBytes) {
      System.getLogger("io.pagewell").log(Level.WARNING, cutShort().getMessage());
    }
    return true;
  }

  private IOException cutShort() {
    Bounds now = bounds();
    return new IOException(
        path
            + " was truncated while in use, and only the first "
            + now.intactBytes
            + " of its "
            + now.sizeBytes
            + " bytes can be trusted; restore it from a copy, and open it again");
  }
}
