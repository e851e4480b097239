package io.pagewell.internal.trace.format;

import static io.pagewell.internal.trace.record.RecordingFormat.FRAME_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.Volumes;
import io.pagewell.internal.trace.record.DiskChange;
import io.pagewell.internal.trace.record.RecordingFormat;
import io.pagewell.internal.trace.record.RecordingHeader;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads our own format. */
public final class RecordingSource implements Source {
  private static final int CUT_SHORT = -1;
  private static final int MAX_MODE_BYTES = 64;

  private final InputStream in;
  private final @Nullable RecordingHeader header;
  private final List<DiskChange> diskChanges = new ArrayList<>();
  private final BitSet openDisks = new BitSet();
  private int namedVolumes;
  private int openedVolumes;
  private ByteBuffer payload = ByteBuffer.allocate(0);
  private long blockStart;
  private long blockEnd = RecordingFormat.MAGIC_BYTES;
  private boolean ended;
  private long events;
  private long dropped;
  private long lastTimeNanos;
  private long lastEndBytes;
  private long lastVolume;

  public RecordingSource(InputStream in) throws IOException {
    this.in = in;
    if (!RecordingFormat.startsWithMagic(in.readNBytes(RecordingFormat.MAGIC_BYTES))) {
      throw new IOException("it is not a Pagewell recording; leave out --format");
    }
    if (readBlock() != RecordingFormat.HEADER) {
      throw new IOException("the recording's header is cut short or damaged");
    }
    header = parseHeader(UTF_8.decode(payload).toString());
  }

  private static @Nullable RecordingHeader parseHeader(String text) throws IOException {
    Map<String, String> fields = new HashMap<>();
    text.lines()
        .map(line -> line.split("=", 2))
        .filter(pair -> pair.length == 2)
        .forEach(pair -> fields.put(pair[0], pair[1]));
    String version = fields.getOrDefault("version", "");
    boolean isFirst = version.equals(Integer.toString(RecordingFormat.FIRST_VERSION));
    if (!isFirst && !version.equals(Integer.toString(RecordingFormat.VERSION))) {
      throw new IOException(
          "the recording has version " + Text.quote(version) + "; read it with a newer Pagewell");
    }
    if (!fields.containsKey("capacity-pages")) {
      return null;
    }
    try {
      return new RecordingHeader(
          isFirst
              ? Long.parseLong(fields.getOrDefault("device-bytes", ""))
              : RecordingHeader.ANY_SIZE,
          Integer.parseInt(fields.get("capacity-pages")),
          fields.getOrDefault("policy", ""),
          fields.getOrDefault("mode", ""),
          Boolean.parseBoolean(fields.get("warm")));
    } catch (NumberFormatException e) {
      throw new IOException("the recording's header has a size that is not a number", e);
    }
  }

  public @Nullable RecordingHeader header() {
    return header;
  }

  /** The openings and closings of a pool's disks that have been read so far, in their order. */
  public List<DiskChange> diskChanges() {
    return Collections.unmodifiableList(diskChanges);
  }

  public long droppedEvents() {
    return dropped;
  }

  @Override
  public boolean advance(Events out) throws IOException {
    try {
      while (!ended && !payload.hasRemaining()) {
        nextBlock(out);
      }
      if (!ended) {
        readEvent(out);
      }
      return !ended;
    } catch (BadRecord e) {
      // Each event is relative to the one before it, so nothing after this one can be trusted.
      throw damaged(String.valueOf(e.getMessage()));
    }
  }

  private void nextBlock(Events out) throws IOException, BadRecord {
    switch (readBlock()) {
      case RecordingFormat.EVENTS -> {
        lastVolume = 0;
        lastTimeNanos = 0;
        lastEndBytes = 0;
        return;
      }
      case RecordingFormat.VOLUME -> {
        long volume = unsigned();
        if (out.volumes().number(payload.array(), payload.position(), payload.limit()) != volume) {
          throw new BadRecord("its volumes are out of order");
        }
        namedVolumes = Math.max(namedVolumes, (int) volume + 1);
      }
      case RecordingFormat.OPENED -> readOpening();
      case RecordingFormat.CLOSED -> readClosing();
      case RecordingFormat.DROPPED -> dropped += unsigned();
      case RecordingFormat.END -> {
        if (unsigned() != events) {
          throw new BadRecord("its end mark counts other events than it holds");
        }
        if (!restIsZeros()) {
          throw new BadRecord("more data follows its end mark");
        }
        end(out);
      }
      case CUT_SHORT -> {
        out.warn(
            "the recording was cut short, or is still being made; it is read up to its last whole"
                + " block");
        end(out);
      }
      default -> {} // A later release may add kinds of block that are safe to pass over.
    }
    payload.position(payload.limit());
  }

  private void readOpening() throws BadRecord {
    long volume = unsigned();
    long reservePages = unsigned();
    if (volume < openedVolumes || volume >= namedVolumes) {
      throw new BadRecord("its disks are out of order");
    }
    if (reservePages < 0
        || reservePages > Integer.MAX_VALUE
        || payload.remaining() > MAX_MODE_BYTES) {
      throw new BadRecord("a disk's reserve or mode is out of range");
    }
    String mode = UTF_8.decode(payload).toString().intern();
    diskChanges.add(new DiskChange.Opened((int) volume, mode, reservePages));
    openDisks.set((int) volume);
    openedVolumes = (int) volume + 1;
  }

  private void readClosing() throws BadRecord {
    long volume = unsigned();
    if (volume < 0 || volume >= openedVolumes || !openDisks.get((int) volume)) {
      throw new BadRecord("it closes a disk that is not open");
    }
    openDisks.clear((int) volume);
    diskChanges.add(new DiskChange.Closed((int) volume));
  }

