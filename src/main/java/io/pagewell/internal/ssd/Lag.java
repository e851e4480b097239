package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import java.util.ArrayDeque;

/** How far the store is behind the log, and the user's bounds on that. */
final class Lag {
  /** Changes wait this long in write-back mode, so that a page written again is drained once. */
  private static final long DELAY_MILLIS = 5000;

  private static final long GRAIN_MILLIS = 100;

  /** Beyond this, later changes count as older than they are. */
  private static final int MAX_STAMPS = 1 << 16;

  /** Each takes heap until it is drained. */
  private static final int MAX_ERASURES = 1 << 16;

  /** The changes before the end, and after the stamp before, came at about this time. */
  private static final class Stamp {
    final long millis;
    long end;

    Stamp(long millis, long end) {
      this.millis = millis;
      this.end = end;
    }
  }

  private final Settings settings;
  private final Contents contents;
  private final Host host;
  private final ArrayDeque<Stamp> stamps = new ArrayDeque<>();

  Lag(Settings settings, Contents contents, Host host, long dirtySinceMillis) {
    this.settings = settings;
    this.contents = contents;
    this.host = host;
    if (contents.dirtyEntries() > 0) {
      long sinceMillis = dirtySinceMillis == 0 ? host.nowMillis() : dirtySinceMillis;
      stamps.add(new Stamp(sinceMillis, contents.changesEnd()));
    }
  }

  void onChange() {
    long nowMillis = host.nowMillis();
    Stamp last = stamps.peekLast();
    if (last != null
        && (Math.abs(nowMillis - last.millis) < GRAIN_MILLIS || stamps.size() == MAX_STAMPS)) {
      last.end = contents.changesEnd();
    } else {
      stamps.add(new Stamp(nowMillis, contents.changesEnd()));
    }
  }

  void onMarkMoved() {
    while (!stamps.isEmpty() && stamps.getFirst().end <= contents.mark()) {
      stamps.removeFirst();
    }
  }

  /** When the oldest change that the store lacks was made, or 0 if there is none. */
  long sinceMillis() {
    return stamps.isEmpty() ? 0 : stamps.getFirst().millis;
  }

  /** A clock that was set back makes changes look old, and so never keeps them from the store. */
  long millis() {
    return stamps.isEmpty() ? 0 : Math.abs(host.nowMillis() - sinceMillis());
  }

  /** A page that was written twice counts twice, and an erasure as one page. */
  long bytes() {
    return Pages.start(contents.dirtyEntries());
  }

  /** Whether writers must wait. */
  boolean isAtBound() {
    return bytes() > settings.maxLagBytes() - Pages.BYTES
        || contents.erasures.size() >= MAX_ERASURES
        || (settings.maxLagMillis() != Settings.UNLIMITED && millis() >= settings.maxLagMillis());
  }

  boolean callsForDrain() {
    return bytes() >= settings.maxLagBytes() / 2
        || isAtBound()
        || millis() >= Math.min(DELAY_MILLIS, settings.maxLagMillis() / 2);
  }
}
