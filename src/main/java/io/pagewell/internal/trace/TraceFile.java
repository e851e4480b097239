package io.pagewell.internal.trace;

import io.pagewell.internal.trace.format.RecordingSource;
import io.pagewell.internal.trace.format.Source;
import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.TraceInput;
import io.pagewell.internal.trace.record.DiskChange;
import io.pagewell.internal.trace.record.RecordingHeader;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** An open trace of any format, with the user's filters applied. */
public final class TraceFile implements TraceReader {
  private static final int VOLUMES_LISTED = 12;

  private final String name;
  private final List<String> wrappers;
  private final Source source;
  private final Events events;
  private final ReadOptions options;
  private final Set<Operation> operations = EnumSet.noneOf(Operation.class);
  private final long limit;
  private final boolean filters;
  private final BitSet volumesSeen = new BitSet();
  private Consumer<String> warningListener = warning -> {};
  private int chosenVolume = -1;
  private long keptEvents;
  private long badRecords;
  private String firstBadRecord = "";
  private boolean drained;
  private boolean ended;

  private TraceFile(
      String name, TraceInput input, Source source, Events events, ReadOptions options) {
    this.name = name;
    this.wrappers = input.wrappers();
    this.source = source;
    this.events = events;
    this.options = options;
    operations.addAll(options.operations());
    limit = options.limit();
    filters = options.volume() != null || operations.size() < Operation.values().length;
    events.locateWith(source::place);
  }

  public static TraceFile open(Path file, ReadOptions options) throws IOException {
    return open(file.toString(), TraceInput.openFile(file), file, options);
  }

  /** Reads a stream, and closes it when the trace is closed or cannot be opened. */
  public static TraceFile open(String name, InputStream in, ReadOptions options)
      throws IOException {
    return open(name, in, null, options);
  }

  private static TraceFile open(
      String name, InputStream in, @Nullable Path file, ReadOptions options) throws IOException {
    Events events = new Events();
    TraceInput input = new TraceInput(in, events::warn);
    boolean opened = false;
    try {
      input.unwrap();
      Source source = Detector.open(input, file, options, events);
      opened = true;
      return new TraceFile(name, input, source, events, options);
    } catch (IOException e) {
      throw new IOException(name + ": " + e.getMessage(), e);
    } finally {
      if (!opened) {
        input.stream().close();
      }
    }
  }

  @Override
  public @Nullable TraceEvent next() throws IOException {
    while (!ended) {
      if (keptEvents == limit || !(events.hasNext() || advance())) {
        end();
      } else {
        TraceEvent event = events.poll();
        if (event != null && keeps(event)) {
          keptEvents++;
          return event;
        }
      }
    }
    return null;
  }

  private boolean advance() throws IOException {
    if (drained) {
      return false;
    }
    try {
      drained = !source.advance(events);
      if (drained) {
        events.finish();
      }
      return true;
    } catch (BadRecord e) {
      if (badRecords++ == 0) {
        firstBadRecord = source.place() + ": " + e.getMessage();
      }
      if (options.skipBadLines()) {
        return true;
      }
      throw new IOException(
          String.format(
              "%s, %s (read as %s; --skip-bad-lines goes on)", name, firstBadRecord, format()),
          e);
    } catch (IOException e) {
      throw new IOException(name + ": " + e.getMessage(), e);
    }
  }

  private boolean keeps(TraceEvent event) {
    if (event.isFailed()) {
      // Nobody knows which of its pages the cache reached, and its range may be nonsense.
      events.leaveOut("failed requests");
      return false;
    }
    if (!filters) {
      return true;
    }
    String wanted = options.volume();
    if (wanted != null && event.volume() != chosenVolume) {
      if (chosenVolume >= 0 || volumesSeen.get(event.volume())) {
        return false;
      }
      volumesSeen.set(event.volume());
      if (!isCalled(event.volume(), wanted)) {
        return false;
      }
      chosenVolume = event.volume();
    }
    return operations.contains(event.operation());
  }

  /** People write a device as 8,16 or 8:16, and an MSR volume as hm_0 or hm,0. */
  private boolean isCalled(int volume, String wanted) {
    String actual = events.volumes().name(volume);
    return format() == TraceFormat.FIO
        ? actual.equals(wanted)
        : actual.replaceAll("[,:_]", ",").equalsIgnoreCase(wanted.replaceAll("[,:_]", ","));
  }

  private void end() throws IOException {
    ended = true;
    source.finish(events);
    if (options.volume() != null && chosenVolume < 0 && !volumesSeen.isEmpty()) {
      String known =
          volumesSeen.stream()
              .limit(VOLUMES_LISTED)
              .mapToObj(volume -> Text.quote(volumeName(volume)))
              .collect(Collectors.joining(", "));
      String more = volumesSeen.cardinality() > VOLUMES_LISTED ? " and more" : "";
      throw new IOException(
          name + " has no volume " + Text.quote(options.volume()) + "; it has " + known + more);
    }
    if (badRecords > 0) {
      events.warn(
          String.format(
              Locale.ROOT, "bad lines skipped: %,d; the first is %s", badRecords, firstBadRecord));
    }
    warnings().forEach(warningListener);
  }

  /** Has each warning passed to the listener when the last event has been read. */
  public void onWarning(Consumer<String> listener) {
    warningListener = listener;
  }

  @Override
  public List<String> warnings() {
    return events.warnings();
  }

  /** The file's path as it was given, or the stream's name. */
  public String name() {
    return name;
  }

  public TraceFormat format() {
    return source.format();
  }

  /** The format, the compression and the units that are assumed, in one line. */
  public String description() {
    String wrapped = wrappers.isEmpty() ? "" : " (" + String.join(", ", wrappers) + ")";
    return format() == TraceFormat.PAGEWELL
        ? "a Pagewell recording" + wrapped + ", " + source.assumptions()
        : format() + wrapped + ": " + source.assumptions();
  }

  /** The name of a volume of an event that has been read. */
  public String volumeName(int volume) {
    return events.volumes().name(volume);
  }

  byte[] volumeNameBytes(int volume) {
    return events.volumes().nameBytes(volume);
  }

  /** The cache that made this trace, or null if it is not a cache's recording. */
  public @Nullable RecordingHeader recording() {
    return source instanceof RecordingSource recording ? recording.header() : null;
  }

  /** For a pool's recording, the openings and closings of its disks so far. */
  public List<DiskChange> diskChanges() {
    return source instanceof RecordingSource recording ? recording.diskChanges() : List.of();
  }

  /** How many events the recorder dropped, so far. */
  public long droppedEvents() {
    return source instanceof RecordingSource recording ? recording.droppedEvents() : 0;
  }

  @Override
  public void close() throws IOException {
    source.close();
  }
}