  private void end(Events out) {
    ended = true;
    if (dropped > 0) {
      out.warn(
          String.format(Locale.ROOT, "the recorder fell behind and dropped %,d events", dropped));
    }
  }

  /** Reads a block into {@code payload} and returns its type. */
  private int readBlock() throws IOException {
    blockStart = blockEnd;
    ByteBuffer frame = ByteBuffer.wrap(in.readNBytes(FRAME_BYTES)).order(ByteOrder.LITTLE_ENDIAN);
    if (frame.limit() < FRAME_BYTES) {
      return CUT_SHORT;
    }
    if (frame.getInt(9) != RecordingFormat.checksum(frame.array(), 0, 9)) {
      return tornOrDamaged();
    }
    int length = frame.getInt(1);
    if (length < 0 || length > RecordingFormat.MAX_PAYLOAD_BYTES) {
      throw damaged("a block is over the limit of 1 MiB");
    }
    byte[] bytes = in.readNBytes(length);
    if (bytes.length < length) {
      return CUT_SHORT;
    }
    if (frame.getInt(5) != RecordingFormat.checksum(bytes, 0, length)) {
      return tornOrDamaged();
    }
    blockEnd = blockStart + FRAME_BYTES + length;
    payload = ByteBuffer.wrap(bytes);
    return frame.get(0) & 0xff;
  }

  /** A power cut can leave a half-written last block, with zeros after it. */
  private int tornOrDamaged() throws IOException {
    if (!restIsZeros()) {
      throw damaged("a checksum is wrong");
    }
    return CUT_SHORT;
  }

  private boolean restIsZeros() throws IOException {
    byte[] chunk = new byte[8192];
    for (int count = in.read(chunk); count >= 0; count = in.read(chunk)) {
      for (int i = 0; i < count; i++) {
        if (chunk[i] != 0) {
          return false;
        }
      }
    }
    return true;
  }

  private IOException damaged(String cause) {
    return new IOException(
        ("the recording is damaged at " + place() + ": " + cause)
            + ("; 'head -c " + blockStart + "' keeps what comes before"));
  }

  private void readEvent(Events out) throws BadRecord {
    long head = unsigned();
    int code = (int) head & RecordingFormat.OPERATION_MASK;
    if (code >= RecordingFormat.OPERATIONS.size()) {
      throw new BadRecord("operation " + code + " is unknown");
    }
    if ((head & RecordingFormat.NEW_VOLUME) != 0) {
      lastVolume = unsigned();
    }
    int shift = (head & RecordingFormat.IN_SECTORS) != 0 ? RecordingFormat.SECTOR_SHIFT : 0;
    lastTimeNanos += signed();
    long offsetBytes = lastEndBytes + (signed() << shift);
    long lengthBytes = Events.toBytes(unsigned(), 1L << shift);
    long pagesHit = unsigned() - 1;
    long latencyNanos = unsigned() - 1;
    Events.checkRange(offsetBytes, lengthBytes);
    if (lastVolume < 0 || lastVolume >= Volumes.MAX_VOLUMES || pagesHit < -1 || latencyNanos < -1) {
      throw new BadRecord("a number is out of range");
    }
    lastEndBytes = offsetBytes + lengthBytes;
    events++;
    Operation operation = RecordingFormat.OPERATIONS.get(code);
    TraceEvent event =
        (head & RecordingFormat.PAGE_ID) != 0
            ? TraceEvent.ofPage(operation, lastVolume << 50 | offsetBytes >>> 12)
                .withTimeNanos(lastTimeNanos)
            : TraceEvent.of(operation, (int) lastVolume, offsetBytes, lengthBytes, lastTimeNanos);
    if ((head & RecordingFormat.FAILED) == 0) {
      checkSize(event);
    }
    out.add(
        event
            .withOutcome(pagesHit, latencyNanos)
            .withDurable((head & RecordingFormat.DURABLE) != 0)
            .withFailed((head & RecordingFormat.FAILED) != 0)
            .withKeepAllocated((head & RecordingFormat.KEEP_ALLOCATED) != 0));
  }

  /** A read or write fills one Java buffer at most. */
  private void checkSize(TraceEvent event) throws BadRecord {
    boolean transfers = event.operation() == Operation.READ || event.operation() == Operation.WRITE;
    if ((transfers && event.lengthBytes() > Integer.MAX_VALUE)
        || (header != null && lastEndBytes > header.deviceBytes())) {
      throw new BadRecord("a request is larger than a cache could have served");
    }
  }

  private long signed() throws BadRecord {
    long value = unsigned();
    return value >>> 1 ^ -(value & 1);
  }

  private long unsigned() throws BadRecord {
    long value = 0;
    for (int shift = 0; shift < Long.SIZE && payload.hasRemaining(); shift += 7) {
      byte next = payload.get();
      value |= (next & 0x7fL) << shift;
      if (next >= 0) {
        return value;
      }
    }
    throw new BadRecord("a number does not end");
  }

  @Override
  public String place() {
    return "byte " + blockStart;
  }

  @Override
  public TraceFormat format() {
    return TraceFormat.PAGEWELL;
  }

  @Override
  public String assumptions() {
    if (header == null) {
      return "made without a cache, so it has requests but no hits";
    }
    long kib = (long) header.capacityPages() * RecordingFormat.PAGE_BYTES / 1024;
    return String.format(
        Locale.ROOT,
        "made with a %s %s %s cache in %s mode",
        header.warm() ? "warm" : "cold",
        kib % 1024 == 0 ? kib / 1024 + " MiB" : kib + " KiB",
        Text.printable(header.policy()),
        Text.printable(header.mode()));
  }

  @Override
  public void close() throws IOException {
    in.close();
  }
}
