package io.pagewell.internal.front;

import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.internal.trace.record.RecordingFormat;
import io.pagewell.trace.Operation;
import org.jspecify.annotations.Nullable;

/** Hands one disk's requests to the recorder. Without one, it does not even read the clock. */
public final class DiskLog {
  /** In place of the pages hit. */
  static final int FAILED = -1;

  static final long NOT_RECORDED = Long.MIN_VALUE;

  /** The disk's place in a recording. */
  private record Track(Recorder recorder, int volume, long sinceNanos) {}

  private final Volume disk;
  private final String name;
  private final long reservePages;
  private volatile String mode = "";
  private volatile @Nullable Track current;

  public DiskLog(Volume disk, String name, long reservePages) {
    this.disk = disk;
    this.name = name;
    this.reservePages = reservePages;
  }

  /** A recording notes the mode that the disk has when it joins. */
  public void setMode(String newMode) {
    mode = newMode;
  }

  void connect(Recorder recorder, boolean named) {
    int volume = named ? recorder.openDisk(name, mode, reservePages) : 0;
    current = new Track(recorder, volume, System.nanoTime());
  }

  void disconnect() {
    current = null;
  }

  void noteClosed() {
    Track track = current;
    current = null;
    if (track != null) {
      track.recorder.closeDisk(track.volume, disk.sizeBytes());
    }
  }

  long begin() {
    return current == null ? NOT_RECORDED : System.nanoTime();
  }

  void end(
      Operation operation,
      int flags,
      long offsetBytes,
      long lengthBytes,
      int hits,
      long startNanos) {
    Track track = startNanos == NOT_RECORDED ? null : current;
    if (track != null && startNanos - track.sinceNanos >= 0) {
      int allFlags = hits == FAILED ? flags | Recorder.FAILED : flags;
      track.recorder.record(
          track.volume,
          operation,
          allFlags,
          offsetBytes,
          lengthBytes,
          Math.max(0, hits),
          startNanos);
    }
  }

  /** To a cache, a shrink is a trim of the pages that are gone, and a growth is nothing. */
  void endResize(long oldSizeBytes, long newSizeBytes, long startNanos) {
    long start = RecordingFormat.roundUpToPage(newSizeBytes);
    long end = RecordingFormat.roundUpToPage(oldSizeBytes);
    if (start < end) {
      end(Operation.TRIM, 0, start, end - start, 0, startNanos);
    }
  }
}
