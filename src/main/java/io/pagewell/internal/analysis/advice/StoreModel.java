package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.advice.ReadAheadModel.State;
import it.unimi.dsi.fastutil.ints.Int2LongOpenHashMap;

/** The backing store, used as the engine uses a remote disk. */
final class StoreModel implements Level {
  /** The writes that the store takes at once. */
  private static final int DEPTH = 64;

  /** The reads that one request has in flight. */
  private static final int REQUEST_DEPTH = 16;

  /** A flush of up to this many runs goes as durable writes, and needs no sync. */
  private static final int MAX_DURABLE_RUNS = 4;

  private final Traffic traffic;
  private final int pageSizeBytes;
  private final boolean readsAhead;

  /** For each volume, the value of {@link #writeBacks} at its last sync, or -1 after an erasure. */
  private final Int2LongOpenHashMap syncedAt = new Int2LongOpenHashMap();

  private long writeBacks;
  private boolean waited;

  StoreModel(Traffic traffic, int pageSizeBytes, boolean readsAhead) {
    this.traffic = traffic;
    this.pageSizeBytes = pageSizeBytes;
    this.readsAhead = readsAhead;
  }

  @Override
  public void read(Transfers pages, ReadAheadModel.Outcome ahead) {
    State state = readsAhead ? ahead.state() : State.NOT_ASKED_FOR;
    traffic.readBytes += (long) pages.pages().size() * pageSizeBytes;
    traffic.reads += readsAhead ? ahead.newReads() : 0;
    if (state == State.NOT_ASKED_FOR) {
      traffic.reads += pages.runs();
      traffic.trips += waves(pages, REQUEST_DEPTH);
    } else if (state == State.ON_ITS_WAY) {
      traffic.trips++;
    }
    waited |= state != State.ARRIVED;
  }

  private static double waves(Transfers pages, int depth) {
    return Math.ceil((double) pages.runs() / depth);
  }

  @Override
  public void writeBack(Transfers pages, boolean pressed) {
    long bytes = count(pages);
    traffic.idleBytes += pressed ? 0 : bytes;
    writeBacks += pages.runs() > 0 ? 1 : 0;
    traffic.trips += pressed ? (double) pages.runs() / DEPTH : 0;
  }

  @Override
  public void flush(int volume, Transfers pages) {
    traffic.commitBytes += count(pages);
    boolean synced = syncedAt.put(volume, writeBacks) == writeBacks;
    if (synced && pages.runs() <= MAX_DURABLE_RUNS) {
      traffic.durableTrips += pages.runs() > 0 ? 1 : 0;
    } else {
      traffic.commitTrips += waves(pages, DEPTH);
      traffic.flushes++;
    }
    waited |= !synced || pages.runs() > 0;
  }

  @Override
  public void writeDurably(Transfers pages) {
    traffic.commitBytes += count(pages);
    traffic.durableTrips += pages.runs();
    waited = true;
  }

  /** Returns the bytes. */
  private long count(Transfers written) {
    long bytes = (long) written.pages().size() * pageSizeBytes;
    traffic.writes += written.runs();
    traffic.writeBytes += bytes;
    return bytes;
  }

  @Override
  public void erase(int volume) {
    syncedAt.put(volume, -1);
    traffic.trips++;
    waited = true;
  }

  @Override
  public void endRequest(long nowNanos) {
    traffic.waitingRequests += waited ? 1 : 0;
    waited = false;
  }

  @Override
  public Traffic finish() {
    return traffic;
  }
}
