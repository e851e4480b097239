package io.pagewell.internal.analysis;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CacheMode;
import io.pagewell.internal.analysis.ReplayResult.Window;
import io.pagewell.internal.device.ImageName;
import io.pagewell.internal.policy.Policies;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.DoubleConsumer;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/** Drives a real cache with a trace, one request at a time, beside the simulator and OPT. */
public final class Replay {
  private static final int WINDOWS = 200;
  private static final int MIN_WINDOW_ACCESSES = 50;

  /** A disk of the user's, local or remote. Its {@code toString} names it in messages. */
  public interface Image {
    BlockCache open(CacheBuilder builder) throws IOException;
  }

  /** A disk of a recorded pool opens or closes. */
  public sealed interface DiskStep {
    int volume();

    record Open(int volume, CacheMode mode, long reservePages) implements DiskStep {}

    record Close(int volume) implements DiskStep {}
  }

  /**
   * How to replay.
   *
   * @param speed a multiple of the trace's own pace, or 0 for flat out
   * @param image the user's image, or null for a scratch image in {@code scratchFolder}
   * @param overwriteImage whether the trace's writes may go to the user's image
   * @param disks for a pool's recording, its disks; with none, all volumes share one scratch image
   */
  public record Settings(
      long capacityBytes,
      String policy,
      CacheMode mode,
      double speed,
      Path scratchFolder,
      @Nullable Image image,
      boolean overwriteImage,
      List<DiskStep> disks) {
    /** Throws {@link IllegalArgumentException} if no cache can be made so. */
    public CacheBuilder builder() {
      return BlockCache.builder().capacityBytes(capacityBytes).policy(policy).mode(mode);
    }
  }

  /** The totals at the end of a window. */
  private record Mark(long accesses, long timeNanos, long recorded, long replayed) {}

  private final StoredTrace trace;
  private final Settings settings;
  private final ImageLayout layout;
  private final Histogram latencies = new Histogram(3);
  private final Histogram recordedLatencies = new Histogram(3);
  private final List<Mark> marks = new ArrayList<>(List.of(new Mark(0, 0, 0, 0)));
  private boolean changesData;
  private boolean hasTimes;
  private boolean hasRecordedHits = true;
  private long bytes;

  private Replay(StoredTrace trace, Settings settings) {
    this.trace = trace;
    this.settings = settings;
    this.layout = ImageLayout.of(trace);
  }

  /** {@code progress} hears the share of the requests that is done. */
  public static ReplayResult run(StoredTrace trace, Settings settings, DoubleConsumer progress)
      throws IOException {
    Replay replay = new Replay(trace, settings);
    try (PageTrace pages = replay.survey();
        ReplayTarget cache = replay.open()) {
      replay.checkCapacity(cache);
      long windowAccesses = Math.max(MIN_WINDOW_ACCESSES, pages.accesses() / WINDOWS);
      long elapsedNanos = replay.drive(cache, windowAccesses, progress);
      List<Window> windows = replay.simulate(pages);
      long recordedHits = windows.stream().mapToLong(Window::recorded).sum();
      return new ReplayResult(
          settings.policy(),
          settings.mode(),
          cache.stats(),
          replay.hasRecordedHits ? OptionalLong.of(recordedHits) : OptionalLong.empty(),
          windows,
          trace.size(),
          replay.bytes,
          elapsedNanos,
          replay.latencies,
          replay.recordedLatencies);
    }
  }

  /** The hits of a cache that was cut to fit the memory would compare with nothing. */
  private void checkCapacity(ReplayTarget cache) throws IOException {
    long pages = cache.stats().capacityPages();
    if (pages < settings.capacityBytes() / PAGE_BYTES) {
      throw new IOException(
          "only %d MiB of the cache fit in memory; give --cache %1$dM, or more memory"
              .formatted((pages * PAGE_BYTES) >> 20));
    }
  }

  /** The simulator gets the pages as they lie on the image, since a policy may hash them. */
  private PageTrace survey() throws IOException {
    if (!hasAccesses()) {
      throw new IOException("the trace has no reads or writes, so there is nothing to replay");
    }
    try (PageTraceBuilder builder = new PageTraceBuilder(PAGE_BYTES)) {
      for (long i = 0; i < trace.size(); i++) {
        TraceEvent event = trace.get(i);
        Operation operation = event.operation();
        long start = layout.start(event);
        builder.add(operation, 0, start, layout.end(event) - start);
        changesData |=
            operation == Operation.WRITE
                || operation == Operation.TRIM
                || operation == Operation.ZERO;
        hasTimes |= event.timeNanos() != 0;
        hasRecordedHits &= event.pagesHit() != TraceEvent.UNKNOWN;
        if (event.latencyNanos() != TraceEvent.UNKNOWN) {
          recordedLatencies.recordValue(Math.min(event.latencyNanos(), Long.MAX_VALUE >> 8));
        }
      }
      if (settings.speed() > 0 && !hasTimes) {
        throw new IllegalArgumentException("the trace has no times to keep; leave out --speed");
      }
      return builder.build();
    }
  }

  private boolean hasAccesses() {
    long i = 0;
    while (i < trace.size() && !isAccess(trace.get(i))) {
      i++;
    }
    return i < trace.size();
  }

  private static boolean isAccess(TraceEvent event) {
    return event.operation() == Operation.READ || event.operation() == Operation.WRITE;
  }

