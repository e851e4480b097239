package io.pagewell.internal.ssd;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.engine.common.Pages;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.BitSet;

/**
 * What a tier knows its store by, since it may not write a label there: the store's name, size and
 * change time, and the checksums of some pages. Those are its first, where file systems note each
 * mount, and a sample of the others.
 */
final class Fingerprint {
  static final int FRONT_PAGES = 256;
  static final int SAMPLE_PAGES = 64;
  private static final int MAX_NAME_BYTES = 1400;

  byte[] name = {};
  long inode;
  long sizeBytes;

  /** During a change of size, the store may have this one instead. */
  long otherSizeBytes;

  /** No write of ours gives the store a later change time than this. */
  long changedByNanos;

  int frontPages;

  /** The sample takes one page from each stretch of this length. */
  long stridePages;

  int[] checksums = {};

  /** Which checksums hold. That of a page which is being written does not. */
  BitSet known = new BitSet();

  /** Chooses the pages to watch. None is known yet. */
  static Fingerprint of(Identity identity, long sizeBytes, int maxFront, int maxSample) {
    Fingerprint fresh = new Fingerprint();
    long pages = Pages.startingFrom(sizeBytes);
    fresh.name = nameOf(identity);
    fresh.inode = identity.inode();
    fresh.sizeBytes = sizeBytes;
    fresh.otherSizeBytes = sizeBytes;
    fresh.frontPages = maxFront;
    fresh.stridePages = Math.max(1, (pages - maxFront) / Math.max(1, maxSample));
    fresh.checksums = new int[maxFront + maxSample];
    return fresh;
  }

  static byte[] nameOf(Identity identity) {
    byte[] whole = identity.name().getBytes(UTF_8);
    return Arrays.copyOf(whole, Math.min(whole.length, MAX_NAME_BYTES));
  }

  String storeName() {
    return new String(name, UTF_8);
  }

  /** The page that has this place among the watched ones. It may lie beyond the store's end. */
  long pageAt(int place) {
    return place < frontPages ? place : frontPages + (place - frontPages + 1) * stridePages - 1;
  }

  /** The place of the first watched page from this one on, or the number of places. */
  int placeFrom(long page) {
    long place = page < frontPages ? page : frontPages + (page - frontPages) / stridePages;
    return (int) Math.min(checksums.length, place);
  }

  Fingerprint copy() {
    Fingerprint copy = new Fingerprint();
    copy.name = name;
    copy.inode = inode;
    copy.sizeBytes = sizeBytes;
    copy.otherSizeBytes = otherSizeBytes;
    copy.changedByNanos = changedByNanos;
    copy.frontPages = frontPages;
    copy.stridePages = stridePages;
    copy.checksums = checksums.clone();
    copy.known = (BitSet) known.clone();
    return copy;
  }

  void write(ByteBuffer out) {
    out.putLong(inode).putLong(sizeBytes).putLong(otherSizeBytes).putLong(changedByNanos);
    out.putLong(stridePages).putInt(frontPages).putInt(checksums.length);
    for (int checksum : checksums) {
      out.putInt(checksum);
    }
    out.put(Arrays.copyOf(known.toByteArray(), (checksums.length + 7) / 8));
    out.putInt(name.length).put(name);
  }

  static Fingerprint read(ByteBuffer in) {
    Fingerprint found = new Fingerprint();
    found.inode = in.getLong();
    found.sizeBytes = in.getLong();
    found.otherSizeBytes = in.getLong();
    found.changedByNanos = in.getLong();
    found.stridePages = in.getLong();
    found.frontPages = in.getInt();
    found.checksums = new int[in.getInt()];
    Arrays.setAll(found.checksums, i -> in.getInt());
    found.known = BitSet.valueOf(take(in, (found.checksums.length + 7) / 8));
    found.name = take(in, in.getInt());
    return found;
  }

  private static byte[] take(ByteBuffer in, int lengthBytes) {
    byte[] bytes = new byte[lengthBytes];
    in.get(bytes);
    return bytes;
  }
}
