package io.pagewell.internal.device;

import io.pagewell.device.Extent;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;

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

  private final Path path;
  private final long sizeBytes;
  private final Gauge gauge;
  private final AtomicLong highestChangedBytes = new AtomicLong();
  private final AtomicLong writesBegun = new AtomicLong();
  private final AtomicLong writesEnded = new AtomicLong();

  /** The writes that had ended before the length was last measured. */
  private final AtomicLong writesMeasured = new AtomicLong();

  /** Where the image was cut, or its size. It never rises. */
  private volatile long intactBytes;

  ImageLength(Path path, long sizeBytes, Gauge gauge) {
    this.path = path;
    this.sizeBytes = sizeBytes;
    this.gauge = gauge;
    intactBytes = sizeBytes;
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
      cutAt(offsetBytes);
    }
    requireIntact(offsetBytes + Math.max(1, countBytes));
    return countBytes;
  }

  /** Returns as much of an extent that has just been found as lies before any cut. */
  Extent checkExtent(long offsetBytes, Extent extent) throws IOException {
    measure();
    long leftBytes = intactBytes - offsetBytes;
    if (leftBytes <= 0) {
      throw cutShort();
    }
    return extent.lengthBytes() <= leftBytes ? extent : new Extent(leftBytes, extent.hole());
  }

  /** Fails if a cut has taken any change with it. A sync must not call such a change safe. */
  void checkChangesRemain() throws IOException {
    measure();
    requireIntact(highestChangedBytes.get());
  }

  /** Fails if a cut that is known by now lies before this end. It makes no system call. */
  void requireIntact(long endBytes) throws IOException {
    if (endBytes > intactBytes) {
      throw cutShort();
    }
  }

  private void measure() throws IOException {
    long ended = writesEnded.get();
    long lengthBytes = gauge.lengthBytes();
    if (lengthBytes < intactBytes) {
      boolean mayHaveGrown = hasUnmeasuredWrites() && highestChangedBytes.get() >= lengthBytes;
      cutAt(mayHaveGrown ? gauge.unbrokenBytes(lengthBytes) : lengthBytes);
    }
    raise(writesMeasured, ended);
  }

  private boolean hasUnmeasuredWrites() {
    return writesMeasured.get() != writesBegun.get();
  }

  private static void raise(AtomicLong highest, long value) {
    if (value > highest.get()) {
      highest.accumulateAndGet(value, Math::max);
    }
  }

  private void cutAt(long offsetBytes) {
    boolean first;
    synchronized (this) {
      first = intactBytes == sizeBytes && offsetBytes < sizeBytes;
      intactBytes = Math.min(intactBytes, offsetBytes);
    }
    if (first) {
      System.getLogger("io.pagewell").log(Level.WARNING, cutShort().getMessage());
    }
  }

  private IOException cutShort() {
    return new IOException(
        path
            + " was truncated while in use, and only the first "
            + intactBytes
            + " of its "
            + sizeBytes
            + " bytes can be trusted; restore it from a copy, and open it again");
  }
}
