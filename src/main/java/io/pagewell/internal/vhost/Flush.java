package io.pagewell.internal.vhost;

import io.pagewell.internal.export.Command;

/** A flush, whose success is noted in the in-flight region. */
final class Flush extends Request {
  private boolean started;
  private long ticket;

  Flush(Virtqueue queue) {
    super(queue, Command.FLUSH);
  }

  @Override
  boolean startNext() {
    if (started) {
      queue.device.region().endFlush(ticket);
      return false;
    }
    started = true;
    ticket = queue.device.region().beginFlush();
    disk.flush(this);
    return true;
  }
}
