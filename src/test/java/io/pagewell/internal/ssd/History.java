package io.pagewell.internal.ssd;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;

/** All that was ever written to each page, and so what a read or a power cut may show. */
final class History {
  /** The stamp after a trim, which allows any content. */
  static final int ANY = -1;

  private static final int NEVER = Integer.MAX_VALUE;

  /** A write to a page, or content that was found there. Times count requests and their ends. */
  static final class Version {
    final int[] stamps;
    final int startedAt;
    int endedAt = NEVER;
    int durableAt = NEVER;

    /** Whether it can no longer be counted on, though it may still be there. */
    boolean doubted;

    Version(int[] stamps, int startedAt) {
      this.stamps = stamps;
      this.startedAt = startedAt;
    }

    boolean shows(int sector, int stamp) {
      return stamps[sector] == stamp || stamps[sector] == ANY;
    }

    boolean isSure() {
      return durableAt != NEVER || (endedAt != NEVER && !doubted);
    }

    @Override
    public String toString() {
      return "%s from %d%s"
          .formatted(
              Arrays.toString(stamps),
              startedAt,
              durableAt != NEVER ? ", durable at " + durableAt : isSure() ? ", ended" : "");
    }
  }

  private final List<List<Version>> pages = new ArrayList<>();
  private final List<Version> notDurable = new ArrayList<>();
  private int now;

  History(int pageCount) {
    for (int page = 0; page < pageCount; page++) {
      pages.add(new ArrayList<>());
      restart(page, Stamps.all(0));
    }
  }

  int tick() {
    return ++now;
  }

  Version begin(int page, int stamp) {
    Version version = new Version(Stamps.all(stamp), tick());
    pages.get(page).add(version);
    notDurable.add(version);
    return version;
  }

  void end(Version version, boolean durable) {
    version.endedAt = tick();
    if (durable) {
      version.durableAt = now;
    }
  }

  void onFlushed(int startedAt) {
    tick();
    for (Version version : notDurable) {
      if (version.endedAt < startedAt && !version.doubted) {
        version.durableAt = Math.min(version.durableAt, now);
      }
    }
    notDurable.removeIf(version -> version.durableAt != NEVER);
  }

  /** After a power cut or a sync that dropped data. */
  void doubtAllUnflushed() {
    notDurable.forEach(version -> version.doubted = true);
    notDurable.clear();
  }

  /** Checks a read that no write overlaps. Returns whether a trim leaves the content open. */
  boolean checkRead(int page, int[] found) {
    List<Version> versions = pages.get(page);
    int floor = versions.size() - 1;
    while (!versions.get(floor).isSure()) {
      floor--;
    }
    List<Version> allowed = versions.subList(floor, versions.size());
    for (int sector = 0; sector < Stamps.SECTORS; sector++) {
      boolean shown = false;
      for (Version version : allowed) {
        shown |= version.shows(sector, found[sector]);
      }
      if (!shown) {
        throw new AssertionError(
            "page %d reads as %s, and not as one of %s"
                .formatted(page, Arrays.toString(found), allowed));
      }
    }
    return allowed.stream().anyMatch(version -> version.stamps[0] == ANY);
  }

  /** What the first read after a recovery shows must stay, through any later cut. */
  void pin(int page, int[] found) {
    Version version = new Version(checkRead(page, found) ? Stamps.all(ANY) : found, tick());
    version.durableAt = now;
    pages.get(page).add(version);
  }

  /** Forgets the past of a page, but for its last version. */
  void forgetPast(int page) {
    List<Version> versions = pages.get(page);
    restart(page, versions.get(versions.size() - 1).stamps);
  }

  void restart(int page, int[] stamps) {
    Version version = new Version(stamps, 0);
    version.durableAt = 0;
    pages.get(page).clear();
    pages.get(page).add(version);
  }

  /** Checks that there is a moment at which a power cut could have left a plain disk so. */
  void checkCouldBeLeftByCut(byte[][] disk) {
    BitSet moments = new BitSet();
    moments.set(0, now + 1);
    for (int page = 0; page < disk.length; page++) {
      int[] found = Stamps.of(disk[page]);
      for (int sector = 0; sector < Stamps.SECTORS; sector++) {
        if (sector == 0 || found[sector] != found[sector - 1]) {
          moments.and(momentsThatAllow(page, sector, found[sector]));
        }
      }
      if (moments.isEmpty()) {
        throw new AssertionError(
            "no power cut could have left this store: page %d has %s, of %s"
                .formatted(page, Arrays.toString(found), pages.get(page)));
      }
    }
  }

  private BitSet momentsThatAllow(int page, int sector, int stamp) {
    BitSet moments = new BitSet();
    int outdatedAt = now + 1;
    List<Version> versions = pages.get(page);
    for (int i = versions.size() - 1; i >= 0; i--) {
      Version version = versions.get(i);
      if (version.shows(sector, stamp) && version.startedAt < outdatedAt) {
        moments.set(version.startedAt, outdatedAt);
      }
      outdatedAt = Math.min(outdatedAt, version.durableAt);
    }
    return moments;
  }
}
