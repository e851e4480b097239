package io.pagewell.faults;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.DeviceFullException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntConsumer;
import java.util.function.LongSupplier;
import java.util.stream.IntStream;

/**
 * A disk with a volatile write cache, as unhelpful as {@link BlockDevice} allows.
 *
 * <p>It moves the sectors of a transfer one by one, in any order and with pauses. It cuts transfers
 * short, fails them half done, stays full for a while, and fails a sync by dropping what that
 * covered. Now and then it notes what a power cut at that moment would leave.
 */
class SimulatedDisk implements BlockDevice {
  private static final double CUT_RATE = 0.25;
  private static final int MAX_CUTS = 150;

  /** What survived a power cut at this time. */
  record Cut(long time, int size, int[] sectors) {}

  private final Plan plan;
  private final LongSupplier clock;
  private final Random random;

  // All below is guarded by this.
  private final int[] stable;
  private final List<List<Integer>> unsynced = new ArrayList<>();
  private final BitSet busyPages = new BitSet();
  private final List<Cut> cuts = new ArrayList<>();
  private final List<String> breaches = new ArrayList<>();
  private final List<Integer> unsyncedSizes = new ArrayList<>();
  private int stableSize;
  private int size;
  private int calls;
  private int fullUntilCall;
  private boolean healed;
  private boolean closed;
  private long firstDropTime = Long.MAX_VALUE;

  SimulatedDisk(Plan plan, LongSupplier clock) {
    this.plan = plan;
    this.clock = clock;
    random = new Random(plan.seed());
    stable = new int[plan.sectors()];
    stableSize = stable.length;
    size = stable.length;
    for (int i = 0; i < stable.length; i++) {
      unsynced.add(new ArrayList<>());
    }
  }

  @Override
  public synchronized long sizeBytes() {
    return (long) size * Sectors.BYTES;
  }

  @Override
  public void setSize(long sizeBytes) throws IOException {
    int newSize = (int) (sizeBytes / Sectors.BYTES);
    int firstPage = Math.min(newSize, (int) (sizeBytes() / Sectors.BYTES)) / Sectors.PER_PAGE;
    IOException failure = begin(firstPage, stable.length, true);
    perhapsPause();
    synchronized (this) {
      busyPages.clear(firstPage, stable.length);
      checkPower();
      if (failure != null) {
        throw failure;
      }
      for (int sector = newSize; sector < size; sector++) {
        unsynced.get(sector).add(Sectors.ZERO);
      }
      size = newSize;
      unsyncedSizes.add(size);
    }
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    int first = (int) (offsetBytes / Sectors.BYTES);
    int count = perhapsFewer(destination.remaining() / Sectors.BYTES);
    int start = destination.position() - first * Sectors.BYTES;
    transfer(
        first,
        count,
        false,
        s -> Sectors.put(destination, start + s * Sectors.BYTES, s, latest(s)));
    return count * Sectors.BYTES;
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    int first = (int) (offsetBytes / Sectors.BYTES);
    int count = perhapsFewer(source.remaining() / Sectors.BYTES);
    int start = source.position() - first * Sectors.BYTES;
    transfer(
        first,
        count,
        true,
        s -> unsynced.get(s).add(Sectors.get(source, start + s * Sectors.BYTES, s)));
    return count * Sectors.BYTES;
  }

