package io.pagewell.internal.trace.record;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import it.unimi.dsi.fastutil.ints.IntOpenHashSet;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Takes the openings and closings of a pool's disks to the recorder's thread. Unlike events they
 * must not be dropped, so they go beside the ring, each with its place among the events.
 */
final class DiskNotes {
  /** Bounds the heap while the recording's own disk hangs. */
  private static final int MAX_WAITING = 1 << 17;

  /** Leaves room for the suffix that makes a name differ. */
  private static final int MAX_NAME_BYTES = RecordingFormat.MAX_NAME_BYTES - 64;

  private sealed interface Note {
    /** The events that came before it. */
    long position();
  }

  @SuppressWarnings("ArrayRecordComponent") // Notes are never compared.
  private record Opening(long position, DiskChange.Opened change, byte[] name) implements Note {}

  private record Closing(long position, int volume, long sizeBytes, long timeNanos)
      implements Note {}

  private final Queue<Note> waiting = new ConcurrentLinkedQueue<>();
  private final AtomicInteger waitingCount = new AtomicInteger();

  // Guarded by this.
  private final IntOpenHashSet nameHashes = new IntOpenHashSet();
  private int volumes;
  private long nameBytes;

  // The recorder's thread alone uses the rest.
  private final BitSet usedVolumes = new BitSet();

  /** Held back until something follows, so that a shutdown does not end up as a row of trims. */
  private final List<Closing> closings = new ArrayList<>();

  /** Returns the new volume, or {@link Recorder#NO_VOLUME} if a reader could not take another. */
  synchronized int open(long position, String name, String mode, long reservePages) {
    if (volumes == RecordingFormat.MAX_VOLUMES
        || nameBytes > RecordingFormat.MAX_NAMES_BYTES - RecordingFormat.MAX_NAME_BYTES
        || waitingCount.get() >= MAX_WAITING) {
      return Recorder.NO_VOLUME;
    }
    byte[] unique = uniqueName(name.isEmpty() ? Integer.toString(volumes) : name);
    add(new Opening(position, new DiskChange.Opened(volumes, mode, reservePages), unique));
    nameBytes += unique.length;
    return volumes++;
  }

  /** Only hashes are kept, so now and then a name gets a suffix that it would not need. */
  private byte[] uniqueName(String name) {
    byte[] whole = name.getBytes(UTF_8);
    int from = Math.max(0, whole.length - MAX_NAME_BYTES);
    byte[] stem = Arrays.copyOfRange(whole, from, whole.length);
    byte[] unique = stem;
    for (int number = volumes; !nameHashes.add(Arrays.hashCode(unique)); number++) {
      byte[] suffix = ("#" + number).getBytes(UTF_8);
      unique = Arrays.copyOf(stem, stem.length + suffix.length);
      System.arraycopy(suffix, 0, unique, stem.length, suffix.length);
    }
    return unique;
  }

  void close(long position, int volume, long sizeBytes, long timeNanos) {
    add(new Closing(position, volume, sizeBytes, timeNanos));
  }

  private void add(Note note) {
    waiting.add(note);
    waitingCount.incrementAndGet();
  }

  /** Writes the notes that came before the event at this position, which is to be written next. */
  void writeBefore(long position, TraceEvent event, RecordingWriter writer) throws IOException {
    writeUpTo(position, writer);
    writeClosings(writer);
    usedVolumes.set(event.volume());
  }

  void writeUpTo(long position, RecordingWriter writer) throws IOException {
    for (Note note; (note = waiting.peek()) != null && note.position() <= position; ) {
      waiting.remove();
      waitingCount.decrementAndGet();
      if (note instanceof Opening opening) {
        writeClosings(writer);
        writer.nameVolume(opening.change.volume(), opening.name);
        writer.write(opening.change);
      } else {
        closings.add((Closing) note);
      }
    }
  }

  /** A disk's pages leave with it. As a trim, that needs no reader to know of pools. */
  private void writeClosings(RecordingWriter writer) throws IOException {
    for (int i = 0; i < closings.size(); i++) {
      Closing closing = closings.get(i);
      if (usedVolumes.get(closing.volume) && closing.sizeBytes > 0) {
        long lengthBytes = RecordingFormat.roundUpToPage(closing.sizeBytes);
        writer.write(
            TraceEvent.of(Operation.TRIM, closing.volume, 0, lengthBytes, closing.timeNanos)
                .withOutcome(0, TraceEvent.UNKNOWN));
      }
      writer.write(new DiskChange.Closed(closing.volume));
    }
    closings.clear();
  }
}
