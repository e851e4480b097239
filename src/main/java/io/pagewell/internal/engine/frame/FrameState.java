package io.pagewell.internal.engine.frame;

/**
 * A frame's state word, and every transition that it can make. The word holds six flags, the number
 * of open views, and a version that rises whenever the data changes or the frame is freed.
 *
 * <pre>
 *  free --loading--> loading --loaded--> resident --evicted--> retired --freed--> free
 *    |                                      ^  ^                  |
 *    +--loadingAhead--> read ahead --admitted  +-----admitted-----+
 * </pre>
 *
 * <p>A retired page is one that the policy does not hold, but that is still dirty, loading or
 * viewed. Each transition is a function from one word to the next. The caller holds the frame's
 * latch, and stores the result as it unlatches.
 */
public final class FrameState {
  /** Never the state of a frame that can be hit. */
  public static final long NO_HIT = 0;

  public static final int MAX_VIEWS = (1 << 11) - 1;

  /** Someone is changing the state or the data, or copying the data exactly. */
  static final long LATCHED = 1;

  /** The page table leads here. */
  private static final long MAPPED = 1 << 1;

  /** The data is the page's. */
  private static final long VALID = 1 << 2;

  /** The policy holds the page. */
  private static final long RESIDENT = 1 << 3;

  /** The device may lack the data. */
  private static final long DIRTY = 1 << 4;

  /** The page was read ahead, and nobody has asked for it yet. */
  private static final long AHEAD = 1 << 5;

  private static final long ONE_VIEW = 1 << 6;
  private static final long VIEWS = MAX_VIEWS * ONE_VIEW;
  private static final long ONE_VERSION = 1 << 17;
  private static final long VERSION = -ONE_VERSION;

  private FrameState() {}

  static boolean isLatched(long state) {
    return (state & LATCHED) != 0;
  }

  /** Whether it is resident and valid, and nobody has its latch. */
  static boolean canBeHit(long state) {
    return (state & (VALID | RESIDENT | LATCHED)) == (VALID | RESIDENT);
  }

  /** Whether no write and no reuse has come between the two states, or is under way. */
  static boolean isUnchanged(long earlier, long now) {
    return (now & (VERSION | LATCHED)) == (earlier & VERSION);
  }

  public static boolean sameVersion(long state, long other) {
    return ((state ^ other) & VERSION) == 0;
  }

  public static boolean isFree(long state) {
    return (state & (MAPPED | VIEWS)) == 0;
  }

  public static boolean isMapped(long state) {
    return (state & MAPPED) != 0;
  }

  public static boolean isLoading(long state) {
    return (state & (MAPPED | VALID)) == MAPPED;
  }

  public static boolean isResident(long state) {
    return (state & RESIDENT) != 0;
  }

  public static boolean isDirty(long state) {
    return (state & DIRTY) != 0;
  }

  public static boolean isRetiredDirty(long state) {
    return (state & (DIRTY | RESIDENT)) == DIRTY;
  }

  public static boolean isAhead(long state) {
    return (state & AHEAD) != 0;
  }

  public static boolean isViewed(long state) {
    return (state & VIEWS) != 0;
  }

  /** Whether anything keeps the frame from being freed. */
  public static boolean isNeeded(long state) {
    return isLoading(state) || (state & (RESIDENT | DIRTY | VIEWS | AHEAD)) != 0;
  }

  public static long loading(long free) {
    return free | MAPPED;
  }

  public static long loadingAhead(long free) {
    return free | MAPPED | AHEAD;
  }

  public static long loaded(long state) {
    return state | VALID;
  }

  public static long admitted(long state) {
    return (state & ~AHEAD) | RESIDENT;
  }

  public static long evicted(long state) {
    return state & ~RESIDENT;
  }

  /** A page that was read ahead has been used without being admitted, or has waited too long. */
  public static long noLongerAhead(long state) {
    return state & ~AHEAD;
  }

  public static long written(long state) {
    return (state | DIRTY) + ONE_VERSION;
  }

  /** The bytes beyond the end of the store have been zeroed, as the store has grown. */
  public static long padded(long state) {
    return state + ONE_VERSION;
  }

  public static long cleaned(long state) {
    return state & ~DIRTY;
  }

  public static long viewOpened(long state) {
    return state + ONE_VIEW;
  }

  public static long viewClosed(long state) {
    return state - ONE_VIEW;
  }

  /** A free frame takes over the page of another, but not that one's views. */
  public static long movedIn(long free, long source) {
    return free | (source & (MAPPED | VALID | RESIDENT | DIRTY));
  }

  /** The page has left the table or moved away. Only views can keep the frame now. */
  public static long dropped(long state) {
    return state & ~(MAPPED | RESIDENT | DIRTY | AHEAD);
  }

  public static long freed(long state) {
    return (state & VERSION) + ONE_VERSION;
  }
}
