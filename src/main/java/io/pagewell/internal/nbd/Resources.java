package io.pagewell.internal.nbd;

import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * What a server's connections share.
 *
 * @param backlogs the permits to hold a backlog that was read for a {@link HangUpCheck}
 * @param abandoned the connections that have closed with requests left in the cache. They still
 *     count against the limit.
 */
record Resources(
    Limits limits,
    SharedMemory memory,
    ChangeOrder order,
    Semaphore backlogs,
    AtomicInteger abandoned) {

  Resources(Limits limits) {
    this(
        limits,
        new SharedMemory(limits.sharedBytes()),
        new ChangeOrder(),
        new Semaphore(Limits.BACKLOGS),
        new AtomicInteger());
  }
}
