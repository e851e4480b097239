package io.pagewell.internal.cli;

import io.pagewell.analysis.Simulator;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.policy.PolicyInfo;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The options that say what {@code simulate} runs. */
final class SimulationOptions {
  private static final Pattern COUNT = Pattern.compile("\\d{1,18}");

  @Option(
      names = "--policy",
      split = ",",
      paramLabel = "POLICY",
      description =
          "Policies as name or name:key=value, opt, or all (see 'pagewell policies')."
              + " Default: lru,arc,lirs,s3fifo,frd,opt.")
  private List<String> policies = new ArrayList<>();

  @Option(
      names = "--cache",
      split = ",",
      paramLabel = "SIZE",
      description =
          "Cache sizes, as 64M or as 10%% of the trace's footprint."
              + " Default: seven powers of two, up to half the footprint.")
  private List<String> cacheSizes = new ArrayList<>();

  @Option(
      names = "--pages",
      split = ",",
      paramLabel = "COUNT",
      description = "Cache sizes in pages, or as 10%% of the footprint.")
  private List<String> pageCounts = new ArrayList<>();

  @Option(
      names = "--page-size",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "A power of two from 512. Default: 4K.")
  private long pageSizeBytes = 4096;

  @Option(
      names = "--warmup",
      paramLabel = "COUNT",
      description = "Do not count the first accesses: a number, or 10%% of them.")
  private String warmup = "0";

  @Option(
      names = "--first-level",
      paramLabel = "POLICY:SIZE",
      description = "Feed the policies only the misses of a client's cache: lru:64M or lru:5%%.")
  private @Nullable String firstLevel;

  @Option(
      names = "--ways",
      paramLabel = "N",
      description = "Make each cache set-associative, with N pages in a set.")
  private int ways = Integer.MAX_VALUE;

  @Option(
      names = "--threads",
      paramLabel = "N",
      description = "Simulations at once. Default: one for each core.")
  private int threads = Runtime.getRuntime().availableProcessors();

  Simulator simulator() {
    PageTraceBuilder.checkPageSize(pageSizeBytes);
    Simulator.Builder builder =
        Simulator.builder().pageSizeBytes((int) pageSizeBytes).ways(ways).threads(threads);
    if (!policies.isEmpty()) {
      builder.policies(policies.stream().flatMap(SimulationOptions::expand).toArray(String[]::new));
    }
    for (String size : cacheSizes) {
      CacheSize.share(size)
          .ifPresentOrElse(builder::cacheShares, () -> builder.cachePages(pagesIn(size)));
    }
    for (String size : pageCounts) {
      CacheSize.share(size)
          .ifPresentOrElse(builder::cacheShares, () -> builder.cachePages(pages(size)));
    }
    CacheSize.share(warmup)
        .ifPresentOrElse(
            builder::warmupShare, () -> builder.warmupAccesses(count("--warmup", warmup)));
    if (firstLevel != null) {
      setFirstLevel(builder, firstLevel);
    }
    return builder.build();
  }

  private static Stream<String> expand(String spec) {
    return spec.strip().equalsIgnoreCase("all")
        ? Stream.concat(Policies.all().stream().map(PolicyInfo::name), Stream.of(Policies.OPT))
        : Stream.of(spec.strip());
  }

  private void setFirstLevel(Simulator.Builder builder, String text) {
    int colon = text.lastIndexOf(':');
    String size = text.substring(colon + 1);
    if (colon < 0 || size.contains("=")) {
      throw new IllegalArgumentException(
          "--first-level needs a policy and a size, as in lru:64M, not '" + text + "'");
    }
    String policy = text.substring(0, colon);
    CacheSize.share(size)
        .ifPresentOrElse(
            share -> builder.firstLevelShare(policy, share),
            () -> builder.firstLevelPages(policy, pagesIn(size)));
  }

  private int pagesIn(String size) {
    long bytes;
    try {
      bytes = ByteSize.parse(size);
    } catch (TypeConversionException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
    if (bytes < pageSizeBytes) {
      throw new IllegalArgumentException(
          String.format(
              "a cache of %s is less than one page of %s; add a unit, as in 64M, or use --pages",
              ByteSize.format(bytes), ByteSize.format(pageSizeBytes)));
    }
    Policies.checkCapacity(bytes / pageSizeBytes);
    return (int) (bytes / pageSizeBytes);
  }

  private static int pages(String text) {
    long count = count("--pages", text);
    Policies.checkCapacity(count);
    return (int) count;
  }

  private static long count(String option, String text) {
    if (!COUNT.matcher(text.strip()).matches()) {
      throw new IllegalArgumentException(
          option + " cannot be '" + text + "'; use a whole number, or a share such as 10%");
    }
    return Long.parseLong(text.strip());
  }
}
