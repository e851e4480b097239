package io.pagewell.internal.cli;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.internal.report.Json;
import io.pagewell.internal.ssd.Backlog;
import io.pagewell.internal.ssd.Inspection;
import io.pagewell.internal.ssd.Tiers;
import io.pagewell.internal.trace.io.SameFile;
import java.io.IOException;
import java.io.PrintWriter;
import java.net.URI;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code pagewell ssd}. */
@Command(
    name = "ssd",
    description = "Inspect, drain or empty an SSD tier that is not being served.",
    synopsisSubcommandLabel = "COMMAND",
    footer = {"", "Example:", "  pagewell ssd inspect /ssd/disk.tier"})
@SuppressWarnings("NullAway.Init") // picocli fills the fields.
final class SsdCommand {
  private static final String EXAMPLE = "%nExample:%n  pagewell ssd ";
  private static final String TIER_HELP = "The file or device that was given to serve --ssd.";

  enum Output {
    TABLE,
    JSON
  }

  @Spec private CommandSpec spec;

  @Command(
      name = "inspect",
      description = "Show a tier's store, its fill and its dirty data. It changes nothing.",
      footer = EXAMPLE + "inspect /ssd/disk.tier")
  void inspect(
      @Parameters(paramLabel = "TIER", description = TIER_HELP) Path tier,
      @Option(
              names = "--output",
              paramLabel = "FORM",
              defaultValue = "table",
              description = "table (the default), or json, which lists the dirty ranges too.")
          Output output)
      throws IOException {
    Inspection found = Tiers.inspect(tier);
    if (output == Output.JSON) {
      Json.print(spec.commandLine().getOut(), json -> write(found, json));
      return;
    }
    say("tier       %s, format version %d", ByteSize.format(found.sizeBytes()), found.version());
    if (found.storeBytes() == 0 && found.store().isEmpty()) {
      say("store      none; the tier is empty");
      return;
    }
    String store = found.store().isEmpty() ? "a program's own device" : found.store();
    say("store      %s, %s", store, ByteSize.format(found.storeBytes()));
    say("mode       %s, %s", found.mode(), found.closed() ? "closed" : "left by a crash");
    say("used       %s", ByteSize.format(found.usedBytes()));
    say("dirty      %s", describeDirtyData(found));
  }

  private static String describeDirtyData(Inspection found) {
    if (!found.mayBeDirty()) {
      return "nothing; the store can be used without the tier";
    }
    Instant since = Instant.ofEpochMilli(found.dirtySinceMillis()).truncatedTo(ChronoUnit.SECONDS);
    int ranges = found.dirty().spans().size();
    return ByteSize.format(found.dirty().bytes())
        + (" in " + ranges + (ranges == 1 ? " range" : " ranges"))
        + (found.dirtySinceMillis() == 0 ? "" : ", since " + since)
        + (found.damaged()
            ? "; some dirty data is damaged or missing, so draining needs --accept-loss"
            : "; drain it before the store is used without it");
  }

  private static void write(Inspection found, JsonGenerator json) throws IOException {
    json.writeNumberField("version", found.version());
    json.writeNumberField("size_bytes", found.sizeBytes());
    json.writeStringField("store", found.store());
    json.writeNumberField("store_bytes", found.storeBytes());
    json.writeStringField("mode", found.mode().toString());
    json.writeBooleanField("closed", found.closed());
    json.writeBooleanField("damaged", found.damaged());
    json.writeNumberField("used_bytes", found.usedBytes());
    json.writeNumberField("dirty_bytes", found.dirty().bytes());
    json.writeArrayFieldStart("dirty_ranges");
    for (Backlog.Span span : found.dirty().spans()) {
      json.writeStartObject();
      json.writeNumberField("offset", span.offsetBytes());
      json.writeNumberField("length", span.lengthBytes());
      json.writeEndObject();
    }
    json.writeEndArray();
  }

  @Command(
      name = "drain",
      description = "Write a tier's dirty data to its store, which can then be used without it.",
      footer = EXAMPLE + "drain /ssd/disk.tier")
  void drain(
      @Parameters(paramLabel = "TIER", description = TIER_HELP) Path tier,
      @Parameters(
              paramLabel = "BACKING",
              arity = "0..1",
              converter = Backing.Converter.class,
              description = "The store (default: the one that the tier names).")
          @Nullable Backing given,
      @Option(
              names = "--force",
              description = "Go on though the store has another name, or seems to have changed.")
          boolean force,
      @Option(names = "--accept-loss", description = "Go on without dirty data that is damaged.")
          boolean acceptLoss)
      throws IOException {
    Inspection found = Tiers.inspect(tier);
    if (!found.mayBeDirty()) {
      say("%s holds no dirty data", tier);
      return;
    } else if (given == null && found.store().isEmpty()) {
      throw new IOException(
          tier + " belongs to a program's own device; have that program drain it");
    }
    Backing backing = given == null ? new Backing(found.store()) : given;
    Path file = backing.file();
    if (file != null && SameFile.areOneFile(file, tier)) {
      throw new IllegalArgumentException(tier + " is the tier itself; name its store");
    }
    Tiers.Drained drained =
        file == null
            ? Tiers.drain(tier, URI.create(backing.name()), force, acceptLoss)
            : Tiers.drain(tier, file, force, acceptLoss);
    long bytes = found.dirty().bytes() - drained.lost().bytes();
    say("drained %s to %s", ByteSize.format(bytes), backing);
    if (drained.lost().bytes() > 0) {
      say("lost: %s", drained.lost());
    }
    if (drained.lostRecords()) {
      say("lost: writes whose place on the disk is unknown; check the file system on it");
    }
  }

  @Command(
      name = "discard",
      description = "Empty a tier, which can then be used with any store.",
      footer = EXAMPLE + "discard /ssd/disk.tier")
  void discard(
      @Parameters(paramLabel = "TIER", description = TIER_HELP) Path tier,
      @Option(
              names = "--lose-dirty-data",
              description = "Go on though the tier holds the only copy of some data.")
          boolean loseDirtyData)
      throws IOException {
    long lostBytes = Tiers.discard(tier, loseDirtyData);
    String loss = "; " + ByteSize.format(lostBytes) + " of dirty data is lost";
    say("emptied %s%s", tier, lostBytes > 0 ? loss : "");
  }

  @SuppressWarnings("AnnotateFormatMethod") // That annotation would be a dependency.
  private void say(String format, Object... values) {
    PrintWriter out = spec.commandLine().getOut();
    out.println(String.format(Locale.ROOT, format, values));
    out.flush();
  }
}
