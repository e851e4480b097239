package io.pagewell.internal.nbd;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The connections to one export, and what they share with each other alone. */
final class Clientele {
  final Resources server;
  final ChangeOrder order = new ChangeOrder();
  final SharedMemory.Account account = new SharedMemory.Account();

  // This object's lock guards these.
  private final List<ClientSession> sessions = new ArrayList<>();
  private long latestArrival;
  private int abandoned;
  private int backlogs;

  Clientele(Resources server) {
    this.server = server;
  }

  /**
   * Adds a connection.
   *
   * @param arrival its place in the order in which the server accepted connections
   * @return those that need a {@link HangUpCheck} before it may start, or null if there is no room
   */
  synchronized @Nullable List<ClientSession> tryAdd(ClientSession session, long arrival) {
    if (sessions.size() + abandoned >= server.limits.connections()) {
      return null;
    }
    List<ClientSession> suspects = new ArrayList<>(sessions);
    if (arrival < latestArrival) {
      // It was overtaken in the handshake, perhaps by its own client.
      suspects.add(session);
    }
    sessions.add(session);
    latestArrival = Math.max(latestArrival, arrival);
    return suspects;
  }

  /** A connection with requests left in the cache counts against the limit until they end. */
  synchronized void remove(ClientSession session, boolean hasRequestsLeft) {
    sessions.remove(session);
    if (hasRequestsLeft) {
      abandoned++;
      server.abandoned.incrementAndGet();
    }
  }

  synchronized void onAbandonedRequestsEnded() {
    abandoned--;
    server.abandoned.decrementAndGet();
  }

  /** Whether one more of the connections may hold a large backlog. */
  synchronized boolean tryTakeBacklog() {
    boolean granted = backlogs == 0 || server.backlogs.tryAcquire();
    backlogs += granted ? 1 : 0;
    return granted;
  }

  synchronized void giveBacklog() {
    if (--backlogs > 0) {
      server.backlogs.release();
    }
  }
}
