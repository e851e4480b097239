package io.pagewell.internal.policy;

import io.pagewell.policy.ReplacementPolicy;
import java.util.List;
import java.util.Map;

/**
 * A policy as users see it, and the way to make one.
 *
 * @param paper where it was published, or empty
 */
public record PolicyInfo(
    String name,
    String description,
    String paper,
    List<Parameter> parameters,
    Factory factory,
    Sizer sizer) {

  /** Makes a policy from a value, as typed, for each of its parameters. */
  @FunctionalInterface
  public interface Factory {
    ReplacementPolicy create(int capacityPages, Map<String, String> values);
  }

  /** Works out the heap of the policy that a {@link Factory} would make from the same values. */
  @FunctionalInterface
  public interface Sizer {
    HeapNeed heapNeed(int capacityPages, Map<String, String> values);
  }

  /**
   * A setting of a policy.
   *
   * @param range the valid values in words, or empty if only the policy knows them
   */
  public record Parameter(String name, String defaultValue, String range, String description) {}
}
