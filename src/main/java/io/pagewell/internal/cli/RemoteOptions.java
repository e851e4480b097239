package io.pagewell.internal.cli;

import io.pagewell.CacheBuilder;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** How a remote disk is used. Where it is, and its certificates, are in its URI. */
final class RemoteOptions {
  static final String TIMEOUT = "--remote-timeout";

  @Option(
      names = TIMEOUT,
      paramLabel = "SECONDS",
      description = "How long to wait for a remote disk's answer, or its return (default: 30).")
  private @Nullable Double timeoutSeconds;

  void applyTo(CacheBuilder builder, Backing backing) {
    if (timeoutSeconds == null) {
      return;
    }
    if (backing.file() != null) {
      throw new IllegalArgumentException("--remote-timeout is for an NBD URI; leave it out");
    }
    builder.remoteTimeout(Duration.ofMillis(Math.round(timeoutSeconds * 1000)));
  }
}
