package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import java.nio.ByteBuffer;

/**
 * The SSD or the store. Each method makes a job and does not start it. A transfer covers its whole
 * buffer, which holds whole pages; of a short last page, only the part that exists is moved.
 */
interface Medium {
  long sizeBytes();

  Job read(long firstPage, ByteBuffer destination);

  Job write(long firstPage, ByteBuffer source);

  /** The device may decline, with nothing changed. */
  Job writeDurably(long firstPage, ByteBuffer source, Runnable onDeclined);

  Job erase(Erasure how, long firstPage, long endPage);

  Job resize(long sizeBytes);

  Job sync();

  boolean keepsUnsyncedChanges();
}
