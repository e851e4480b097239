package io.pagewell.internal.ssd;

import static io.pagewell.internal.ssd.Stamps.PAGE;
import static io.pagewell.internal.ssd.Stamps.SECTOR;

import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * A disk with a volatile write cache. A power cut leaves of each sector its synced content or any
 * that was written later, even by a transfer that was still in flight.
 */
final class SimulatedMedium implements Medium {
  /** One page of a write that no sync has covered. */
  private static final class Unsynced {
    final int page;
    final byte[] content;
    long endedAt = Long.MAX_VALUE;

    Unsynced(int page, byte[] content) {
      this.page = page;
      this.content = content;
    }
  }

  final BitSet unreadable = new BitSet();

  /** The ways in which the tier broke the contract of a store. */
  final List<String> breaches = new ArrayList<>();

  boolean down;
  double errorRate;
  double readErrorRate;
  boolean keepsUnsynced;
  boolean takesDurableWrites;
  boolean trimsNothing;

  /** A sabotage, to show that a test notices: syncs succeed and do nothing. */
  boolean ignoresSyncs;

  Runnable onDrop = () -> {};
  int failures;
  long reads;
  long writtenPages;
  long changeNanos = 1;

  private final SimulatedHost host;
  private final List<Unsynced> unsynced = new ArrayList<>();
  private final BitSet busy = new BitSet();
  private byte[][] stable;
  private byte[][] visible;
  private long ends;
  private long syncedChangeNanos = 1;

  SimulatedMedium(SimulatedHost host, long pages) {
    this.host = host;
    stable = new byte[(int) pages][];
    Arrays.fill(stable, Stamps.ZEROES);
    visible = stable.clone();
  }

  byte[] page(long page) {
    return visible[(int) page];
  }

  /** Changes a page behind the tier's back. */
  void set(long page, byte[] content) {
    unsynced.removeIf(write -> write.page == page);
    stable[(int) page] = content;
    visible[(int) page] = content;
  }

  void setPages(int pages) {
    int kept = Math.min(pages, stable.length);
    unsynced.removeIf(write -> write.page >= pages);
    stable = Arrays.copyOf(stable, pages);
    visible = Arrays.copyOf(visible, pages);
    Arrays.fill(stable, kept, pages, Stamps.ZEROES);
    Arrays.fill(visible, kept, pages, Stamps.ZEROES);
  }

  void flipBit(long page) {
    byte[] content = page(page).clone();
    content[17] ^= 1;
    set(page, content);
  }

  /** What a power cut at this moment could leave. */
  byte[][] afterPowerCut() {
    byte[][] left = stable.clone();
    double keepRate = host.random.nextInt(5) / 4.0;
    for (Unsynced write : unsynced) {
      if (host.chance(0.1)) {
        left[write.page] = tear(left[write.page], write.content);
      } else if (host.chance(keepRate)) {
        left[write.page] = write.content;
      }
    }
    return left;
  }

  private byte[] tear(byte[] old, byte[] content) {
    byte[] torn = old.clone();
    for (int at = 0; at < PAGE; at += SECTOR) {
      if (host.random.nextBoolean()) {
        System.arraycopy(content, at, torn, at, SECTOR);
      }
    }
    return torn;
  }

  void cutPower() {
    stable = afterPowerCut();
    visible = stable.clone();
    unsynced.clear();
    busy.clear();
    // Even a sync leaves the change time in memory.
    changeNanos = host.random.nextBoolean() ? syncedChangeNanos : changeNanos;
  }

  void syncChangeTime() {
    syncedChangeNanos = changeNanos;
  }

  /** The process is gone, and each page that it was writing has arrived or never will. */
  void outliveProcess() {
    unsynced.removeIf(write -> write.endedAt == Long.MAX_VALUE && host.random.nextBoolean());
    unsynced.stream().filter(write -> write.endedAt == Long.MAX_VALUE).forEach(this::arrive);
    busy.clear();
  }

  private void arrive(Unsynced write) {
    write.endedAt = ++ends;
    visible[write.page] = write.content;
  }

  @Override
  public long sizeBytes() {
    return (long) stable.length * PAGE;
  }

  @Override
  public boolean keepsUnsyncedChanges() {
    return keepsUnsynced;
  }

