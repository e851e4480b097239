package io.pagewell.internal.policy.structure;

import java.util.Map;

/** A policy that counts its hits by the part of the cache that they fell in. */
public interface SplitsHits {
  /** The hits so far, by the name of the part, always in the same order. */
  Map<String, Long> hitsByPart();
}
