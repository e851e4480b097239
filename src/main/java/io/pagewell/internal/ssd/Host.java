package io.pagewell.internal.ssd;

import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Jobs;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** What a tier needs from the machine, apart from its two disks. */
interface Host {
  /** Starts a job on this thread. */
  void start(Job job, Jobs.Listener listener) throws IOException;

  /** Runs a job to its end, and throws its failure. */
  void run(Job job) throws IOException;

  /** Has this tier's {@link Tier#tick} called from now on, or none's. */
  void keepTicking(@Nullable Tier tier);

  /** The time of day. */
  long nowMillis();

  long newSalt();

  /** A zeroed buffer that the disks can use. */
  ByteBuffer allocate(int blocks) throws IOException;

  /** Zeroed memory for a table. */
  NativeMemory newTable(long sizeBytes) throws IOException;

  /** Gives back all buffers and tables so far, none of which may be in use. */
  void freeMemory();

  void warn(String message);

  /** Tells of long work. */
  void inform(String message);
}
