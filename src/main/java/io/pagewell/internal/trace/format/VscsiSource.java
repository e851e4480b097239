package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.TraceInput;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.trace.Operation;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** VMware's vscsiStats traces, as CloudPhysics published them. */
public final class VscsiSource extends FixedRecordSource {
  /** Where a version's records have each field. Both have the sector at 16 and the time at 24. */
  private record Layout(int version, int recordBytes, int commandAt, int lengthAt) {
    boolean fits(ByteBuffer record) {
      return record.get(commandAt + 3) == version && record.get(commandAt + 1) == 0;
    }

    boolean fits(byte[] head) {
      return mostPass(head, recordBytes, this::fits);
    }
  }

  private static final Layout FIRST = new Layout(1, 32, 12, 4);
  private static final Layout SECOND = new Layout(2, 40, 0, 8);

  private final Layout layout;

  private VscsiSource(InputStream in, Layout layout) {
    super(in, layout.recordBytes());
    this.layout = layout;
  }

  public static boolean fits(byte[] head) {
    return FIRST.fits(head) || SECOND.fits(head);
  }

  public static VscsiSource open(TraceInput input) {
    return new VscsiSource(input.stream(), SECOND.fits(input.head()) ? SECOND : FIRST);
  }

  /** The operation of a SCSI command in any of its lengths, or null if it is none of ours. */
  static @Nullable Operation operation(long command) {
    return switch (command >>> 8 == 0 ? (int) command : 0) {
      case 0x08, 0x28, 0xa8, 0x88 -> Operation.READ;
      case 0x0a, 0x2a, 0xaa, 0x8a, 0x2e, 0xae, 0x8e -> Operation.WRITE;
      case 0x35, 0x91 -> Operation.FLUSH;
      default -> null;
    };
  }

  @Override
  void decode(ByteBuffer record, Events out) throws BadRecord {
    if (!layout.fits(record)) {
      throw new BadRecord("it is not a record of version " + layout.version());
    }
    Operation operation = operation(record.getChar(layout.commandAt()));
    if (operation == null) {
      out.leaveOut("SCSI commands other than read, write and flush");
      return;
    }
    long sector = operation == Operation.FLUSH ? 0 : record.getLong(16);
    long lengthBytes = record.getInt(layout.lengthAt()) & 0xffffffffL;
    long nanos = record.getLong(24) * Numbers.MICROSECOND;
    out.add(operation, 0, Events.toBytes(sector, Events.SECTOR_BYTES), lengthBytes, nanos);
  }

  @Override
  public TraceFormat format() {
    return TraceFormat.VSCSI;
  }

  @Override
  public String assumptions() {
    return "offsets in 512-byte sectors, sizes in bytes, times in microseconds";
  }
}
