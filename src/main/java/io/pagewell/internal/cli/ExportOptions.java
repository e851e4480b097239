package io.pagewell.internal.cli;

import io.pagewell.CacheBuilder;
import io.pagewell.CacheMode;
import io.pagewell.internal.export.FrontEnd;
import io.pagewell.internal.vhost.VhostServer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * The options that each export has for itself. Whatever is declared here can be given to {@code
 * serve} for all exports, to {@code serve --set} for one, and to {@code control attach}; {@link
 * ExportSettings} sees to that.
 */
@SuppressWarnings("NullAway.Init") // picocli fills the fields.
final class ExportOptions {
  static final String CREATE = "--create";
  static final String MODE = "--mode";

  private enum ReadAhead {
    OFF,
    AUTO
  }

  @Option(
      names = MODE,
      paramLabel = "MODE",
      description = "write-back (the default), write-through or write-around.")
  private CacheMode mode = CacheMode.WRITE_BACK;

  @Option(names = "--read-only", description = "Refuse all changes.")
  private boolean readOnly;

  @Option(
      names = "--reserve",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "Keep this much of the cache for the export, whatever the others read.")
  private long reserveBytes;

  @Option(
      names = CREATE,
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "Make BACKING a new, sparse image of this size. It must not exist.")
  private @Nullable Long createBytes;

  @Option(names = "--buffered", description = "Go through the kernel's cache, not around it.")
  private boolean buffered;

  @Option(
      names = "--read-ahead",
      paramLabel = "off|auto",
      description = "Load ahead of sequential reads (default: auto).")
  private ReadAhead readAhead = ReadAhead.AUTO;

  @Option(
      names = "--sequential-cutoff",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "Stop caching a sequential read once it is this long.")
  private long cutoffBytes;

  @Option(
      names = "--vhost-user",
      paramLabel = "PATH",
      description = "Serve a virtual machine over vhost-user-blk, on this Unix socket.")
  private @Nullable Path vhostSocket;

  @Mixin private RemoteOptions remote;
  @Mixin private SsdOptions ssd;

  /**
   * Sets up the cache of one export.
   *
   * @param own the options that were given for this export alone. One of those that cannot apply is
   *     a mistake, while one that was given for all exports may be meant for the others.
   */
  void applyTo(CacheBuilder builder, Backing backing, Set<String> own) {
    if (createBytes != null && backing.file() == null) {
      throw new IllegalArgumentException(
          "--create makes a local image; leave it out, or give a path");
    }
    builder.mode(mode).readOnly(readOnly).directIo(!buffered).reserveBytes(reserveBytes);
    builder.readAhead(readAhead == ReadAhead.AUTO).sequentialCutoffBytes(cutoffBytes);
    if (backing.file() == null || own.contains(RemoteOptions.TIMEOUT)) {
      remote.applyTo(builder, backing);
    }
    ssd.applyTo(builder, own);
  }

  @Nullable Path ssdPath() {
    return ssd.path();
  }

  /** The path of a socket that serves this export alone, so that NBD is not needed. */
  @Nullable Path ownSocket() {
    return vhostSocket;
  }

  /** Binds the sockets that serve this export alone. */
  List<FrontEnd> bindFrontEnds() throws IOException {
    return vhostSocket == null ? List.of() : List.of(VhostServer.bind(vhostSocket));
  }

  @Nullable Long createBytes() {
    return createBytes;
  }

  boolean isBuffered() {
    return buffered;
  }
}
