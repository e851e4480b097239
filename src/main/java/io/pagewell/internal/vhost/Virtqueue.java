package io.pagewell.internal.vhost;

import static io.pagewell.internal.vhost.Virtio.BLK_S_IOERR;
import static io.pagewell.internal.vhost.Virtio.BLK_S_OK;
import static io.pagewell.internal.vhost.Virtio.BLK_S_UNSUPP;
import static io.pagewell.internal.vhost.Virtio.SECTOR_BYTES;

import io.pagewell.internal.export.Command;
import io.pagewell.internal.export.Export;
import io.pagewell.internal.os.Handle;
import java.nio.ByteBuffer;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * A running queue: it takes the guest's requests, answers the hits, and starts the others. From its
 * start until it has stopped, only its worker touches it.
 */
final class Virtqueue {
  /**
   * After this many requests, or this much data, the guest is told and the worker turns to its
   * other work. An interrupt costs as much as several hits, but with much larger batches the guest
   * would sleep until we had run out of work.
   */
  private static final int BATCH_REQUESTS = 16;

  private static final int BATCH_BYTES = 256 << 10;

  /** The store gets a batch's reads only after it, and should not idle while we prepare more. */
  private static final int BATCH_READ_MISSES = 8;

  final Device device;
  final Worker worker;
  final Chain chain;

  private final Export export;
  private final SplitRing ring;
  private final InflightMarks marks;
  private final @Nullable Handle call;

  /** Requests that an earlier server left unanswered. They are marked already, and go first. */
  private final int[] leftOver;

  private final Semaphore ended = new Semaphore(0);
  private int leftOverTaken;
  private int pending;
  private boolean stopping;
  private boolean broken;

  // The request that is being taken
  private int head;
  private boolean marked;
  private long arrivalNanos;

  Virtqueue(
      Device device,
      Worker worker,
      Chain chain,
      SplitRing ring,
      InflightMarks marks,
      int[] leftOver,
      @Nullable Handle call) {
    this.device = device;
    this.worker = worker;
    this.chain = chain;
    this.ring = ring;
    this.marks = marks;
    this.leftOver = leftOver;
    this.call = call;
    export = device.export;
  }

  int head() {
    return head;
  }

  long arrivalNanos() {
    return arrivalNanos;
  }

  /** Takes a batch of requests, and returns whether there were any. */
  boolean serve() {
    int taken = 0;
    try {
      int bytes = 0;
      int readMisses = 0;
      while (taken < BATCH_REQUESTS
          && bytes < BATCH_BYTES
          && readMisses < BATCH_READ_MISSES
          && takeNext()) {
        int pendingBefore = pending;
        taken++;
        bytes += chain.data.lengthBytes();
        dispatch();
        readMisses += chain.type() == Virtio.BLK_T_IN ? pending - pendingBefore : 0;
      }
      if (ring.wantsInterrupt()) {
        interrupt();
      }
    } catch (Refusal | RuntimeException | Error e) {
      breakDown(e);
    }
    return taken > 0;
  }

  /** Takes no more requests, and has the connection closed. */
  void breakDown(Throwable cause) {
    broken = true;
    worker.failConnection(cause);
  }

  private boolean takeNext() throws Refusal {
    if (broken || !worker.hasRoom()) {
      return false;
    }
    marked = leftOverTaken < leftOver.length;
    head = marked ? leftOver[leftOverTaken++] : stopping ? SplitRing.NONE : ring.take();
    if (head == SplitRing.NONE) {
      return false;
    }
    chain.follow(head);
    if (!marked && pending > 0 && marks.isMarked(head)) {
      throw new Refusal("the guest offers a request that is still in flight");
    }
    arrivalNanos = export.isTimed() ? System.nanoTime() : 0;
    return true;
  }

  private void dispatch() {
    if (chain.isDamaged() || device.isLost()) {
      answer(BLK_S_IOERR, 0);
      return;
    }
    switch (chain.type()) {
      case Virtio.BLK_T_IN -> transfer(false);
      case Virtio.BLK_T_OUT -> transfer(true);
      case Virtio.BLK_T_FLUSH -> begin(new Flush(this));
      case Virtio.BLK_T_DISCARD -> erase(false);
      case Virtio.BLK_T_WRITE_ZEROES -> erase(true);
      case Virtio.BLK_T_GET_ID -> giveSerial();
      default -> answer(BLK_S_UNSUPP, 0);
    }
  }

