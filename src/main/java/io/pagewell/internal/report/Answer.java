package io.pagewell.internal.report;

import static io.pagewell.internal.report.Words.percent;

import io.pagewell.BlockCache;
import io.pagewell.internal.analysis.RequestMix;
import io.pagewell.internal.analysis.advice.Advice;
import io.pagewell.internal.analysis.advice.Advice.Forecast;
import io.pagewell.internal.analysis.advice.Advice.Verdict;
import io.pagewell.internal.analysis.advice.Advisor;
import io.pagewell.internal.analysis.advice.Curves;
import io.pagewell.internal.analysis.advice.Latencies;
import io.pagewell.internal.analysis.advice.Setup;
import io.pagewell.internal.analysis.advice.Traffic;
import io.pagewell.trace.Operation;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The advice in sentences and commands, which the text, the report and the JSON all share. */
record Answer(Findings found, Advice advice) {
  /** A cache that leaves more than this share of the requests waiting changes little. */
  private static final double MOST_REQUESTS = 0.9;

  /** Fewer requests than this are an excerpt, and seldom show how far apart the reuses are. */
  private static final int FEW_REQUESTS = 5000;

  /** A command, and the sentence that leads up to it. */
  record Command(Setup setup, String caption, String line) {}

  String headline() {
    String size = found.pages(advice.cachePages());
    return switch (advice.verdict()) {
      case ENOUGH, LIMITED_BY_RAM ->
          "Use a cache of %s with the %s policy.".formatted(size, advice.policy());
      case WRITES_ONLY ->
          (mix().requests(Operation.READ) > 0 ? "No cache will help the reads. " : "")
              + "To merge writes, use a cache of %s with the %s policy."
                  .formatted(size, advice.policy());
      case TOO_LARGE_FOR_RAM -> "No cache of up to %s will help this workload.".formatted(size);
      case NO_CACHE_HELPS ->
          commitsLimit()
              ? "No cache in RAM will help this workload: it waits for its commits."
              : "No cache will help this workload.";
    };
  }

  private boolean commitsLimit() {
    Forecast forecast = advice.forecast();
    return forecast != null && forecast.commitsLimit(weights());
  }

  /** The reasons for the headline, and what follows from it. */
  List<String> reasons() {
    List<String> reasons = new ArrayList<>(List.of(aboutSize()));
    if (isShort()) {
      reasons.add(
          "The trace is too short to trust this: it has only %s. Record for longer if you can."
              .formatted(counted(mix().requests(), "request")));
    }
    Curves nearby = advice.nearby();
    if (nearby != null && advice.verdict().advisesCache()) {
      reasons.add(aboutPolicies(nearby));
    }
    Forecast forecast = advice.forecast();
    if (forecast == null) {
      reasons.add(
          "The heap is too small to estimate what reaches the store; raise -Xmx in JAVA_OPTS.");
      return reasons;
    }
    reasons.add(aboutWaiting(forecast));
    reasons.add(aboutLatency(forecast));
    reasons.add(aboutCommits(forecast));
    if (!hasServablePages()) {
      reasons.add("The server's pages are 4 KiB; leave out --page-size to get a command for it.");
    }
    reasons.removeIf(String::isEmpty);
    return reasons;
  }

  private boolean isShort() {
    return mix().requests() < FEW_REQUESTS;
  }

  private RequestMix mix() {
    return found.workload().mix();
  }

  private String aboutSize() {
    String whole = found.pages(found.workload().locality().distinctPages());
    String most = percent(advice.unlimited().reads());
    String wanted = found.pages(advice.wantedPages());
    return switch (advice.verdict()) {
      case ENOUGH ->
          advice.cachePages() >= found.workload().locality().distinctPages()
              ? "It holds all %s that the trace uses, and hits %s of the pages read."
                  .formatted(whole, readHits())
              : "It hits %s of the pages read. More buys little: a cache of all %s would hit %s."
                  .formatted(readHits(), whole, most);
      case LIMITED_BY_RAM, TOO_LARGE_FOR_RAM ->
          ("That size, the limit set by --max-ram, hits %s of the pages read."
                  + " A cache of about %s would hit nearly %s.")
              .formatted(readHits(), wanted, most);
      case WRITES_ONLY -> whyReadsMiss() + " A larger cache or another policy would change little.";
      case NO_CACHE_HELPS ->
          whyReadsMiss()
              + (commitsLimit() || isShort() ? "" : " A longer trace may show more reuse.");
    };
  }

