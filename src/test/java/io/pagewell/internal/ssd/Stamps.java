package io.pagewell.internal.ssd;

import java.nio.ByteBuffer;
import java.util.Arrays;

/** Test pages. Each sector starts and ends with a number that tells which write it came from. */
final class Stamps {
  static final int PAGE = 4096;
  static final int SECTOR = 512;
  static final int SECTORS = PAGE / SECTOR;
  static final byte[] ZEROES = new byte[PAGE];

  /** What a sector counts as if its two numbers differ. */
  private static final int GARBAGE = Integer.MIN_VALUE;

  private Stamps() {}

  /** The pages have the stamps from this one on. */
  static ByteBuffer pages(int firstStamp, int count) {
    ByteBuffer pages = ByteBuffer.allocate(count * PAGE);
    for (int at = 0; at < pages.limit(); at += SECTOR) {
      pages.putInt(at, firstStamp + at / PAGE).putInt(at + SECTOR - 4, firstStamp + at / PAGE);
    }
    return pages;
  }

  static int[] of(ByteBuffer pages, int index) {
    int[] stamps = new int[SECTORS];
    for (int sector = 0; sector < SECTORS; sector++) {
      int at = index * PAGE + sector * SECTOR;
      stamps[sector] =
          pages.getInt(at) == pages.getInt(at + SECTOR - 4) ? pages.getInt(at) : GARBAGE;
    }
    return stamps;
  }

  static int[] of(byte[] page) {
    return of(ByteBuffer.wrap(page), 0);
  }

  static int[] all(int stamp) {
    int[] stamps = new int[SECTORS];
    Arrays.fill(stamps, stamp);
    return stamps;
  }

  /** The stamp of a page that is not torn. */
  static int single(int[] stamps) {
    return Arrays.equals(stamps, all(stamps[0])) ? stamps[0] : GARBAGE;
  }
}
