package io.pagewell.internal.engine;

import io.pagewell.internal.engine.RangeClaims.Claim;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Fills a run of frames that its caller has reserved for adjacent pages, and publishes them. A
 * frame leaves the run as it is published, and the caller {@linkplain #abandon abandons} the rest.
 */
final class Loader {
  private static final int SMALL_LOADS_IN_FLIGHT = 128;
  private static final int LARGE_LOADS_IN_FLIGHT = 24;

  private final Directory directory;
  private final Frames frames;
  private final RangeClaims claims;
  private final Store store;
  final TransferBuffers buffers = new TransferBuffers(SMALL_LOADS_IN_FLIGHT, LARGE_LOADS_IN_FLIGHT);

  Loader(Directory directory, RangeClaims claims, Store store) throws IOException {
    this.directory = directory;
    this.claims = claims;
    this.store = store;
    frames = directory.frames;
  }

  void loadAndPublish(Request request, IntList run) throws IOException {
    // The claim lasts until the frames are valid, or a zeroing could slip in and miss them.
    long firstPage = request.page();
    Claim claim = claims.claim(firstPage, firstPage + run.size());
    try {
      load(firstPage, run);
      serveAndPublish(request, run);
    } finally {
      claim.release();
    }
  }

  private void load(long firstPage, IntList run) throws IOException {
    ByteBuffer buffer = buffers.acquire(run.size());
    try {
      directory.checkOpen();
      store.read(firstPage, run.size(), buffer);
      fill(firstPage, run, buffer);
    } finally {
      buffers.release(buffer);
    }
  }

  void fill(long firstPage, IntList run, ByteBuffer buffer) {
    for (int i = 0; i < run.size(); i++) {
      frames.copyIn(run.getInt(i), 0, buffer, i * Pages.BYTES, store.bytesIn(firstPage + i, 1));
    }
  }

  /** Alone, this is for a write that covers its pages. */
  void serveAndPublish(Request request, IntList run) throws IOException {
    for (int i = 0; i < run.size(); i++) {
      request.servePage(frames, run.getInt(i));
    }
    directory.lock.lock();
    try {
      directory.checkOpen();
      while (!run.isEmpty()) {
        int frame = run.removeInt(run.size() - 1);
        if (request.pins()) {
          frames.unlatch(frame, request.pinIfAsked(frame, frames.latch(frame)));
        }
        directory.publish(frame, request.access.writes());
      }
    } finally {
      directory.signal();
      directory.lock.unlock();
    }
  }

  /** Gives back the frames of a load that failed. Those who waited for it try for themselves. */
  void abandon(IntList run) {
    if (run.isEmpty()) {
      return;
    }
    directory.lock.lock();
    try {
      directory.dropAll(run, true);
    } finally {
      directory.lock.unlock();
    }
  }
}
