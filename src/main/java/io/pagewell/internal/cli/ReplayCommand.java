package io.pagewell.internal.cli;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.BlockCache;
import io.pagewell.CacheMode;
import io.pagewell.internal.analysis.Amount;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.Replay;
import io.pagewell.internal.analysis.Replay.DiskStep;
import io.pagewell.internal.analysis.ReplayResult;
import io.pagewell.internal.analysis.StoredTrace;
import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.advice.Advisor;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.report.Input;
import io.pagewell.internal.report.ReplayOutput;
import io.pagewell.internal.report.Table;
import io.pagewell.internal.trace.TraceFile;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.record.DiskChange;
import io.pagewell.internal.trace.record.RecordingHeader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "replay",
    description =
        "Run a trace through the real cache, and show it beside the recording, the simulator and"
            + " OPT.",
    sortOptions = false,
    footerHeading = "%nExamples:%n",
    footer = {
      "  pagewell replay run.pwt",
      "  pagewell replay trace.csv.gz --cache 64M --policy arc --report replay.html",
      "  pagewell replay run.pwt --speed 1 --image disk.img --ops read"
    })
final class ReplayCommand extends TraceCommand {
  private static final long DEFAULT_CACHE_BYTES = 256L << 20;

  @Option(
      names = "--cache",
      paramLabel = "SIZE",
      description =
          "The cache's size, as 64M or as 10%% of the trace's footprint. The default is the"
              + " recording's, or else 256M.")
  private @Nullable String cache;

  @Option(
      names = "--policy",
      paramLabel = "POLICY",
      description = "The replacement policy. The default is the recording's, or else frd.")
  private @Nullable String policy;

  @Option(
      names = "--mode",
      paramLabel = "MODE",
      description =
          "write-back, write-through or write-around. The default is the recording's, or else"
              + " write-back.")
  private @Nullable CacheMode mode;

  @Option(
      names = "--speed",
      paramLabel = "FACTOR",
      description =
          "1 keeps the trace's pace, and 10 is ten times as fast. The default is flat out.")
  private @Nullable Double speed;

  @Option(
      names = "--scratch",
      paramLabel = "FOLDER",
      description = "Where the sparse scratch image goes. The default is the temporary folder.")
  private @Nullable Path scratch;

  @Option(
      names = "--image",
      paramLabel = "FILE",
      converter = Backing.Converter.class,
      description =
          "Replay on this image, device or NBD URI, not a scratch image. It is only read.")
  private @Nullable Backing image;

  @Option(
      names = "--overwrite-image",
      description = "Let the trace's writes and trims DESTROY the data in --image.")
  private boolean overwriteImage;

  @Option(names = "--output", paramLabel = "FORM", description = "table (the default) or json.")
  private Output output = Output.TABLE;

  @Mixin private ReportOption report = new ReportOption();
  @Mixin private AdviceOptions adviceOptions = new AdviceOptions();
  @Mixin private TraceOptions traceOptions = new TraceOptions();

  @Override
  void run(Path file) throws IOException {
    checkOptions(file);
    Amount size = cache == null ? null : CacheSize.pages("--cache", cache, PAGE_BYTES);
    if (size != null && size.count() > 0) {
      BlockCache.builder().capacityBytes(size.count() * PAGE_BYTES);
    }
    try (TraceFile trace = traceOptions.open(file);
        StoredTrace stored = StoredTrace.read(trace)) {
      Replay.Settings settings = settings(trace, size == null ? null : bytesOf(size, stored));
      ReplayResult result;
      try (ProgressLine progress = new ProgressLine(err(), "replaying")) {
        result = Replay.run(stored, settings, progress);
      }
      Input input = Input.of(TraceOptions.shortName(trace), trace);
      ReplayOutput printer =
          new ReplayOutput(input, result, notes(trace, result), image == null, ByteSize::format);
      switch (output) {
        case TABLE -> printer.printTables(out());
        case JSON -> printer.printJson(out());
      }
      if (report.isWanted()) {
        addReport(trace, stored, printer);
      }
    }
    report.write();
  }

  private void addReport(TraceFile trace, StoredTrace stored, ReplayOutput replay)
      throws IOException {
    Amount cachePages = Amount.of(replay.result().stats().capacityPages());
    try (Study study = Study.of(stored.reader(), PAGE_BYTES, cachePages);
        Advisor advisor = adviceOptions.advisor(study, List.of(replay.result().policy()))) {
      String name = replay.input().name();
      report.add(adviceOptions.advise(name, trace, study, advisor, err()), advisor, null, replay);
    }
  }

  private void checkOptions(Path file) throws IOException {
    if (speed != null && !(speed > 0 && Double.isFinite(speed))) {
      throw new IllegalArgumentException("--speed must be above 0; leave it out to run flat out");
    }
    adviceOptions.check(report.isWanted(), "add --report FILE.html, or use analyze");
    if (overwriteImage && image == null) {
      throw new IllegalArgumentException("--overwrite-image needs --image FILE");
    }
    if (scratch != null && image != null) {
      throw new IllegalArgumentException("--image leaves no use for --scratch; give one of them");
    }
    if (policy != null) {
      Policies.validate(policy);
    }
    PathArgument.requireDecoded(image == null ? "" : image.name());
    Path imageFile = image == null ? null : image.file();
    if (imageFile != null) {
      OutputFile.refuseInputs(imageFile, List.of(file));
    }
    report.check(imageFile == null ? List.of(file) : List.of(file, imageFile));
  }