  @Override
  public boolean tryWriteDurable(long offsetBytes, ByteBuffer source) throws IOException {
    int first = (int) (offsetBytes / Sectors.BYTES);
    if (plan.deviceFua()) {
      transfer(
          first,
          source.remaining() / Sectors.BYTES,
          true,
          s -> {
            stable[s] = Sectors.get(source, (s - first) * Sectors.BYTES, s);
            // A sync in flight has counted these, so they stay, with the new value.
            Collections.fill(unsynced.get(s), stable[s]);
          });
    }
    return plan.deviceFua();
  }

  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    if (plan.deviceZeroes()) {
      int first = (int) (offsetBytes / Sectors.BYTES);
      int count = (int) (lengthBytes / Sectors.BYTES);
      transfer(first, count, true, s -> unsynced.get(s).add(Sectors.ZERO));
    }
    return plan.deviceZeroes();
  }

  private int perhapsFewer(int sectors) {
    return chance(plan.shortRate()) ? 1 + random.nextInt(sectors) : sectors;
  }

  private void transfer(int first, int count, boolean write, IntConsumer moveSector)
      throws IOException {
    List<Integer> order = new ArrayList<>(IntStream.range(first, first + count).boxed().toList());
    Collections.shuffle(order, random);
    int firstPage = first / Sectors.PER_PAGE;
    int endPage = (first + count - 1) / Sectors.PER_PAGE + 1;
    IOException failure = begin(firstPage, endPage, write);
    try {
      int pauseAt = random.nextInt(count);
      for (int i = 0, end = failure == null ? count : random.nextInt(count); i < end; i++) {
        if (i == pauseAt) {
          perhapsPause();
        }
        synchronized (this) {
          checkPower();
          if (order.get(i) >= size) {
            breaches.add("a transfer of sector " + order.get(i) + " of only " + size);
          }
          moveSector.accept(order.get(i));
        }
      }
    } finally {
      synchronized (this) {
        busyPages.clear(firstPage, endPage);
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  /** Returns how this transfer is to fail, if it is. */
  private synchronized IOException begin(int firstPage, int endPage, boolean write)
      throws IOException {
    onCall();
    if (!busyPages.get(firstPage, endPage).isEmpty()) {
      breaches.add("two transfers at once on a page from " + firstPage + " to " + endPage);
    }
    busyPages.set(firstPage, endPage);
    if (write && fails(plan.fullRate())) {
      fullUntilCall = calls + random.nextInt(40);
    }
    if (write && calls < fullUntilCall && !healed) {
      return new DeviceFullException("simulated: no space");
    }
    return fails(plan.errorRate()) ? new IOException("simulated: I/O error") : null;
  }

  @Override
  public void sync() throws IOException {
    int[] covered;
    int coveredSizes;
    synchronized (this) {
      onCall();
      covered = unsynced.stream().mapToInt(List::size).toArray();
      coveredSizes = unsyncedSizes.size();
    }
    perhapsPause();
    synchronized (this) {
      checkPower();
      if (fails(plan.syncFailureRate())) {
        if (!keepsUnsyncedChanges()) {
          firstDropTime = Math.min(firstDropTime, clock.getAsLong());
          // Writes that came in during the sync go down with it.
          unsynced.stream().filter(values -> random.nextBoolean()).forEach(List::clear);
          unsyncedSizes.clear();
        }
        throw new IOException("simulated: the sync failed");
      }
      for (int i = 0; i < coveredSizes; i++) {
        stableSize = unsyncedSizes.remove(0);
      }
      for (int sector = 0; sector < covered.length; sector++) {
        if (covered[sector] > 0) {
          stable[sector] = unsynced.get(sector).get(covered[sector] - 1);
          unsynced.get(sector).subList(0, covered[sector]).clear();
        }
      }
    }
  }

  @Override
  public boolean keepsUnsyncedChanges() {
    return plan.deviceKeepsUnsynced();
  }

  private void onCall() throws IOException {
    if (closed) {
      breaches.add("a call after close");
    }
    if (++calls == plan.powerOffAtCall() || (cuts.size() < MAX_CUTS && chance(CUT_RATE))) {
      cutPower();
    }
    checkPower();
  }

  private void checkPower() throws IOException {
    if (calls >= plan.powerOffAtCall()) {
      throw new IOException("simulated: the power is off");
    }
  }

  /** Notes a cut: the size and each sector keep their stable value or any that came since. */
  synchronized void cutPower() {
    int[] left = stable.clone();
    for (int sector = 0; sector < left.length; sector++) {
      List<Integer> values = unsynced.get(sector);
      if (!values.isEmpty() && random.nextBoolean()) {
        left[sector] = values.get(random.nextInt(values.size()));
      }
    }
    int choice = random.nextInt(unsyncedSizes.size() + 1);
    int leftSize = choice == unsyncedSizes.size() ? stableSize : unsyncedSizes.get(choice);
    Arrays.fill(left, leftSize, left.length, Sectors.ZERO);
    cuts.add(new Cut(clock.getAsLong(), leftSize, left));
  }

  private int latest(int sector) {
    List<Integer> values = unsynced.get(sector);
    return values.isEmpty() ? stable[sector] : values.get(values.size() - 1);
  }

  private void perhapsPause() {
    if (chance(plan.delayRate())) {
      LockSupport.parkNanos(random.nextInt(200_000));
    }
  }

  private boolean fails(double rate) {
    return !healed && chance(rate);
  }

  boolean chance(double rate) {
    return random.nextDouble() < rate;
  }

  /** Ends all faults but a power cut. */
  synchronized void heal() {
    healed = true;
  }

  synchronized boolean hasPower() {
    return calls < plan.powerOffAtCall();
  }

  @Override
  public synchronized void close() {
    if (closed || !busyPages.isEmpty()) {
      breaches.add("closed twice, or with a transfer in flight");
    }
    closed = true;
  }

  synchronized List<Cut> cuts() {
    return List.copyOf(cuts);
  }

  /** How the cache broke the contract of {@link BlockDevice}. */
  synchronized List<String> breaches() {
    return List.copyOf(breaches);
  }

  /** When a failed sync first dropped data. */
  synchronized long firstDropTime() {
    return firstDropTime;
  }
}
