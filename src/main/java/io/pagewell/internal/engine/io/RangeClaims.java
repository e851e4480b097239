package io.pagewell.internal.engine.io;

import io.pagewell.internal.threads.Job;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Exclusive claims on ranges of pages. Those that overlap are granted in the order of asking. */
public final class RangeClaims {
  /**
   * The end of the list of claims, granted or waiting. A transfer gets its buffer before its claim,
   * which keeps the list short. Guarded by this, as are the claims' fields.
   */
  private @Nullable Claim newest;

  /** A claim that is not yet asked for. */
  public Claim on(long firstPage, long endPage) {
    return new Claim(firstPage, endPage);
  }

  /** One job's claim. Asking for it and releasing it allocate nothing. */
  public final class Claim {
    private final long firstPage;
    private final long endPage;
    private @Nullable Claim older;
    private @Nullable Claim newer;

    /** Null unless it is in the list. */
    private @Nullable Job holder;

    private int blockers;
    private boolean blocksOthers;

    private Claim(long firstPage, long endPage) {
      this.firstPage = firstPage;
      this.endPage = endPage;
    }

    /** For a step of the job. The next one runs once every earlier claim that overlaps is gone. */
    public void acquire(Job job) {
      synchronized (RangeClaims.this) {
        for (Claim other = newest; other != null; other = other.older) {
          if (overlaps(other)) {
            blockers++;
            other.blocksOthers = true;
          }
        }
        if (blockers > 0) {
          job.suspend();
        }
        holder = job;
        older = newest;
        if (older != null) {
          older.newer = this;
        }
        newest = this;
      }
    }

    private boolean overlaps(Claim other) {
      return firstPage < other.endPage && other.firstPage < endPage;
    }

    /** Does nothing unless the claim is held. */
    public void release() {
      synchronized (RangeClaims.this) {
        if (holder == null) {
          return;
        }
        for (Claim other = newer; blocksOthers && other != null; other = other.newer) {
          if (overlaps(other) && --other.blockers == 0) {
            Objects.requireNonNull(other.holder).resume();
          }
        }
        if (older != null) {
          older.newer = newer;
        }
        if (newer == null) {
          newest = older;
        } else {
          newer.older = older;
        }
        holder = null;
        older = null;
        newer = null;
      }
    }
  }
}
