package io.pagewell.policy;

import java.util.Map;

/**
 * Makes a policy of your own available by name, wherever a built-in one is. Name the class in
 * {@code META-INF/services/io.pagewell.policy.PolicyProvider}, for {@link java.util.ServiceLoader}.
 * It may be called from several threads at once.
 */
public interface PolicyProvider {
  /** Letters, digits and hyphens. A built-in policy of the same name takes precedence. */
  String name();

  /** One line for {@code pagewell policies}. */
  default String description() {
    return "";
  }

  /** The parameters that may follow the name as {@code :key=value}, each with its default. */
  default Map<String, String> defaults() {
    return Map.of();
  }

  /**
   * Makes a policy for an empty cache. To check the parameters early, Pagewell may also ask for a
   * policy that it never uses.
   *
   * @param capacityPages at least 1
   * @param parameters a value for each key of {@link #defaults}
   * @throws IllegalArgumentException if a value is not valid
   */
  ReplacementPolicy create(int capacityPages, Map<String, String> parameters);
}