  private static long bytesOf(Amount pages, StoredTrace trace) throws IOException {
    if (pages.share() == 0) {
      return pages.count() * PAGE_BYTES;
    }
    try (PageTrace all = PageTraceBuilder.read(trace.reader(), PAGE_BYTES)) {
      return Math.max(1, pages.resolve(all.footprintPages())) * PAGE_BYTES;
    }
  }

  private Replay.Settings settings(TraceFile trace, @Nullable Long cacheBytes) throws IOException {
    RecordingHeader recorded = trace.recording();
    long defaultBytes =
        recorded == null ? DEFAULT_CACHE_BYTES : (long) recorded.capacityPages() * PAGE_BYTES;
    long capacityBytes = Objects.requireNonNullElse(cacheBytes, defaultBytes);
    Replay.Settings settings =
        new Replay.Settings(
            capacityBytes,
            Objects.requireNonNullElse(
                policy, recorded == null ? Policies.DEFAULT : recorded.policy()),
            mode != null
                ? mode
                : recorded == null
                    ? CacheMode.WRITE_BACK
                    : modeNamed(recordedMode(trace, recorded)),
            Objects.requireNonNullElse(speed, 0.0),
            Objects.requireNonNullElse(scratch, Path.of(System.getProperty("java.io.tmpdir"))),
            image,
            overwriteImage,
            disks(trace, Math.min(1, (double) capacityBytes / (double) defaultBytes)));
    try {
      settings.builder();
    } catch (IllegalArgumentException e) {
      throw new IOException(
          "this cache cannot be made here, so give another --cache or --policy: "
              + Text.printable(String.valueOf(e.getMessage())),
          e);
    }
    return settings;
  }

  /** In a smaller cache, the reserves shrink by the same share. */
  private List<DiskStep> disks(TraceFile trace, double reserveShare) throws IOException {
    List<DiskStep> steps = new ArrayList<>();
    for (DiskChange change : trace.diskChanges()) {
      steps.add(
          change instanceof DiskChange.Opened disk
              ? new DiskStep.Open(
                  disk.volume(),
                  mode != null ? mode : modeNamed(disk.mode()),
                  (long) ((double) disk.reservePages() * reserveShare))
              : new DiskStep.Close(change.volume()));
    }
    return steps;
  }

  private static List<DiskChange.Opened> openings(TraceFile trace) {
    return trace.diskChanges().stream()
        .filter(DiskChange.Opened.class::isInstance)
        .map(DiskChange.Opened.class::cast)
        .toList();
  }

  /** A pool that began its recording before it had disks could not know their mode. */
  private static String recordedMode(TraceFile trace, RecordingHeader recorded) {
    List<String> modes = openings(trace).stream().map(DiskChange.Opened::mode).distinct().toList();
    return modes.size() == 1 ? modes.get(0) : recorded.mode();
  }

  private static CacheMode modeNamed(String name) throws IOException {
    return Arrays.stream(CacheMode.values())
        .filter(each -> each.toString().equals(name))
        .findFirst()
        .orElseThrow(() -> new IOException("the recording's mode is unknown; give --mode"));
  }

  /** Says why figures that the user will compare may differ. */
  private List<String> notes(TraceFile trace, ReplayResult result) {
    List<String> notes = new ArrayList<>();
    RecordingHeader recorded = trace.recording();
    if (recorded != null) {
      boolean sameCache =
          recorded.capacityPages() == result.stats().capacityPages()
              && recorded.policy().equals(result.policy())
              && recordedMode(trace, recorded).equals(result.mode().toString());
      if (!sameCache) {
        String size = ByteSize.format((long) recorded.capacityPages() * PAGE_BYTES);
        notes.add(
            Text.printable(
                "The recorded hits are of another cache: %s, %s, %s."
                    .formatted(size, recorded.policy(), recordedMode(trace, recorded))));
      }
      if (recorded.warm()) {
        notes.add("The recording began on a warm cache; the replay and OPT begin cold.");
      }
      if (trace.droppedEvents() > 0) {
        notes.add(
            "The recorder dropped "
                + Table.count(trace.droppedEvents())
                + " events, which are not replayed.");
      }
      if (traceOptions.filters()) {
        notes.add("The recorded cache also served the requests that --ops leaves out.");
      }
      if (traceOptions.picksVolume() && openings(trace).size() > 1) {
        notes.add("The recorded cache also served the disks that --volume leaves out.");
      }
      if (notes.isEmpty() && result.recordedHits().orElse(0) != result.stats().hits()) {
        notes.add(
            "Recorded and replayed hits differ where requests overlapped, failed or read ahead.");
      }
    }
    if (result.stats().evictions() == 0) {
      notes.add(
          "The cache holds the whole trace and evicts nothing, so every policy gets the same hits"
              + " and this comparison shows nothing. Try --cache 10%.");
    }
    if (openings(trace).size() > 1 && result.simulatedHits() != result.stats().hits()) {
      notes.add(
          "The simulator knows nothing of each disk's mode and reserve, and a policy that hashes"
              + " pages sees them under other numbers there.");
    }
    if (result.stats().prefetchedPages() + result.stats().bypassedPages() > 0) {
      notes.add(
          "%s pages were prefetched and %s bypassed the cache. OPT does neither, so it can be beaten."
              .formatted(
                  Table.count(result.stats().prefetchedPages()),
                  Table.count(result.stats().bypassedPages())));
    }
    return notes;
  }
}
