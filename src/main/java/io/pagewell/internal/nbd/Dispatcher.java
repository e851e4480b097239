package io.pagewell.internal.nbd;

import io.pagewell.internal.protocol.Nbd;
import io.pagewell.internal.threads.TaskQueue;
import org.jspecify.annotations.Nullable;

/**
 * Gives one connection's requests to the cache, each when the order of changes and the connection's
 * share allow, and takes them back when they have ended.
 *
 * <p>All but {@link #post} runs on the connection's event loop. The cache's listener only queues
 * its request, so the cache is never entered from within itself and nothing recurses.
 */
final class Dispatcher {
  /** The connection that the requests belong to. */
  interface Owner {
    boolean inEventLoop();

    /** Has the event loop call {@link #runPosted} soon. Any thread may call this. */
    void wake();

    /** Whether a reply could still reach the client. */
    boolean isConnected();

    void onFinished(ClientRequest request);
  }

  /** Requests of one kind, so that writes which a slow store holds back never hold up reads. */
  private static final class Share {
    final TaskQueue<ClientRequest> waiting = new TaskQueue<>();
    int room;

    Share(int room) {
      this.room = room;
    }
  }

  private final Owner owner;
  private final Commands commands;
  private final ChangeOrder order;
  private final Share reads = new Share(Limits.TRANSFERS_IN_CACHE);
  private final Share changes = new Share(Limits.TRANSFERS_IN_CACHE);
  private final Share surveys = new Share(Limits.SURVEYS_IN_CACHE);

  /** Requests that have ended or whose turn has come. It is its own lock. */
  private final TaskQueue<ClientRequest> posted = new TaskQueue<>();

  /** The request whose call into the cache is under way, until that reports its end. */
  private @Nullable ClientRequest starting;

  Dispatcher(Owner owner, Commands commands, ChangeOrder order) {
    this.owner = owner;
    this.commands = commands;
    this.order = order;
  }

  /** The owner gets the request back exactly once, perhaps before this returns. */
  void submit(ClientRequest request) {
    request.dispatcher = this;
    boolean mayStart;
    try {
      mayStart = !request.changesData() || order.enter(request);
    } catch (OutOfMemoryError e) {
      request.failure = e;
      finish(request);
      return;
    }
    if (mayStart) {
      startOrQueue(request);
    }
  }

  /** Takes a request back from any thread. It never waits or throws. */
  void post(ClientRequest request) {
    if (owner.inEventLoop() && request.equals(starting)) {
      starting = null;
      return;
    }
    synchronized (posted) {
      posted.add(request);
    }
    owner.wake();
  }

  void runPosted() {
    for (ClientRequest request; (request = nextPosted()) != null; ) {
      request.run();
    }
  }

  private @Nullable ClientRequest nextPosted() {
    synchronized (posted) {
      return posted.poll();
    }
  }

  /** Goes on with a request that was posted. */
  void resume(ClientRequest request) {
    if (!request.started) {
      startOrQueue(request);
      return;
    }
    Share share = shareOf(request);
    share.room++;
    if (commands.needsFlushNext(request)) {
      start(request, share);
    } else {
      finish(request);
    }
    for (ClientRequest next; share.room > 0 && (next = share.waiting.poll()) != null; ) {
      start(next, share);
    }
  }

  private void startOrQueue(ClientRequest request) {
    Share share = shareOf(request);
    if (share.room > 0) {
      start(request, share);
    } else if (commands.finishIfHit(request)) {
      finish(request);
    } else {
      share.waiting.add(request);
    }
  }

  private void start(ClientRequest request, Share share) {
    // A change that has arrived whole is carried out, even for a client that has gone.
    if (request.changesData() || owner.isConnected()) {
      do {
        starting = request;
        commands.start(request);
        if (starting != null) {
          starting = null;
          share.room--;
          return;
        }
      } while (commands.needsFlushNext(request));
    }
    finish(request);
  }

  private void finish(ClientRequest request) {
    order.leave(request);
    owner.onFinished(request);
  }

  private Share shareOf(ClientRequest request) {
    return switch (request.type) {
      case Nbd.CMD_READ -> reads;
      case Nbd.CMD_CACHE, Nbd.CMD_BLOCK_STATUS -> surveys;
      default -> changes;
    };
  }
}