  private void transfer(boolean write) {
    int lengthBytes = chain.data.lengthBytes();
    long offsetBytes = chain.sector() * SECTOR_BYTES;
    if (!chain.isDataOnly(!write)
        || lengthBytes % SECTOR_BYTES != 0
        || !device.contains(chain.sector(), lengthBytes / SECTOR_BYTES)
        || (write && export.cache().isReadOnly())) {
      answer(BLK_S_IOERR, 0);
    } else if ((write && device.needsDurableChanges())
        || !export.disk().tryServe(write, offsetBytes, chain.data)) {
      begin(new Transfer(this, write, offsetBytes));
    } else {
      if (write) {
        device.region().noteChange();
      }
      noteLatency(write ? Command.WRITE : Command.READ, arrivalNanos);
      answer(BLK_S_OK, write ? 0 : lengthBytes);
    }
  }

  private void erase(boolean zeroes) {
    int lengthBytes = chain.data.lengthBytes();
    if (!chain.isDataOnly(false)
        || lengthBytes == 0
        || lengthBytes % Erase.RANGE_BYTES != 0
        || lengthBytes > Limits.RANGES * Erase.RANGE_BYTES
        || export.cache().isReadOnly()) {
      answer(BLK_S_IOERR, 0);
      return;
    }
    Erase request = new Erase(this, zeroes);
    byte status = request.check();
    if (status == BLK_S_OK) {
      begin(request);
    } else {
      answer(status, 0);
    }
  }

  private void giveSerial() {
    if (!chain.isDataOnly(true)) {
      answer(BLK_S_IOERR, 0);
      return;
    }
    ByteBuffer serial = device.serial();
    chain.data.scatter(0, serial.limit(Math.min(serial.limit(), chain.data.lengthBytes())));
    answer(BLK_S_OK, serial.limit());
  }

  /** Answers the request that is being taken. */
  private void answer(byte status, int dataBytes) {
    chain.statusBuffer().put(chain.statusIndex(), status);
    if (marked) {
      marks.answer(ring, head, dataBytes + 1);
    } else {
      ring.put(head, dataBytes + 1);
    }
  }

  private void begin(Request request) {
    marks.mark(head);
    pending++;
    worker.countPending(1);
    request.run();
  }

  /** Answers a request that was begun. */
  void finish(Request request, @Nullable Throwable failure) {
    pending--;
    worker.countPending(-1);
    boolean changes = request.command != Command.READ && request.command != Command.FLUSH;
    if (changes && !request.durable && failure == null) {
      device.region().noteChange();
    }
    noteLatency(request.command, request.arrivalNanos);
    request.setStatus(failure == null ? BLK_S_OK : BLK_S_IOERR);
    marks.answer(ring, request.head, failure == null ? request.bytesForGuest() + 1 : 1);
    if (failure != null) {
      Log.warn(export, "a request failed", failure);
    }
  }

  private void noteLatency(Command command, long sinceNanos) {
    if (export.isTimed()) {
      export.onAnswered(command, System.nanoTime() - sinceNanos);
    }
  }

  void interrupt() {
    if (call != null) {
      call.signal();
    }
  }

  /** Returns false if the worker must not sleep, because a request has come meanwhile. */
  boolean prepareToSleep() {
    return stopping || broken || !worker.hasRoom() || ring.askForKick();
  }

  void onWaking() {
    if (!broken) {
      ring.refuseKicks();
    }
  }

  void stopTaking() {
    stopping = true;
  }

  /** Whether it has been told to stop, and has answered all that it took. */
  boolean hasStopped() {
    return stopping && pending == 0 && (broken || leftOverTaken == leftOver.length);
  }

  /** Leaves the ring as the next queue would wish to find it. Nothing may touch this one after. */
  void end() {
    try {
      if (!broken) {
        ring.askForKick();
      }
    } finally {
      ended.release();
    }
  }

  /** For the session's thread. */
  void awaitEnd() {
    ended.acquireUninterruptibly();
    ended.release();
  }

  /** Where the next queue on these rings must go on. */
  int nextAvailable() {
    return ring.nextAvailable();
  }
}
