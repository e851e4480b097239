package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The first block of a record, or the summary of a segment. Both list the entries of a stretch of
 * the log.
 *
 * <p>Three things keep other bytes from passing for one. No user knows the salt. The position rules
 * out an earlier lap of the ring. The session rules out a record that recovery has cut off.
 *
 * @param synced the log was on stable storage up to here when this was written
 */
record Header(long position, int entries, long synced) {
  private static final int SALT = 8;
  private static final int SESSION = 16;
  private static final int POSITION = 24;
  private static final int SYNCED = 32;
  private static final int BYTES = 40;

  static int blocksFor(int entries) {
    return (int) Pages.startingFrom(lengthBytes(entries));
  }

  private static int lengthBytes(int entries) {
    return BYTES + entries * Slots.ENTRY_BYTES;
  }

  long end() {
    return position + entries;
  }

  void write(ByteBuffer target, Superblock owner, Slots slots) {
    for (int block = 0; block < blocksFor(entries); block++) {
      Blocks.zero(target, block);
    }
    target.putInt(Integer.BYTES, entries).putLong(SALT, owner.salt);
    target.putLong(SESSION, owner.session).putLong(POSITION, position).putLong(SYNCED, synced);
    for (int i = 0; i < entries; i++) {
      slots.save(position + i, target, lengthBytes(i));
    }
    target.putInt(0, checksum(target, entries));
  }

  /** Returns null unless the buffer starts with a sound header for this position. */
  static @Nullable Header read(ByteBuffer source, long position, Superblock owner) {
    int entries = source.getInt(Integer.BYTES);
    boolean sound =
        source.getLong(SALT) == owner.salt
            && source.getLong(POSITION) == position
            && entries > 0
            && entries <= owner.geometry.segmentEnd(position) - position
            && lengthBytes(entries) <= source.limit()
            && (position + entries <= owner.sessionStart
                || source.getLong(SESSION) >= owner.session)
            && source.getInt(0) == checksum(source, entries);
    return sound ? new Header(position, entries, source.getLong(SYNCED)) : null;
  }

  /** Takes the entries from the buffer that this was read from. */
  void loadEntries(ByteBuffer source, Slots slots) {
    for (int i = 0; i < entries; i++) {
      slots.load(position + i, source, lengthBytes(i));
    }
  }

  private static int checksum(ByteBuffer buffer, int entries) {
    return Blocks.checksum(buffer, Integer.BYTES, lengthBytes(entries) - Integer.BYTES);
  }
}
