package io.pagewell.internal.control;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.CacheMode;
import io.pagewell.CacheStats;
import io.pagewell.Estimate;
import io.pagewell.internal.export.Export;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Predicate;

/** The fields of {@code pagewell stats --output json}. */
public final class StatsJson {
  private StatsJson() {}

  /** The totals, and a list of the exports. */
  public static void write(CacheStats stats, List<Export> exports, JsonGenerator json)
      throws IOException {
    json.writeStringField("policy", stats.policy());
    json.writeStringField("mode", modeOf(stats, exports));
    writeCounts(stats, figure -> true, json);
    json.writeBooleanField(
        "direct_io", exports.stream().allMatch(export -> export.cache().stats().directIo()));
    json.writeBooleanField("warming_up", stats.warmingUp());
    json.writeStringField("recording", stats.recording().map(Path::toString).orElse(null));
    json.writeArrayFieldStart("advice");
    for (Estimate estimate : stats.advice()) {
      json.writeStartObject();
      json.writeStringField("policy", estimate.policy());
      json.writeNumberField("cache_pages", estimate.capacityPages());
      json.writeNumberField("hit_ratio", estimate.hitRatio());
      json.writeEndObject();
    }
    json.writeEndArray();
    json.writeArrayFieldStart("exports");
    for (Export export : exports) {
      json.writeStartObject();
      write(export, json);
      json.writeEndObject();
    }
    json.writeEndArray();
  }

  /** The fields of one export. */
  public static void write(Export export, JsonGenerator json) throws IOException {
    CacheStats stats = export.cache().stats();
    json.writeStringField("name", export.name());
    json.writeStringField("backing", export.backing());
    json.writeNumberField("size_bytes", export.cache().sizeBytes());
    json.writeBooleanField("read_only", export.cache().isReadOnly());
    json.writeStringField("mode", stats.mode().toString());
    json.writeNumberField("clients", export.clients());
    writeCounts(stats, Figure::isOfEachExport, json);
    json.writeBooleanField("direct_io", stats.directIo());
  }

  private static void writeCounts(CacheStats stats, Predicate<Figure> wanted, JsonGenerator json)
      throws IOException {
    json.writeNumberField("accesses", stats.accesses());
    json.writeNumberField("hits", stats.hits());
    json.writeNumberField("misses", stats.misses());
    json.writeNumberField("hit_ratio", stats.hitRatio());
    for (Figure figure : Figure.values()) {
      if (wanted.test(figure)) {
        json.writeNumberField(figure.key(), figure.of(stats));
      }
    }
    json.writeNumberField("stall_seconds", stats.stallNanos() / 1e9);
    json.writeNumberField("ssd_lag_seconds", stats.ssd().lag().toMillis() / 1e3);
  }

  /** The mode that all the exports have, or "mixed". */
  public static String modeOf(CacheStats totals, List<Export> exports) {
    List<CacheMode> modes =
        exports.stream().map(export -> export.cache().stats().mode()).distinct().toList();
    return modes.size() > 1 ? "mixed" : modes.stream().findAny().orElse(totals.mode()).toString();
  }
}