  private String whyReadsMiss() {
    long reads = found.workload().locality().reads();
    double most = advice.unlimited().reads();
    if (reads == 0) {
      return advice.verdict() == Verdict.WRITES_ONLY
          ? "The trace has no reads."
          : "The trace has no reads, and few of its writes can be merged.";
    }
    if (most >= Advisor.HELPFUL_SHARE) {
      return Advisor.helpsReads(found.workload().locality(), most)
          ? "Some pages are read again, but nearly every read also needs one that is not cached."
          : "Only %s of the accesses are reads.".formatted(percent(found.workload().ratio(reads)));
    }
    return "Even a cache of all %s that the trace uses would hit %s of the pages read."
        .formatted(
            found.pages(found.workload().locality().distinctPages()),
            most == 0 ? "none" : (most < 0.0005 ? "" : "only ") + percent(most));
  }

  /** Exact where the whole trace was rehearsed, and otherwise from the trials. */
  double readHitRatio() {
    Forecast forecast = advice.forecast();
    Curves nearby = advice.nearby();
    if (forecast != null) {
      return forecast.hits().reads();
    }
    return nearby == null ? 0 : atAdvisedSize(nearby, advice.policy());
  }

  private String readHits() {
    return percent(readHitRatio());
  }

  private static double atAdvisedSize(Curves nearby, String policy) {
    return nearby.of(policy).get(nearby.sizesPages().size() - 1).reads();
  }

  private String aboutPolicies(Curves nearby) {
    List<String> tied = advice.tied();
    int tried = nearby.byPolicy().size();
    String usual = Advisor.DEFAULT_POLICY;
    if (tied.size() == tried) {
      return "All %d policies tie at this size, so keep the default.".formatted(tried);
    }
    String lead =
        tied.size() == 1
            ? "At this size %s is the best of the %d policies tried".formatted(tied.get(0), tried)
            : "At this size %s tie as the best of the %d policies tried"
                .formatted(Words.list(tied), tried);
    return advice.policy().equals(usual)
        ? lead + (tied.size() == 1 ? ", and it is the default." : ", so keep the default.")
        : "%s; the default, %s, hits %s."
            .formatted(lead, usual, percent(atAdvisedSize(nearby, usual)));
  }

  private String aboutWaiting(Forecast forecast) {
    Traffic ram = forecast.of(Setup.RAM);
    String waiting = percent(ram.waitingShare());
    if (advice.verdict().advisesCache()) {
      return "%s of the requests would wait for the backing store, which would get %s."
          .formatted(capitalized(waiting), transfers(ram, forecast.of(Setup.NO_CACHE)));
    }
    List<String> ways = new ArrayList<>();
    if (readAheadMatters(forecast)) {
      ways.add("read-ahead");
    }
    if (mix().requests(Operation.WRITE) > 0) {
      ways.add("write-back");
    }
    if (ways.isEmpty() || ram.waitingShare() > MOST_REQUESTS || commitsLimit()) {
      return "With a cache, %s of the requests would still wait for the backing store."
          .formatted(waiting);
    }
    return ("What can help is %s, at any size and with any policy:"
            + " %s of the requests would then wait for the backing store.")
        .formatted(Words.list(ways), waiting);
  }

  static boolean readAheadMatters(Forecast forecast) {
    return forecast.of(Setup.RAM).waitingShare()
        < MOST_REQUESTS * forecast.of(Setup.RAM_WITHOUT_READ_AHEAD).waitingShare();
  }

  private static String capitalized(String text) {
    return Character.toUpperCase(text.charAt(0)) + text.substring(1);
  }

  private static String transfers(Traffic cached, Traffic none) {
    List<String> parts = new ArrayList<>();
    if (none.reads() > 0) {
      parts.add(inPlaceOf(cached.reads(), "read", none.reads()));
    }
    if (none.writes() > 0) {
      parts.add(inPlaceOf(cached.writes(), "write", none.writes()));
    }
    return Words.list(parts);
  }

  private static String inPlaceOf(long count, String noun, long before) {
    return counted(count, noun) + " in place of " + Table.count(before);
  }

