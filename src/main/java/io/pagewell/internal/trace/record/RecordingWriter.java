package io.pagewell.internal.trace.record;

import static io.pagewell.internal.trace.record.RecordingFormat.FRAME_BYTES;
import static io.pagewell.internal.trace.record.RecordingFormat.SECTOR_SHIFT;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/** Encodes events in our own format, for one thread. */
public final class RecordingWriter {
  private static final int BLOCK_BYTES = 64 << 10;

  private final OutputStream out;
  // Twice the size at which a block is sent, so that the longest volume name fits too.
  private final ByteBuffer block =
      ByteBuffer.allocate(2 * BLOCK_BYTES).order(ByteOrder.LITTLE_ENDIAN).position(FRAME_BYTES);
  private long writtenEvents;
  private int pendingEvents;
  private long lastTimeNanos;
  private long lastEndBytes;
  private int lastVolume;

  /** Writes the header. A trace that no cache made has no {@code cache}. */
  public RecordingWriter(OutputStream out, @Nullable RecordingHeader cache, long startEpochMillis)
      throws IOException {
    this.out = out;
    out.write(RecordingFormat.magic());
    boolean anySize = cache != null && cache.deviceBytes() == RecordingHeader.ANY_SIZE;
    field("version", anySize ? RecordingFormat.VERSION : RecordingFormat.FIRST_VERSION);
    field("page-bytes", RecordingFormat.PAGE_BYTES);
    field("start-epoch-millis", startEpochMillis);
    if (cache != null) {
      if (!anySize) {
        field("device-bytes", cache.deviceBytes());
      }
      field("capacity-pages", cache.capacityPages());
      field("policy", cache.policy());
      field("mode", cache.mode());
      field("warm", cache.warm());
    }
    send(RecordingFormat.HEADER);
  }

  private void field(String key, Object value) {
    block.put((key + "=" + value.toString().replace('\n', ' ') + "\n").getBytes(UTF_8));
  }

  public void write(TraceEvent event) throws IOException {
    long gapBytes = event.offsetBytes() - lastEndBytes;
    boolean inSectors = ((gapBytes | event.lengthBytes()) & ((1 << SECTOR_SHIFT) - 1)) == 0;
    int shift = inSectors ? SECTOR_SHIFT : 0;
    putUnsigned(
        RecordingFormat.OPERATIONS.indexOf(event.operation())
            | (inSectors ? RecordingFormat.IN_SECTORS : 0)
            | (event.volume() != lastVolume ? RecordingFormat.NEW_VOLUME : 0)
            | (event.isDurable() ? RecordingFormat.DURABLE : 0)
            | (event.isFailed() ? RecordingFormat.FAILED : 0)
            | (event.keepsAllocated() ? RecordingFormat.KEEP_ALLOCATED : 0)
            | (event.hasPageId() ? RecordingFormat.PAGE_ID : 0));
    if (event.volume() != lastVolume) {
      putUnsigned(event.volume());
    }
    putSigned(event.timeNanos() - lastTimeNanos);
    putSigned(gapBytes >> shift);
    putUnsigned(event.lengthBytes() >> shift);
    putUnsigned(event.pagesHit() + 1);
    putUnsigned(event.latencyNanos() + 1);
    lastVolume = event.volume();
    lastTimeNanos = event.timeNanos();
    lastEndBytes = event.offsetBytes() + event.lengthBytes();
    pendingEvents++;
    if (block.position() >= BLOCK_BYTES) {
      flush();
    }
  }

  /** The disk's volume must have its name already. */
  public void write(DiskChange change) throws IOException {
    flush();
    putUnsigned(change.volume());
    if (change instanceof DiskChange.Opened opened) {
      putUnsigned(opened.reservePages());
      block.put(opened.mode().getBytes(UTF_8));
    }
    send(change instanceof DiskChange.Opened ? RecordingFormat.OPENED : RecordingFormat.CLOSED);
  }

  /** Sends the events so far as a block. */
  public void flush() throws IOException {
    if (pendingEvents > 0) {
      send(RecordingFormat.EVENTS);
      writtenEvents += pendingEvents;
      pendingEvents = 0;
      lastVolume = 0;
      lastTimeNanos = 0;
      lastEndBytes = 0;
    }
  }

  public void nameVolume(int volume, byte[] name) throws IOException {
    flush();
    putUnsigned(volume);
    block.put(name);
    send(RecordingFormat.VOLUME);
  }

  public void noteDropped(long events) throws IOException {
    flush();
    putUnsigned(events);
    send(RecordingFormat.DROPPED);
  }

  public void end() throws IOException {
    flush();
    putUnsigned(writtenEvents);
    send(RecordingFormat.END);
  }

  long writtenEvents() {
    return writtenEvents;
  }

  private void send(byte type) throws IOException {
    int payloadBytes = block.position() - FRAME_BYTES;
    block.put(0, type).putInt(1, payloadBytes);
    block.putInt(5, RecordingFormat.checksum(block.array(), FRAME_BYTES, payloadBytes));
    block.putInt(9, RecordingFormat.checksum(block.array(), 0, 9));
    out.write(block.array(), 0, block.position());
    block.position(FRAME_BYTES);
  }

  private void putSigned(long value) {
    putUnsigned(value << 1 ^ value >> 63);
  }

  private void putUnsigned(long value) {
    long rest = value;
    while ((rest & ~0x7fL) != 0) {
      block.put((byte) (rest | 0x80));
      rest >>>= 7;
    }
    block.put((byte) rest);
  }
}
