package io.pagewell.internal.front;

import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.internal.trace.record.RecordingHeader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A pool's recording, and the disks that feed it. */
public final class RequestLog implements AutoCloseable {
  private record Recording(Recorder recorder, Path file) {}

  /** False for a cache with memory of its own, whose one disk is volume 0 and has no name. */
  private final boolean namesDisks;

  /**
   * In the order of their opening. It guards itself and the changes of {@link #current}: this
   * object's lock is held while the recording's file is waited for, and no disk may wait for that.
   */
  private final Set<DiskLog> disks = new LinkedHashSet<>();

  private volatile @Nullable Recording current;
  private volatile @Nullable Recorder latest;
  private boolean closed;

  public RequestLog(boolean namesDisks) {
    this.namesDisks = namesDisks;
  }

  /** Records a disk's requests from now on, whenever there is a recording. */
  public void add(DiskLog disk) {
    synchronized (disks) {
      disks.add(disk);
      Recording running = current;
      if (running != null) {
        disk.connect(running.recorder, namesDisks);
      }
    }
  }

  /** For a disk that has left a pool which goes on. */
  public void remove(DiskLog disk) {
    synchronized (disks) {
      disks.remove(disk);
      disk.noteClosed();
    }
  }

  public synchronized void start(Path file, RecordingHeader header) throws IOException {
    if (closed) {
      throw new IOException("the cache is closed");
    }
    if (file() != null) {
      throw new IllegalStateException("it is recording to " + file() + "; stop that first");
    }
    Recorder recorder = Recorder.create(file, header);
    latest = recorder;
    synchronized (disks) {
      current = new Recording(recorder, file);
      for (DiskLog disk : disks) {
        disk.connect(recorder, namesDisks);
      }
    }
  }

  public synchronized void stop() throws IOException {
    Recording ended = finish();
    Exception failure = ended == null ? null : ended.recorder.failure();
    if (ended != null && failure != null) {
      throw new IOException(ended.file + " was cut short: " + failure.getMessage(), failure);
    }
  }

  private @Nullable Recording finish() {
    Recording running = current;
    if (running != null) {
      try {
        synchronized (disks) {
          current = null;
          disks.forEach(DiskLog::disconnect);
        }
      } finally {
        running.recorder.close();
      }
    }
    return running;
  }

  public boolean isIdle() {
    return current == null;
  }

  public @Nullable Path file() {
    Recording running = current;
    return running == null || running.recorder.failure() != null ? null : running.file;
  }

  public long droppedEvents() {
    Recorder recorder = latest;
    return recorder == null ? 0 : recorder.droppedEvents();
  }

  @Override
  public synchronized void close() {
    closed = true;
    finish();
  }
}
