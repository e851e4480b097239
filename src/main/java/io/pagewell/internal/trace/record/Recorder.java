package io.pagewell.internal.trace.record;

import io.pagewell.internal.threads.Shortage;
import io.pagewell.internal.threads.Threads;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Records a cache's requests. They go into a ring, and a thread of the recorder's own writes them
 * out, so a slow or full disk costs events and never delays a request.
 */
public final class Recorder implements AutoCloseable {
  /** The request was a FUA write, trim or zero. */
  public static final int DURABLE = 1;

  /** The request ended in an error. */
  public static final int FAILED = 2;

  /** The request was a zero that may not punch a hole. */
  public static final int KEEP_ALLOCATED = 4;

  /** Stands for a disk that the recording has no room for. Its requests count as dropped. */
  public static final int NO_VOLUME = -1;

  // 12 MiB: half a second at 500,000 requests a second, which outlasts a starved writer's wait.
  private static final int RING_EVENTS = 1 << 18;
  private static final int MIN_RING_EVENTS = 1 << 12;
  private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(20);
  private static final long FLUSH_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  private final String name;
  private final OutputStream out;
  private final RecordingWriter writer;
  private final EventRing ring;
  private final DiskNotes disks = new DiskNotes();
  private final long originNanos = System.nanoTime();
  private final AtomicLong dropped = new AtomicLong();
  private volatile @Nullable Thread thread;
  private volatile long recorded;
  private volatile boolean closed;
  private volatile @Nullable Throwable failure;

  /** The events that were taken from the ring. The recorder's thread alone uses it. */
  private long polled;

  private Recorder(String name, OutputStream out, RecordingHeader header, int ringEvents)
      throws IOException {
    this.name = name;
    this.out = out;
    this.ring = new EventRing(ringEvents);
    this.writer = new RecordingWriter(out, header, System.currentTimeMillis());
  }

  /**
   * Starts a recording.
   *
   * @throws IOException if the file is in use, or holds anything other than a recording
   */
  public static Recorder create(Path file, RecordingHeader header) throws IOException {
    int ringEvents = ringEvents(Runtime.getRuntime().maxMemory());
    return start(file.toString(), RecordingFile.claim(file), header, ringEvents);
  }

  /** The heap that a recorder takes in a JVM with this limit on its heap. */
  public static long heapBytes(long maxHeapBytes) {
    return (long) ringEvents(maxHeapBytes) * EventRing.EVENT_BYTES;
  }

  /** The ring takes a sixteenth of a small heap at most, so that it does not starve the cache. */
  private static int ringEvents(long maxHeapBytes) {
    long events = Long.highestOneBit(maxHeapBytes / 16 / EventRing.EVENT_BYTES);
    return (int) Math.max(MIN_RING_EVENTS, Math.min(RING_EVENTS, events));
  }

  public static Recorder start(
      String name, OutputStream out, RecordingHeader header, int ringEvents) throws IOException {
    try {
      Recorder recorder = new Recorder(name, out, header, ringEvents);
      recorder.thread = Threads.start("pagewell-recorder", recorder::run);
      return recorder;
    } catch (IOException | OutOfMemoryError e) {
      try (out) {
        throw new IOException("cannot record to " + name + ": " + reason(e), e);
      }
    }
  }

  private static String reason(Throwable e) {
    return e instanceof OutOfMemoryError error
        ? Shortage.of(error).advice()
        : String.valueOf(e.getMessage());
  }

  /** Notes that a disk has joined the pool, and returns its volume or {@link #NO_VOLUME}. */
  public int openDisk(String diskName, String mode, long reservePages) {
    return failure != null
        ? NO_VOLUME
        : disks.open(ring.acceptedEvents(), diskName, mode, reservePages);
  }

  /** Notes that a disk has left the pool, and its pages with it. */
  public void closeDisk(int volume, long sizeBytes) {
    if (volume != NO_VOLUME && failure == null) {
      disks.close(ring.acceptedEvents(), volume, sizeBytes, System.nanoTime() - originNanos);
    }
  }

  /** As the next method, for a cache of one disk. */
  public void record(
      Operation op, int flags, long offsetBytes, long lengthBytes, long pagesHit, long startNanos) {
    record(0, op, flags, offsetBytes, lengthBytes, pagesHit, startNanos);
  }

  /**
   * Notes a request that has just ended, from any thread, without a lock or an allocation. After
   * {@link #close} it does nothing.
   *
   * @param startNanos the request's start, from {@link System#nanoTime}
   */
  public void record(
      int volume,
      Operation op,
      int flags,
      long offsetBytes,
      long lengthBytes,
      long pagesHit,
      long startNanos) {
    long latencyNanos = System.nanoTime() - startNanos;
    long timeNanos = startNanos - originNanos;
    boolean taken =
        volume != NO_VOLUME
            && ring.offer(
                volume, op, flags, offsetBytes, lengthBytes, pagesHit, timeNanos, latencyNanos);
    if (!taken && !closed) {
      dropped.incrementAndGet();
    }
  }

  /** Events lost to a full buffer or a failed disk. */
  public long droppedEvents() {
    return dropped.get();
  }

  /** Why the recording stopped by itself, if it did. */
  public @Nullable Exception failure() {
    Throwable cause = failure;
    return cause == null
        ? null
        : cause instanceof Exception e ? e : new IOException(reason(cause), cause);
  }

  /** Events in the file. Until {@link #close} this may lag by half a second. */
  public long recordedEvents() {
    return recorded;
  }

  /** Writes the remaining events and the end mark, and syncs the file. */
  @Override
  public void close() {
    closed = true;
    ring.seal();
    Thread writing = thread;
    if (writing != null) {
      LockSupport.unpark(writing);
      Threads.join(writing);
    }
  }

  private void run() {
    try (out) {
      writeUntilClosed();
    } catch (IOException | RuntimeException | Error e) {
      // Nothing is allocated until the failure is on record, since the heap may be what failed.
      ring.seal();
      recorded = writer.writtenEvents();
      dropped.addAndGet(Math.max(0, ring.acceptedEvents() - writer.writtenEvents()));
      failure = e;
      warnOfStop(e);
    }
  }

  private void warnOfStop(Throwable cause) {
    try {
      String stopped = "the recording to " + name + " has stopped, and the cache goes on: ";
      System.getLogger(Recorder.class.getName()).log(Level.WARNING, stopped + reason(cause));
    } catch (OutOfMemoryError e) {
      Shortage.HEAP.warn();
    }
  }

  private void writeUntilClosed() throws IOException {
    long notedDrops = 0;
    long flushedNanos = System.nanoTime();
    boolean finished = false;
    while (!finished) {
      boolean busy = drain();
      finished = ring.isFinished();
      long drops = dropped.get();
      if (drops > notedDrops) {
        writer.noteDropped(drops - notedDrops);
        notedDrops = drops;
      }
      if (finished || System.nanoTime() - flushedNanos >= FLUSH_NANOS) {
        writer.flush();
        flushedNanos = System.nanoTime();
      }
      recorded = writer.writtenEvents();
      if (!busy && !finished) {
        LockSupport.parkNanos(POLL_NANOS);
      }
    }
    writer.end();
  }

  /** Takes a bounded batch, so that drops are noted under overload too. True if more may wait. */
  private boolean drain() throws IOException {
    for (int i = 0; i < RING_EVENTS; i++) {
      TraceEvent event = ring.poll();
      if (event == null) {
        disks.writeUpTo(polled, writer);
        return false;
      }
      disks.writeBefore(polled++, event, writer);
      writer.write(event);
    }
    return true;
  }
}
