package io.pagewell.internal.trace.preload;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.pagewell.internal.trace.record.VolumeRecording;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import it.unimi.dsi.fastutil.longs.Long2IntOpenHashMap;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Moves events from the channel to a recording. Each file becomes a volume. */
final class ChannelReader {
  private static final int BATCH_EVENTS = 1024;
  private static final long FLUSH_NANOS = 500_000_000;

  private final Supervisor supervisor;
  private final VolumeRecording recording;
  private final long[] batch = new long[BATCH_EVENTS * Supervisor.EVENT_LONGS];
  private final Long2IntOpenHashMap volumes = new Long2IntOpenHashMap();
  private final List<String> rawPaths = new ArrayList<>();
  private final String workingFolder = ThisProcess.raw(Path.of("").toAbsolutePath()) + "/";
  private long flushedNanos = System.nanoTime();
  private long originNanos;
  private long unsoundEvents;

  ChannelReader(Supervisor supervisor, VolumeRecording recording) {
    this.supervisor = supervisor;
    this.recording = recording;
  }

  /** Returns false if there was nothing to move. */
  boolean moveSome() throws IOException {
    int count = supervisor.take(batch, BATCH_EVENTS);
    for (int at = 0; at < count * Supervisor.EVENT_LONGS; at += Supervisor.EVENT_LONGS) {
      write(batch[at], batch[at + 1], batch[at + 2], batch[at + 3], batch[at + 4]);
    }
    if (System.nanoTime() - flushedNanos > FLUSH_NANOS) {
      recording.flush();
      flushedNanos = System.nanoTime();
    }
    return count > 0;
  }

  private void write(
      long nameAndKind, long offsetBytes, long lengthBytes, long startNanos, long latencyNanos)
      throws IOException {
    // A file that cannot seek gives no offset.
    if ((offsetBytes | lengthBytes | (offsetBytes + lengthBytes) | latencyNanos) < 0) {
      unsoundEvents++;
      return;
    }
    if (volumes.isEmpty()) {
      originNanos = startNanos;
    }
    int kind = (int) (nameAndKind % Supervisor.KINDS);
    Operation operation =
        switch (kind) {
          case Supervisor.READ -> Operation.READ;
          case Supervisor.FLUSH -> Operation.FLUSH;
          default -> Operation.WRITE;
        };
    int volume = volume(nameAndKind / Supervisor.KINDS);
    recording.write(
        TraceEvent.of(operation, volume, offsetBytes, lengthBytes, startNanos - originNanos)
            .withOutcome(TraceEvent.UNKNOWN, latencyNanos)
            .withDurable(kind == Supervisor.DURABLE_WRITE));
  }

  private int volume(long place) throws IOException {
    int volume = volumes.getOrDefault(place, -1);
    if (volume < 0) {
      byte[] bytes = new byte[Supervisor.MAX_NAME_BYTES];
      String path = new String(bytes, 0, supervisor.copyName(place, bytes), ISO_8859_1);
      String name = path.startsWith(workingFolder) ? path.substring(workingFolder.length()) : path;
      volume = recording.addVolume(name.getBytes(ISO_8859_1));
      volumes.put(place, volume);
      rawPaths.add(path);
    }
    return volume;
  }

  long droppedEvents() {
    return supervisor.droppedEvents() + unsoundEvents;
  }

  int files() {
    return rawPaths.size();
  }

  /** Whether any event was on this real path, or under it. */
  boolean saw(Path chosen) {
    String prefix = (ThisProcess.raw(chosen) + "/").replace("//", "/");
    return rawPaths.stream().anyMatch(path -> (path + "/").startsWith(prefix));
  }
}
