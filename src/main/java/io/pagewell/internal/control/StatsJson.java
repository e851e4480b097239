package io.pagewell.internal.control;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.CacheStats;
import io.pagewell.Estimate;
import java.io.IOException;
import java.nio.file.Path;

/** The fields of {@code pagewell stats --output json}. */
public final class StatsJson {
  private StatsJson() {}

  public static void write(CacheStats stats, JsonGenerator json) throws IOException {
    json.writeStringField("policy", stats.policy());
    json.writeStringField("mode", stats.mode().toString());
    json.writeNumberField("accesses", stats.accesses());
    json.writeNumberField("hits", stats.hits());
    json.writeNumberField("misses", stats.misses());
    json.writeNumberField("hit_ratio", stats.hitRatio());
    for (Figure figure : Figure.values()) {
      json.writeNumberField(figure.key(), figure.of(stats));
    }
    json.writeNumberField("stall_seconds", stats.stallNanos() / 1e9);
    json.writeBooleanField("direct_io", stats.directIo());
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
  }
}
