package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;

/**
 * Stands in for the cache during one life of a tier. It keeps random requests in flight, never two
 * on one page, and checks each answer.
 */
final class Client {
  private static final int MAX_QUIET_STEPS = 2000;

  private final Rig rig;
  private final History history;
  private final SplittableRandom random;
  private final int pages;
  private final int depth;
  private final double writeShare;
  private final BitSet busy = new BitSet();

  /** A listener may not throw, so the checks of requests that have ended wait here. */
  private final List<Runnable> checks = new ArrayList<>();

  private final int failuresBefore;
  private int inFlight;
  private boolean dropped;
  private boolean dropUnreported;

  Client(Rig rig, History history) {
    this.rig = rig;
    this.history = history;
    random = rig.host.random;
    pages = (int) (rig.store.sizeBytes() / Stamps.PAGE);
    depth = 1 + random.nextInt(4);
    writeShare = 0.15 + 0.55 * random.nextDouble();
    failuresBefore = rig.store.failures + rig.ssd.failures;
    rig.store.onDrop = this::onStoreDrop;
  }

  private void onStoreDrop() {
    if (rig.mode == Mode.WRITE_THROUGH) {
      history.doubtAllUnflushed();
      dropped = true;
      dropUnreported = true;
    }
  }

  /** Makes this many requests, and waits for them. */
  void run(int requests, Runnable eachStep) throws IOException {
    int quietSteps = 0;
    for (int left = requests; left > 0 || inFlight > 0; ) {
      if (left > 0
          && inFlight < depth
          && (rig.host.isIdle() || random.nextBoolean())
          && !rig.host.chance(0.03)) {
        left--;
        request();
      } else {
        eachStep.run();
        rig.host.step();
      }
      quietSteps = checks.isEmpty() && inFlight > 0 ? quietSteps + 1 : 0;
      if (quietSteps > MAX_QUIET_STEPS) {
        throw new AssertionError("a request hangs");
      }
      checks.forEach(Runnable::run);
      checks.clear();
    }
  }

  private void request() throws IOException {
    int first = random.nextInt(random.nextBoolean() ? pages : Math.max(2, pages / 4));
    double choice = random.nextDouble();
    int longest = choice < 0.06 ? pages : random.nextInt(4) == 0 ? 6 : 1;
    int count = Math.min(pages - first, 1 + random.nextInt(longest));
    if (choice > 0.97) {
      drain();
    } else if (choice > 0.8 || !busy.get(first, first + count).isEmpty()) {
      flush();
    } else if (choice < 0.06) {
      Erasure how = Erasure.values()[random.nextInt(Erasure.values().length)];
      int stamp = how == Erasure.TRIM ? History.ANY : 0;
      change(rig.tier.erase(how, first, first + count), first, count, stamp, null);
    } else if (choice < writeShare) {
      write(first, count);
    } else {
      read(first, count);
    }
  }

  private void write(int first, int count) throws IOException {
    int stamp = history.tick() * 8;
    ByteBuffer data = Stamps.pages(stamp, count);
    if (rig.tier.mode == Mode.WRITE_THROUGH && random.nextInt(4) == 0) {
      AtomicBoolean declined = new AtomicBoolean();
      Job write = rig.tier.writeDurably(first, data, () -> declined.set(true));
      change(write, first, count, stamp, declined);
    } else {
      change(rig.tier.write(first, data), first, count, stamp, null);
    }
  }

  /** The flag is null unless the write is a durable one. */
  private void change(Job job, int first, int count, int stamp, AtomicBoolean declined)
      throws IOException {
    List<History.Version> versions = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      versions.add(history.begin(first + i, stamp > 0 ? stamp + i : stamp));
    }
    start(
        job,
        first,
        count,
        succeeded -> {
          if (succeeded && (declined == null || !declined.get())) {
            versions.forEach(version -> history.end(version, declined != null));
          }
        });
  }

  private void read(int first, int count) throws IOException {
    ByteBuffer buffer = Stamps.pages(-100, count);
    start(
        rig.tier.read(first, buffer),
        first,
        count,
        succeeded -> {
          for (int i = 0; i < count && succeeded; i++) {
            history.checkRead(first + i, Stamps.of(buffer, i));
            if (rig.tier.mode == Mode.WRITE_THROUGH && !dropped) {
              checkIsAsInStore(rig, first + i, Stamps.of(buffer, i));
            }
          }
        });
  }

  static void checkIsAsInStore(Rig rig, int page, int[] found) {
    int[] stored = Stamps.of(rig.store.page(page));
    if (!Arrays.equals(found, stored)) {
      throw new AssertionError(
          "a stale copy: page %d reads as %s, and the store has %s"
              .formatted(page, Arrays.toString(found), Arrays.toString(stored)));
    }
  }

  private void flush() throws IOException {
    int startedAt = history.tick();
    start(
        rig.tier.flush(),
        0,
        0,
        succeeded -> {
          if (succeeded && dropUnreported) {
            throw new AssertionError("a flush succeeded, though the store has dropped writes");
          } else if (succeeded) {
            history.onFlushed(startedAt);
          }
          dropUnreported = false;
        });
  }

  private void drain() throws IOException {
    // The second is what a change of size does.
    Job job = random.nextBoolean() ? rig.tier.drain() : rig.tier.storeSyncs.syncAside();
    start(job, 0, 0, succeeded -> {});
  }

  private void start(Job job, int first, int count, Consumer<Boolean> check) throws IOException {
    busy.set(first, first + count);
    inFlight++;
    rig.host.start(
        job,
        failure ->
            checks.add(
                () -> {
                  busy.clear(first, first + count);
                  inFlight--;
                  if (failure != null && !isExcused(failure)) {
                    throw new AssertionError("a request failed for no reason", failure);
                  }
                  check.accept(failure == null);
                }));
  }

  /** In write-through mode, no fault of the SSD may reach the user. */
  boolean isExcused(Throwable failure) {
    return failure instanceof IOException
        && rig.store.failures + rig.ssd.failures > failuresBefore
        && (rig.mode.logsChanges() || rig.store.errorRate > 0);
  }
}
