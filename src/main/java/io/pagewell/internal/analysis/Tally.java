package io.pagewell.internal.analysis;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * What a simulated cache has counted, in pages.
 *
 * @param dirtyEvictions evictions of pages that were written since they were admitted
 * @param hitsByPart empty for most policies
 */
public record Tally(
    long reads,
    long writes,
    long readHits,
    long writeHits,
    long evictions,
    long dirtyEvictions,
    Map<String, Long> hitsByPart) {

  public long accesses() {
    return reads + writes;
  }

  public long hits() {
    return readHits + writeHits;
  }

  /** What was counted after an earlier tally of the same cache. */
  public Tally since(Tally earlier) {
    Map<String, Long> parts = new LinkedHashMap<>(hitsByPart);
    parts.replaceAll((part, hits) -> hits - earlier.hitsByPart.getOrDefault(part, 0L));
    return new Tally(
        reads - earlier.reads,
        writes - earlier.writes,
        readHits - earlier.readHits,
        writeHits - earlier.writeHits,
        evictions - earlier.evictions,
        dirtyEvictions - earlier.dirtyEvictions,
        Collections.unmodifiableMap(parts));
  }
}