  @Override
  public Job read(long firstPage, ByteBuffer destination) {
    return new Call((int) firstPage, Blocks.count(destination)) {
      @Override
      void end() throws IOException {
        reads++;
        failAt(unreadable.get(first, first + count).isEmpty() ? readErrorRate : 1);
        for (int i = 0; i < count; i++) {
          destination.put(i * PAGE, visible[first + i]);
        }
      }
    };
  }

  @Override
  public Job write(long firstPage, ByteBuffer source) {
    return new Write((int) firstPage, Blocks.count(source), source, false);
  }

  @Override
  public Job writeDurably(long firstPage, ByteBuffer source, Runnable onDeclined) {
    if (takesDurableWrites) {
      return new Write((int) firstPage, Blocks.count(source), source, true);
    }
    onDeclined.run();
    return Job.ofNothing();
  }

  @Override
  public Job erase(Erasure how, long firstPage, long endPage) {
    int count = how == Erasure.TRIM && trimsNothing ? 0 : (int) (endPage - firstPage);
    return new Write((int) firstPage, count, null, false);
  }

  @Override
  public Job resize(long sizeBytes) {
    return new Write(0, 0, null, false) {
      @Override
      void end() throws IOException {
        super.end();
        setPages((int) (sizeBytes / PAGE));
      }
    };
  }

  @Override
  public Job sync() {
    return new Call(0, 0) {
      private long covered;

      @Override
      void start() {
        covered = ignoresSyncs ? 0 : ends;
      }

      @Override
      void end() throws IOException {
        try {
          failAt(errorRate);
        } catch (IOException e) {
          drop();
          throw e;
        }
        unsynced.stream()
            .filter(write -> write.endedAt <= covered)
            .forEach(w -> stable[w.page] = w.content);
        unsynced.removeIf(write -> write.endedAt <= covered);
        syncedChangeNanos = host.random.nextBoolean() ? changeNanos : syncedChangeNanos;
      }
    };
  }

  /** As Linux may, after a failed sync. */
  private void drop() {
    if (!keepsUnsynced) {
      unsynced.removeIf(write -> write.endedAt != Long.MAX_VALUE && host.random.nextBoolean());
      visible = stable.clone();
      unsynced.stream()
          .filter(write -> write.endedAt != Long.MAX_VALUE)
          .forEach(w -> visible[w.page] = w.content);
      onDrop.run();
    }
  }

  private void failAt(double rate) throws IOException {
    if (down || (rate > 0 && host.chance(rate))) {
      failures++;
      throw new IOException("simulated: I/O error");
    }
  }

  private abstract class Call extends Job {
    final int first;
    final int count;

    Call(int first, int count) {
      this.first = first;
      this.count = count;
    }

    void start() {}

    abstract void end() throws IOException;

    @Override
    protected void begin() {
      int clash = busy.nextSetBit(first);
      if (clash >= 0 && clash < first + count) {
        breaches.add("two transfers at once on page " + clash);
      }
      busy.set(first, first + count);
      start();
      then(
          () -> {
            busy.clear(first, first + count);
            end();
          });
      suspend();
      host.later(this::resumeHere);
    }
  }

  private class Write extends Call {
    private final ByteBuffer source;
    private final boolean durable;
    private final List<Unsynced> pages = new ArrayList<>();

    Write(int first, int count, ByteBuffer source, boolean durable) {
      super(first, count);
      this.source = source;
      this.durable = durable;
    }

    @Override
    void start() {
      changeNanos = Math.max(changeNanos + 1, TimeUnit.MILLISECONDS.toNanos(host.nowMillis()));
      for (int i = 0; i < count && !down; i++) {
        byte[] content = source == null ? Stamps.ZEROES : new byte[PAGE];
        if (source != null) {
          source.get(i * PAGE, content);
        }
        pages.add(new Unsynced(first + i, content));
      }
      unsynced.addAll(pages);
    }

    @Override
    void end() throws IOException {
      try {
        failAt(pages.size() < count ? 1 : errorRate);
      } catch (IOException e) {
        pages.removeIf(page -> host.random.nextBoolean() && unsynced.remove(page));
        pages.forEach(SimulatedMedium.this::arrive);
        throw e;
      }
      writtenPages += count;
      for (Unsynced page : pages) {
        arrive(page);
        if (durable) {
          set(page.page, page.content);
        }
      }
    }
  }
}
