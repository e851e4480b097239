package io.pagewell.trace;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One request of a trace. It is immutable.
 *
 * <p>A page is identified by its volume and its place in that volume.
 */
public final class TraceEvent {
  /** Stands for a figure that the trace does not hold. */
  public static final long UNKNOWN = -1;

  private static final int PAGE_SHIFT = 12;
  private static final int PAGE_BITS = 50;
  private static final int DURABLE = 1;
  private static final int FAILED = 2;
  private static final int KEEP_ALLOCATED = 4;
  private static final int PAGE_ID = 8;

  private final Operation operation;
  private final int volume;
  private final long offsetBytes;
  private final long lengthBytes;
  private final long timeNanos;
  private final long pagesHit;
  private final long latencyNanos;
  private final int flags;

  private TraceEvent(
      Operation operation,
      int volume,
      long offsetBytes,
      long lengthBytes,
      long timeNanos,
      long pagesHit,
      long latencyNanos,
      int flags) {
    this.operation = operation;
    this.volume = volume;
    this.offsetBytes = offsetBytes;
    this.lengthBytes = lengthBytes;
    this.timeNanos = timeNanos;
    this.pagesHit = pagesHit;
    this.latencyNanos = latencyNanos;
    this.flags = flags;
  }

  /** A request for a range of volume 0, at time 0. */
  public static TraceEvent of(Operation operation, long offsetBytes, long lengthBytes) {
    return of(operation, 0, offsetBytes, lengthBytes, 0);
  }

  /**
   * A request for a range of a volume.
   *
   * @throws IllegalArgumentException if the volume, offset or length is negative, or the range ends
   *     past {@link Long#MAX_VALUE}
   */
  public static TraceEvent of(
      Operation operation, int volume, long offsetBytes, long lengthBytes, long timeNanos) {
    Objects.requireNonNull(operation, "operation");
    if ((volume | offsetBytes | lengthBytes | (offsetBytes + lengthBytes)) < 0) {
      throw new IllegalArgumentException(
          "volume " + volume + " has no range of " + lengthBytes + " bytes at " + offsetBytes);
    }
    return new TraceEvent(
        operation, volume, offsetBytes, lengthBytes, timeNanos, UNKNOWN, UNKNOWN, 0);
  }

  /**
   * A request for the one page with this identity, which may be any 64-bit value.
   *
   * <p>Its range is 4 KiB at {@code id * 4096}. The top 14 bits of the identity, which would not
   * fit an offset, are its volume, so two identities never share a range.
   */
  public static TraceEvent ofPage(Operation operation, long id) {
    Objects.requireNonNull(operation, "operation");
    long offsetBytes = (id & ((1L << PAGE_BITS) - 1)) << PAGE_SHIFT;
    int volume = (int) (id >>> PAGE_BITS);
    return new TraceEvent(
        operation, volume, offsetBytes, 1 << PAGE_SHIFT, 0, UNKNOWN, UNKNOWN, PAGE_ID);
  }

  /** This request at another time. */
  public TraceEvent withTimeNanos(long nanos) {
    return new TraceEvent(
        operation, volume, offsetBytes, lengthBytes, nanos, pagesHit, latencyNanos, flags);
  }

  /** This request with what a cache made of it. Either figure may be {@link #UNKNOWN}. */
  public TraceEvent withOutcome(long pagesHit, long latencyNanos) {
    if (pagesHit < UNKNOWN || latencyNanos < UNKNOWN) {
      throw new IllegalArgumentException("pages hit and latency cannot be negative");
    }
    return new TraceEvent(
        operation, volume, offsetBytes, lengthBytes, timeNanos, pagesHit, latencyNanos, flags);
  }

  /** This request with {@link #isDurable} set or cleared. */
  public TraceEvent withDurable(boolean durable) {
    return with(DURABLE, durable);
  }

  /** This request with {@link #isFailed} set or cleared. */
  public TraceEvent withFailed(boolean failed) {
    return with(FAILED, failed);
  }

  /** This request with {@link #keepsAllocated} set or cleared. */
  public TraceEvent withKeepAllocated(boolean keep) {
    return with(KEEP_ALLOCATED, keep);
  }

  private TraceEvent with(int flag, boolean set) {
    int changed = set ? flags | flag : flags & ~flag;
    if (changed == flags) {
      return this;
    }
    return new TraceEvent(
        operation, volume, offsetBytes, lengthBytes, timeNanos, pagesHit, latencyNanos, changed);
  }

  public Operation operation() {
    return operation;
  }

  /** The volume's number, from 0. */
  public int volume() {
    return volume;
  }

  public long offsetBytes() {
    return offsetBytes;
  }

  public long lengthBytes() {
    return lengthBytes;
  }

  /**
   * When the request began, from the start of the trace; 0 throughout a trace without times. Time
   * runs backwards in places in many real traces.
   */
  public long timeNanos() {
    return timeNanos;
  }

  /** How many of its pages the recording cache held, or {@link #UNKNOWN}. */
  public long pagesHit() {
    return pagesHit;
  }

  /** How long the recording cache took, or {@link #UNKNOWN}. */
  public long latencyNanos() {
    return latencyNanos;
  }

  /** Whether the change had to be on stable storage before the request returned (FUA). */
  public boolean isDurable() {
    return (flags & DURABLE) != 0;
  }

  /** Whether the request ended in an error. */
  public boolean isFailed() {
    return (flags & FAILED) != 0;
  }

  /** Whether a {@link Operation#ZERO} was forbidden to punch a hole. */
  public boolean keepsAllocated() {
    return (flags & KEEP_ALLOCATED) != 0;
  }

  /** Whether it came from {@link #ofPage}, and so is one page whatever the page size. */
  public boolean hasPageId() {
    return (flags & PAGE_ID) != 0;
  }

  /**
   * The identity that was given to {@link #ofPage}.
   *
   * @throws IllegalStateException unless {@link #hasPageId}
   */
  public long pageId() {
    if (!hasPageId()) {
      throw new IllegalStateException(this + " names a range, not a page");
    }
    return (long) volume << PAGE_BITS | offsetBytes >>> PAGE_SHIFT;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof TraceEvent that
        && operation == that.operation
        && volume == that.volume
        && offsetBytes == that.offsetBytes
        && lengthBytes == that.lengthBytes
        && timeNanos == that.timeNanos
        && pagesHit == that.pagesHit
        && latencyNanos == that.latencyNanos
        && flags == that.flags;
  }

  @Override
  public int hashCode() {
    return Objects.hash(operation, volume, offsetBytes, lengthBytes, timeNanos);
  }

  @Override
  public String toString() {
    return (operation + " " + volume + ":" + offsetBytes + "+" + lengthBytes)
        + (" at " + timeNanos + " ns")
        + (pagesHit == UNKNOWN ? "" : ", " + pagesHit + " hit")
        + (latencyNanos == UNKNOWN ? "" : ", took " + latencyNanos + " ns")
        + (isDurable() ? ", durable" : "")
        + (isFailed() ? ", failed" : "")
        + (keepsAllocated() ? ", kept allocated" : "");
  }
}
