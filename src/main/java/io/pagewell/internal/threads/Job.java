package io.pagewell.internal.threads;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * Work that goes in steps, and holds no thread while it waits between them.
 *
 * <p>A step names the one after it with {@link #then}, and may ask for something that is not there
 * yet: a permit, a claim, the end of a transfer. Whatever it asks {@linkplain #suspend suspends}
 * the job and later {@linkplain #resume resumes} it. The next step runs once this one has returned
 * and all that it asked for has come. A step that names no other, or throws, is the last. Then the
 * job waits for its children, cleans up and reports its end.
 *
 * <p>Steps never overlap, and each sees what the last one did. They run on the thread that resumed
 * the job, so they must not wait. The exception is a job with a caller who waits for it anyway: its
 * steps all run on that thread, which may as well do the job's transfers too.
 *
 * <p>Nothing here allocates, so a job ends in good order even when the heap has run out.
 */
public abstract class Job extends Task {
  private static final AtomicIntegerFieldUpdater<Job> WAITS =
      AtomicIntegerFieldUpdater.newUpdater(Job.class, "waits");
  private static final AtomicIntegerFieldUpdater<Job> CHILDREN =
      AtomicIntegerFieldUpdater.newUpdater(Job.class, "children");

  /** A part of a job that does not wait. */
  public interface Step {
    void run() throws IOException;
  }

  /** What the job is suspended for, plus one while a step runs. */
  @SuppressWarnings("UnusedVariable") // It is read through its updater.
  private volatile int waits;

  /** The children that have not ended, plus one until the job waits for them. */
  private volatile int children = 1;

  private volatile @Nullable Throwable failure;
  private @Nullable Jobs owner;
  private @Nullable Job parent;
  private @Nullable Caller caller;
  private Jobs.@Nullable Listener listener;
  private @Nullable Step nextStep;
  private @Nullable Crew nextCrew;

  /** Whose permit the next step has, or is to have. */
  private Ration.@Nullable Share nextShare;

  private boolean begun;
  private boolean joinsChildren;
  private boolean stopsOnFailure;

  /** How many permits it is queued for. Guarded by those {@link Permits}. */
  int permitsWanted;

  /** A job that succeeds at once. */
  public static Job ofNothing() {
    return new Job() {
      @Override
      protected void begin() {}
    };
  }

  /** The first step. */
  protected abstract void begin() throws IOException;

  /**
   * Gives back what the job holds, however it has ended. By now all that it asked for has come and
   * its children have ended. It must not allocate.
   */
  protected void cleanUp() {}

  protected final void then(Step step) {
    nextStep = step;
  }

  /**
   * As {@link #then}, for a step that waits or takes long: on the caller's thread if there is one.
   */
  protected final void thenBlocking(Crew.Lane lane, Step step) {
    nextStep = step;
    if (caller == null) {
      nextCrew = lane.crew();
      nextShare = lane.share();
      nextShare.acquire(this);
    }
  }

  /** As {@link #then}, once all children have ended. If one has failed, the job ends instead. */
  protected final void afterChildren(Step step) {
    afterChildrenAnyway(step);
    stopsOnFailure = true;
  }

  /** As {@link #afterChildren}, but the step runs after a failure too. */
  protected final void afterChildrenAnyway(Step step) {
    nextStep = step;
    joinsChildren = true;
  }

  /** Starts a child that runs beside this job. Its failure becomes this job's. */
  protected final void spawn(Job child) {
    adopt(child);
    child.run();
  }

  /**
   * Starts a child that this job will wait for before its next step, by ending or by {@link
   * #afterChildren}. So the child may use the thread of this job's caller.
   */
  protected final void call(Job child) {
    adopt(child);
    child.caller = caller;
    child.run();
  }

  private void adopt(Job child) {
    child.owner = owner;
    child.parent = this;
    CHILDREN.incrementAndGet(this);
  }

  /** Whether the steps run on the thread of a caller who waits for the job. */
  protected final boolean hasCaller() {
    return caller != null;
  }

  /** The first failure of the job or of a child, so far. */
  protected final @Nullable Throwable failure() {
    return failure;
  }

  /** Forgets a failure that has been dealt with. No child may be running. */
  protected final void clearFailure() {
    failure = null;
  }

  /** For a step of this job, or what it calls: holds the next step back until {@link #resume}. */
  public final void suspend() {
    WAITS.incrementAndGet(this);
  }

  /** Undoes one {@link #suspend}. The next step runs later, so locks may be held. */
  public final void resume() {
    if (WAITS.decrementAndGet(this) > 0) {
      return;
    }
    if (caller != null) {
      caller.hand(this);
    } else if (!Turn.tryAdd(this)) {
      Objects.requireNonNull(owner).loop().post(this);
    }
  }

  /** As {@link #resume}, for a thread that holds no lock and so can run the next step itself. */
  protected final void resumeHere() {
    if (caller != null) {
      resume();
    } else if (WAITS.decrementAndGet(this) == 0 && !Turn.tryAdd(this)) {
      run();
    }
  }

  final void belongTo(Jobs jobs, @Nullable Caller newCaller, Jobs.@Nullable Listener newListener) {
    owner = jobs;
    caller = newCaller;
    listener = newListener;
  }

  /** Takes steps until the job waits or ends. Only this package calls it. */
  @Override
  public final void run() {
    if (caller != null) {
      takeSteps();
    } else {
      Turn.take(this);
    }
  }

  final void takeSteps() {
    do {
      Crew crew = nextCrew;
      if (crew != null) {
        nextCrew = null;
        if (!crew.tryExecute(this)) {
          // This thread may be one that the call would wait for, such as a remote disk's reader.
          Objects.requireNonNull(owner).loop().post(this);
        }
        return;
      }
      if (begun && (nextStep == null || (stopsOnFailure && failure != null))) {
        end();
        return;
      }
      waits = 1;
      takeStep();
    } while (WAITS.decrementAndGet(this) == 0);
  }

  private void takeStep() {
    Step step = nextStep;
    Ration.Share share = nextShare;
    nextStep = null;
    nextShare = null;
    joinsChildren = false;
    stopsOnFailure = false;
    begun = true;
    try {
      if (step == null) {
        begin();
      } else {
        step.run();
      }
    } catch (Throwable e) {
      fail(e);
      nextStep = null;
      nextCrew = null;
    }
    if (share != null) {
      share.release();
    }
    if ((nextStep == null || joinsChildren) && children > 1) {
      suspend();
      onChildEnd();
    }
  }

  private void onChildEnd() {
    if (CHILDREN.decrementAndGet(this) == 0) {
      children = 1;
      resume();
    }
  }

  private void fail(Throwable cause) {
    if (failure == null) {
      failure = cause;
    }
    if (cause instanceof OutOfMemoryError error) {
      Shortage.warnOf(error);
    }
  }

  private void end() {
    try {
      if (nextShare != null) {
        nextShare.release();
      }
      cleanUp();
    } catch (Throwable e) {
      fail(e);
    }
    Throwable outcome = failure;
    if (parent != null) {
      if (outcome != null) {
        parent.fail(outcome);
      }
      parent.onChildEnd();
    } else if (caller != null) {
      caller.end(outcome);
    } else {
      Objects.requireNonNull(owner).onEnd(Objects.requireNonNull(listener), outcome);
    }
  }
}