  private static String counted(long count, String noun) {
    return Table.count(count) + " " + noun + (count == 1 ? "" : "s");
  }

  private String aboutLatency(Forecast forecast) {
    Latencies latencies = found.latencies();
    if (latencies == null) {
      return "";
    }
    Setup best = forecast.best(latencies);
    Setup tier = best == Setup.RAM ? Setup.SSD_WRITE_THROUGH : best;
    return ("With a store that takes %s, the mean latency would be about %s with RAM alone and %s"
            + " with a %s SSD tier, against %s with no cache.")
        .formatted(
            Words.latency((double) latencies.storeNanos()),
            Words.latency(forecast.of(Setup.RAM).meanNanos(latencies)),
            Words.latency(forecast.of(tier).meanNanos(latencies)),
            ssdMode(tier),
            Words.latency(forecast.of(Setup.NO_CACHE).meanNanos(latencies)));
  }

  /** The user's latencies, or else ones that only weigh the kinds of waiting. */
  Latencies weights() {
    return Objects.requireNonNullElse(found.latencies(), Latencies.NETWORK_DISK);
  }

  private String aboutCommits(Forecast forecast) {
    if (mix().commits() == 0) {
      return mix().requests(Operation.WRITE) == 0
          ? ""
          : "The trace records no flushes. If the program commits, it will wait more than this.";
    }
    String share = percent(forecast.commitShare(weights()));
    if (forecast.commitsLimit(weights())) {
      return ("Commits limit this workload: flushes and durable writes are %s of the waiting,"
              + " and no RAM cache shortens them.")
          .formatted(share);
    }
    return forecast.stillWaits(weights())
        ? "Commits do not limit this workload: flushes and durable writes are %s of the waiting."
            .formatted(share)
        : "Commits do not limit this workload: hardly any waiting is left.";
  }

  private boolean hasServablePages() {
    return found.workload().pageSizeBytes() == BlockCache.PAGE_BYTES;
  }

  /** The command for the advised cache, and one with an SSD tier if that is clearly better. */
  List<Command> commands() {
    List<Command> commands = new ArrayList<>();
    if (!hasServablePages()) {
      return commands;
    }
    String serve = "pagewell serve disk.img --socket /tmp/disk.sock";
    if (advice.verdict() != Verdict.NO_CACHE_HELPS) {
      serve += " --cache " + flag(advice.cachePages()) + " --policy " + advice.policy();
    }
    if (advice.verdict().advisesCache()) {
      String caption =
          mix().volumes() > 1
              ? ("The %s volumes share that cache. To serve several, replace disk.img with an"
                      + " --export NAME=IMAGE for each:")
                  .formatted(Table.count(mix().volumes()))
              : "To serve a disk that way:";
      commands.add(new Command(Setup.RAM, caption, serve));
    }
    Command tier = tierCommand(serve);
    if (tier != null) {
      commands.add(tier);
    }
    return commands;
  }

  private @Nullable Command tierCommand(String serve) {
    Forecast forecast = advice.forecast();
    Setup best = forecast == null ? Setup.RAM : forecast.best(weights());
    if (forecast == null || best == Setup.RAM) {
      return null;
    }
    String waiting = percent(forecast.of(best).waitingShare());
    String caption =
        best == Setup.SSD_WRITE_BACK
            ? "An SSD tier that takes the commits leaves %s of the requests waiting for the"
                + " store. The SSD then holds the only copy of recent writes:"
            : "An SSD tier leaves %s of the requests waiting for the store:";
    String flags =
        " --ssd /ssd/disk.tier --ssd-size %s --ssd-mode %s"
            .formatted(flag(forecast.ssdPages()), ssdMode(best));
    return new Command(best, caption.formatted(waiting), serve + flags);
  }

  static String ssdMode(Setup setup) {
    return setup == Setup.SSD_WRITE_BACK ? "write-back" : "write-through";
  }

  /** A size in the largest unit that keeps it exact. */
  private static String flag(long pages) {
    long kibibytes = pages * (BlockCache.PAGE_BYTES / 1024);
    int power = Math.min(3, Long.numberOfTrailingZeros(kibibytes) / 10);
    return (kibibytes >> (10 * power)) + "KMGT".substring(power, power + 1);
  }
}
