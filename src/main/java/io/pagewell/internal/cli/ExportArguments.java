package io.pagewell.internal.cli;

import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Exports;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The arguments of {@code serve} that say which exports it starts with. */
final class ExportArguments {
  @Parameters(
      paramLabel = "BACKING",
      arity = "0..1",
      converter = Backing.Converter.class,
      description =
          "A raw disk image, a block device, or the NBD URI of a remote disk. It is the export"
              + " without a name.")
  private @Nullable Backing unnamed;

  @Option(
      names = "--export",
      paramLabel = "NAME=BACKING",
      converter = NamedBacking.Converter.class,
      description = "Export a disk under a name. Repeat it for more; all share the cache.")
  private List<NamedBacking> named = new ArrayList<>();

  @Option(
      names = "--set",
      paramLabel = "NAME:OPTION[=VALUE]",
      description =
          "Give an option to one export alone. Without this, --mode, --read-only, --reserve and"
              + " the like are for all exports.")
  private List<String> assignments = new ArrayList<>();

  /**
   * Checks the arguments against each other, before anything is opened.
   *
   * @param plain the options that were given without {@code --set}
   */
  List<ExportPlan> plans(ExportSettings plain) throws IOException {
    List<NamedBacking> disks = new ArrayList<>(named);
    if (unnamed != null) {
      disks.add(0, new NamedBacking("", unnamed));
    }
    if (disks.isEmpty()) {
      throw new IllegalArgumentException(
          "say what to serve, with BACKING or --export NAME=BACKING");
    }
    Map<String, ExportSettings> own = ownSettings(disks, plain);
    List<ExportPlan> plans = new ArrayList<>();
    Map<String, Set<Object>> stores = new HashMap<>();
    for (NamedBacking disk : disks) {
      ExportSettings settings = own.getOrDefault(disk.name(), ExportSettings.NONE);
      ExportPlan plan = new ExportPlan(disk.name(), disk.backing(), settings, plain.withoutPaths());
      Set<Object> store = plan.store();
      Exports.checkIsNew(plan.name, store, stores);
      stores.put(plan.name, store);
      plans.add(plan);
    }
    SsdOptions.checkTiersAreNoImages(plans);
    return plans;
  }

  private Map<String, ExportSettings> ownSettings(List<NamedBacking> disks, ExportSettings plain) {
    Map<String, ExportSettings> own = new HashMap<>();
    disks.forEach(disk -> own.put(disk.name(), ExportSettings.NONE));
    if (disks.size() == 1) {
      own.put(disks.get(0).name(), plain);
    } else if (own.containsKey("")) {
      own.put("", plain.paths());
    } else if (!plain.paths().names().isEmpty()) {
      String setting = plain.paths().arguments().get(0);
      throw new IllegalArgumentException(
          (setting.split("=", 2)[0] + " can belong to one export only; say which, as in --set ")
              + (disks.get(0).name() + ":" + setting.substring(2)));
    }
    assignments.forEach(assignment -> assign(assignment, own));
    return own;
  }

  private static void assign(String assignment, Map<String, ExportSettings> own) {
    // A name may hold a colon, and a value too, but no name holds an equals sign.
    int colon = assignment.split("=", 2)[0].lastIndexOf(':');
    if (colon < 0) {
      throw new IllegalArgumentException(
          "--set " + assignment + " names no export; write it like vm1:mode=write-through");
    }
    String name = assignment.substring(0, colon);
    ExportSettings settings = own.get(name);
    if (settings == null) {
      throw new IllegalArgumentException(
          ("--set " + assignment + " is for " + Export.describe(name))
              + ", which is not there; use a name that --export gives");
    }
    own.put(name, settings.with(assignment.substring(colon + 1).replaceFirst("^-*", "--")));
  }
}
