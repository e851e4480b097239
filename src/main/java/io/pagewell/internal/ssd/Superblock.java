package io.pagewell.internal.ssd;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * What a tier is, and how far its log has come. Generations take turns in two places, so a torn
 * write leaves the one before. Each is written twice, so a bad block does not bring that one back.
 */
final class Superblock {
  static final int VERSION = 1;
  static final int COPIES = 2;
  static final int MAX_LOST_PAGES = 128;

  private static final ByteBuffer MAGIC = ByteBuffer.wrap("PAGEWSSD".getBytes(US_ASCII));
  private static final int CHECKSUM = Pages.BYTES - Integer.BYTES;

  /** A state's place in this list is its number on the SSD. */
  enum State {
    OPEN,
    CLOSED,
    /** Nothing in the log holds, and the tier belongs to no store. */
    VOID
  }

  final long salt;
  final Geometry geometry;
  final long sizeBytes;
  long generation;
  Mode mode = Mode.WRITE_THROUGH;
  State state = State.VOID;

  /** It rises at each opening, and all records from its start on carry it. */
  long session;

  long sessionStart;
  long tail;

  /** The store has synced every change before this position, and holds what each copy there is. */
  long mark;

  long synced;
  long dirtySinceMillis;
  long dayStartMillis;
  long writtenTodayBytes;

  /** Pages whose last write was found damaged before the store got it. */
  long[] lostPages = {};

  Fingerprint store = new Fingerprint();

  Superblock(long salt, Geometry geometry, long sizeBytes) {
    this.salt = salt;
    this.geometry = geometry;
    this.sizeBytes = sizeBytes;
  }

  /** A copy with the next generation. */
  Superblock next() {
    Superblock next = new Superblock(salt, geometry, sizeBytes);
    next.generation = generation + 1;
    next.mode = mode;
    next.state = state;
    next.session = session;
    next.sessionStart = sessionStart;
    next.tail = tail;
    next.mark = mark;
    next.synced = synced;
    next.dirtySinceMillis = dirtySinceMillis;
    next.dayStartMillis = dayStartMillis;
    next.writtenTodayBytes = writtenTodayBytes;
    next.lostPages = lostPages;
    next.store = store;
    return next;
  }

  /** Fills a buffer of {@link #COPIES} blocks, and returns the job that writes it. */
  @SuppressWarnings("EnumOrdinal") // The fixture's test pins the order.
  Job write(Medium ssd, ByteBuffer buffer) {
    Blocks.zero(buffer, 0);
    ByteBuffer out = Blocks.slice(buffer, 0, 1).put(MAGIC.duplicate()).putInt(VERSION);
    out.putShort((short) mode.code).putShort((short) state.ordinal());
    out.putLong(generation).putLong(salt).putLong(sizeBytes);
    out.putInt(geometry.segmentSlots()).putInt(geometry.segments());
    out.putLong(session).putLong(sessionStart).putLong(tail).putLong(mark).putLong(synced);
    out.putLong(dirtySinceMillis).putLong(dayStartMillis).putLong(writtenTodayBytes);
    int lost = Math.min(lostPages.length, MAX_LOST_PAGES);
    out.putInt(lost);
    Arrays.stream(lostPages, 0, lost).forEach(out::putLong);
    store.write(out);
    out.putInt(CHECKSUM, Blocks.checksum(out, 0, CHECKSUM));
    Blocks.copy(buffer, 0, buffer, 1);
    return ssd.write(generation % 2 * COPIES, Blocks.slice(buffer, 0, COPIES));
  }

  /** Whether any of the first blocks of an SSD starts as a superblock does. */
  static boolean isAmong(ByteBuffer blocks) {
    for (int block = 0; block < Geometry.SUPERBLOCKS; block++) {
      if (hasMagic(Blocks.slice(blocks, block, 1))) {
        return true;
      }
    }
    return false;
  }

  private static boolean hasMagic(ByteBuffer block) {
    return block.slice(0, MAGIC.limit()).equals(MAGIC);
  }

  /** The newest sound one among the first blocks of an SSD, if any. */
  static @Nullable Superblock newest(ByteBuffer blocks, Path path) throws IOException {
    Superblock newest = null;
    for (int block = 0; block < Geometry.SUPERBLOCKS; block++) {
      ByteBuffer in = Blocks.slice(blocks, block, 1);
      if (hasMagic(in) && in.getInt(CHECKSUM) == Blocks.checksum(in, 0, CHECKSUM)) {
        Superblock found = read(in.position(MAGIC.limit()), path);
        newest = newest == null || found.generation > newest.generation ? found : newest;
      }
    }
    return newest;
  }

  private static Superblock read(ByteBuffer in, Path path) throws IOException {
    int version = in.getInt();
    if (version != VERSION) {
      throw new IOException(
          "%s is an SSD tier of version %d, and this release reads version %d; use a later Pagewell"
              .formatted(path, version, VERSION));
    }
    Mode mode = Mode.ofCode(in.getShort());
    State state = State.values()[in.getShort()];
    long generation = in.getLong();
    long salt = in.getLong();
    long sizeBytes = in.getLong();
    Superblock found = new Superblock(salt, new Geometry(in.getInt(), in.getInt()), sizeBytes);
    found.generation = generation;
    found.mode = mode;
    found.state = state;
    found.session = in.getLong();
    found.sessionStart = in.getLong();
    found.tail = in.getLong();
    found.mark = in.getLong();
    found.synced = in.getLong();
    found.dirtySinceMillis = in.getLong();
    found.dayStartMillis = in.getLong();
    found.writtenTodayBytes = in.getLong();
    found.lostPages = new long[in.getInt()];
    Arrays.setAll(found.lostPages, i -> in.getLong());
    found.store = Fingerprint.read(in);
    return found;
  }
}
