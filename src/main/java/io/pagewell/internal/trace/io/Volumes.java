package io.pagewell.internal.trace.io;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import it.unimi.dsi.fastutil.HashCommon;
import it.unimi.dsi.fastutil.longs.Long2IntOpenHashMap;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Numbers a trace's volumes from 0, in the order in which their names first appear. */
public final class Volumes {
  public static final int MAX_VOLUMES = 1 << 20;
  public static final int MAX_NAME_BYTES = 4096;
  private static final int MAX_TOTAL_BYTES = 256 << 20;
  private static final int RECENT_BITS = 10;
  private static final int RECENT = 1 << RECENT_BITS;
  private static final long GOLDEN_RATIO = 0x9e3779b97f4a7c15L;

  // These hold a name's bytes, one to a character, so that names in a legacy code page stay
  // distinct.
  private final List<String> names = new ArrayList<>();
  private final Map<String, Integer> numbers = new HashMap<>();
  private final Long2IntOpenHashMap byId = new Long2IntOpenHashMap();
  // The caches below save making a string of every line's name, or hashing its id.
  private final Long2IntOpenHashMap byWord = new Long2IntOpenHashMap();
  private final byte[][] recentNames = new byte[RECENT][];
  private final int[] recentNumbers = new int[RECENT];
  private final long[] recentWords = new long[RECENT];
  private final int[] recentWordNumbers = new int[RECENT];
  private final long[] recentIds = new long[RECENT];
  private final int[] recentIdNumbers = new int[RECENT];
  private int totalBytes;

  Volumes() {
    Arrays.fill(recentIds, -1);
  }

  /** A volume that the trace calls by a number of its own. */
  public int numbered(long id) throws BadRecord {
    int slot = (int) id & (RECENT - 1);
    if (recentIds[slot] != id) {
      int volume = byId.getOrDefault(id, -1);
      recentIdNumbers[slot] = volume >= 0 ? volume : remember(id, Long.toString(id));
      recentIds[slot] = id;
    }
    return recentIdNumbers[slot];
  }

  /** A Linux block device, named as blkparse names it. */
  public int device(long major, long minor) throws BadRecord {
    if ((major | minor) >>> 31 != 0) {
      throw new BadRecord("the device " + major + "," + minor + " is out of range");
    }
    long id = ~(major << 32 | minor);
    int volume = byId.getOrDefault(id, -1);
    return volume >= 0 ? volume : remember(id, major + "," + minor);
  }

  private int remember(long id, String name) throws BadRecord {
    int volume = number(name);
    byId.put(id, volume);
    return volume;
  }

  public int number(String name) throws BadRecord {
    byte[] bytes = name.getBytes(UTF_8);
    return number(bytes, 0, bytes.length);
  }

  /** A volume whose name is up to 8 bytes, none of them zero, as {@link Words#at} gives them. */
  public int number(long word) throws BadRecord {
    int slot = (int) ((word * GOLDEN_RATIO) >>> (Long.SIZE - RECENT_BITS));
    if (recentWords[slot] != word) {
      recentWordNumbers[slot] = lookUp(word);
      recentWords[slot] = word;
    }
    return recentWordNumbers[slot];
  }

  private int lookUp(long word) throws BadRecord {
    int volume = byWord.getOrDefault(word, -1);
    if (volume < 0) {
      byte[] bytes = ByteBuffer.allocate(Long.BYTES).order(LITTLE_ENDIAN).putLong(word).array();
      volume = lookUp(Arrays.copyOf(bytes, Long.BYTES - Long.numberOfLeadingZeros(word) / 8));
      byWord.put(word, volume);
    }
    return volume;
  }

  public int number(byte[] bytes, int from, int to) throws BadRecord {
    // Names differ mostly at their ends. The hash only picks a slot, so a poor one costs time
    // alone.
    long hash =
        to - from < Long.BYTES ? 0 : Words.at(bytes, to - Long.BYTES) + 31 * Words.at(bytes, from);
    int slot = (int) HashCommon.mix(hash) & (RECENT - 1);
    byte[] recent = recentNames[slot];
    if (recent == null || !Arrays.equals(recent, 0, recent.length, bytes, from, to)) {
      byte[] name = Arrays.copyOfRange(bytes, from, to);
      recentNumbers[slot] = lookUp(name);
      recentNames[slot] = name;
    }
    return recentNumbers[slot];
  }

  private int lookUp(byte[] name) throws BadRecord {
    String key = new String(name, ISO_8859_1);
    Integer known = numbers.get(key);
    if (known != null) {
      return known;
    }
    if (name.length > MAX_NAME_BYTES) {
      throw new BadRecord("a volume's name is over the limit of 4,096 bytes");
    }
    if (names.size() == MAX_VOLUMES || totalBytes + name.length > MAX_TOTAL_BYTES) {
      throw new BadRecord(
          "the volumes are over the limit of 1,048,576, or 256 MiB of names; stop earlier with --limit");
    }
    totalBytes += name.length;
    numbers.put(key, names.size());
    names.add(key);
    return names.size() - 1;
  }

  /** A volume that the trace does not name is called by its number. */
  public String name(int volume) {
    return new String(nameBytes(volume), UTF_8);
  }

  public byte[] nameBytes(int volume) {
    return (volume < names.size() ? names.get(volume) : Integer.toString(volume))
        .getBytes(ISO_8859_1);
  }
}
