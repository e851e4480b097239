package io.pagewell.internal.policy.structure;

/**
 * A policy that can fetch what a batch of hits will touch into the processor's cache. In a large
 * cache each hit would otherwise wait for memory several times, one after the other.
 */
public interface PreparesHits {
  /** Changes nothing. The caller keeps the result, which means nothing, so that the reads stay. */
  int prepareHits(int[] slots, int count);
}