  private ReplayTarget open() throws IOException {
    Image image = settings.image();
    Path folder = settings.scratchFolder();
    if (image == null && !Files.isDirectory(folder)) {
      throw new IOException(folder + " is not a folder; name one with --scratch");
    } else if (image == null && !settings.disks().isEmpty()) {
      return new ScratchPool(settings, layout);
    }
    RequestSender sender = new RequestSender();
    return new ReplayTarget.OneCache(
        image == null
            ? openScratch(settings.builder(), false, folder, layout.sizeBytes())
            : openImage(image),
        sender);
  }

  static BlockCache openScratch(CacheBuilder builder, boolean pooled, Path folder, long sizeBytes)
      throws IOException {
    Path scratch = Files.createTempFile(folder, "pagewell-replay", ".img");
    try {
      try (RandomAccessFile file = new RandomAccessFile(scratch.toFile(), "rw")) {
        file.setLength(sizeBytes);
      } catch (IOException e) {
        throw new IOException(
            (folder + " cannot hold a sparse file of " + sizeBytes)
                + (" bytes (" + e.getMessage() + "); name another folder with --scratch"),
            e);
      }
      if (!pooled) {
        ImageName.expectDeletion(scratch);
      }
      return builder.open(scratch);
    } finally {
      // It lives on, without a name, while the cache has it open: no crash can leave it behind.
      // Where an open file cannot be deleted, it goes on exit.
      if (!scratch.toFile().delete()) {
        scratch.toFile().deleteOnExit();
      }
    }
  }

  private BlockCache openImage(Image image) throws IOException {
    if (changesData && !settings.overwriteImage()) {
      throw new IllegalArgumentException(
          ("the trace's writes would destroy the data in " + image)
              + "; add --ops read to leave them out, or --overwrite-image");
    }
    if (layout.movesPages()) {
      throw new IOException(
          "the trace has several volumes, or addresses past 8 TiB; pick a volume with --volume, or"
              + " leave out --image");
    }
    BlockCache cache = image.open(settings.builder().readOnly(!changesData));
    if (cache.sizeBytes() < layout.neededBytes()) {
      try (cache) {
        throw new IOException(
            (image + " has " + cache.sizeBytes() + " bytes, and the trace needs ")
                + (layout.neededBytes() + "; use a larger image, or leave out --image"));
      }
    }
    return cache;
  }

  /** Returns the time taken, with that to write back what is dirty at the end. */
  private long drive(ReplayTarget cache, long windowAccesses, DoubleConsumer progress)
      throws IOException {
    long accesses = 0;
    long recordedHits = 0;
    long nextMark = windowAccesses;
    long firstNanos = trace.get(0).timeNanos();
    long traceNanos = 0;
    long beginNanos = System.nanoTime();
    for (long i = 0; i < trace.size(); i++) {
      TraceEvent event = trace.get(i);
      long start = layout.start(event);
      long end = layout.end(event);
      traceNanos = Math.max(traceNanos, event.timeNanos() - firstNanos);
      if (settings.speed() > 0) {
        waitUntil(beginNanos, (long) ((double) traceNanos / settings.speed()));
      }
      long sentNanos = System.nanoTime();
      cache.send(event, start, end);
      latencies.recordValue(Math.max(0, System.nanoTime() - sentNanos));
      if (isAccess(event)) {
        accesses += (end - 1) / PAGE_BYTES - start / PAGE_BYTES + 1;
        recordedHits += Math.max(0, event.pagesHit());
        bytes += end - start;
      }
      if (accesses >= nextMark || (i == trace.size() - 1 && accesses > nextMark - windowAccesses)) {
        marks.add(new Mark(accesses, traceNanos, recordedHits, cache.stats().hits()));
        nextMark = accesses + windowAccesses;
        progress.accept((double) (i + 1) / (double) trace.size());
      }
    }
    cache.flush();
    return System.nanoTime() - beginNanos;
  }

  private static void waitUntil(long beginNanos, long dueNanos) {
    for (long left = dueNanos - (System.nanoTime() - beginNanos);
        left > 0;
        left = dueNanos - (System.nanoTime() - beginNanos)) {
      LockSupport.parkNanos(left);
    }
  }

  private List<Window> simulate(PageTrace pages) {
    int capacityPages = (int) (settings.capacityBytes() / PAGE_BYTES);
    SimulatedCache simulated =
        new SimulatedCache(pages, settings.policy(), capacityPages)
            .writeAround(settings.mode() == CacheMode.WRITE_AROUND);
    SimulatedCache opt = new SimulatedCache(pages, Policies.OPT, capacityPages);
    List<Window> windows = new ArrayList<>();
    for (int i = 1; i < marks.size(); i++) {
      Mark from = marks.get(i - 1);
      Mark to = marks.get(i);
      long accesses = to.accesses() - from.accesses();
      windows.add(
          new Window(
              accesses,
              to.timeNanos(),
              to.recorded() - from.recorded(),
              to.replayed() - from.replayed(),
              hitsInNext(simulated, accesses),
              hitsInNext(opt, accesses)));
    }
    return windows;
  }

  private static long hitsInNext(SimulatedCache cache, long accesses) {
    long before = cache.tally().hits();
    cache.advance(accesses);
    return cache.tally().hits() - before;
  }
}
