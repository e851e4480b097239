package io.pagewell.internal.cli;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CachePool;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.trace.io.SameFile;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of {@code serve} for the cache that all exports share. */
@SuppressWarnings("NullAway.Init") // picocli fills the fields.
final class PoolOptions {
  @Option(
      names = "--cache",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      defaultValue = "256M",
      description = "Memory for pages (default: ${DEFAULT-VALUE}).")
  private long cacheBytes;

  @Option(
      names = "--policy",
      paramLabel = "NAME",
      defaultValue = Policies.DEFAULT,
      description = "The replacement policy (default: ${DEFAULT-VALUE}).")
  private String policy;

  @Option(
      names = "--record",
      paramLabel = "FILE",
      description = "Record every request, without its data, for replay.")
  private @Nullable Path recording;

  @Option(
      names = "--state",
      paramLabel = "FILE",
      description = "Save which pages are cached here, and load them again at the next start.")
  private @Nullable Path state;

  @Option(names = "--no-advice", description = "Do not estimate other sizes and policies.")
  private boolean noAdvice;

  /** The recording is left to {@link #startRecording}. */
  CachePool open() throws IOException {
    CacheBuilder builder = BlockCache.builder().capacityBytes(cacheBytes).policy(policy);
    if (state != null) {
      builder.stateFile(state);
    }
    return builder.advice(!noAdvice).openPool();
  }

  /** For when the exports are open, so that a start which fails replaces no older recording. */
  void startRecording(CachePool pool) throws IOException {
    if (recording != null) {
      pool.startRecording(recording);
    }
  }

  /** Refuses an export whose image the cache would write something else to. */
  void check(ExportPlan plan) throws IOException {
    Path image = plan.backing.file();
    if (image != null && recording != null && SameFile.areOneFile(recording, image)) {
      throw new IllegalArgumentException("--record names the image itself; choose another file");
    }
    if (image != null && state != null && SameFile.areOneFile(state, image)) {
      throw new IllegalArgumentException(state + " is the image; keep the state in another file");
    }
  }

  @Nullable Path recording() {
    return recording;
  }
}
