package io.pagewell.internal.trace.record;

import io.pagewell.trace.TraceEvent;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;

/** A recording of named volumes that no cache made, written by one thread. */
public final class VolumeRecording implements Closeable {
  private final RecordingFile file;
  private final RecordingWriter writer;
  private int volumes;

  /** Replaces a file only if it is empty, or a recording that nobody is writing. */
  public VolumeRecording(Path path) throws IOException {
    file = RecordingFile.claim(path);
    try {
      writer = new RecordingWriter(file, null, System.currentTimeMillis());
    } catch (IOException e) {
      file.close();
      throw e;
    }
  }

  /** Returns the new volume's number. */
  public int addVolume(byte[] name) throws IOException {
    writer.nameVolume(volumes, name);
    return volumes++;
  }

  public void write(TraceEvent event) throws IOException {
    writer.write(event);
  }

  public void flush() throws IOException {
    writer.flush();
  }

  /** Writes the end mark, and returns the number of events. */
  public long finish(long droppedEvents) throws IOException {
    if (droppedEvents > 0) {
      writer.noteDropped(droppedEvents);
    }
    writer.end();
    return writer.writtenEvents();
  }

  @Override
  public void close() throws IOException {
    file.close();
  }
}
