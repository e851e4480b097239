package io.pagewell.internal.policy;

import io.pagewell.policy.PolicyProvider;
import io.pagewell.policy.ReplacementPolicy;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.ServiceConfigurationError;
import java.util.ServiceLoader;
import java.util.TreeMap;
import java.util.function.IntFunction;
import java.util.stream.Collectors;

/** Makes policies from specifications: {@code name} or {@code name:key=value:key=value}. */
public final class Policies {
  public static final String DEFAULT = "frd";

  /** Belady's MIN, which only the simulator can run. */
  public static final String OPT = "opt";

  public static final int MAX_CAPACITY_PAGES = 1 << 28;

  private static final Map<String, String> OTHER_NAMES = Map.of("lfru", "lrfu");
  private static final int TRIAL_CAPACITY_PAGES = 1024;

  private record Parsed(PolicyInfo policy, Map<String, String> values) {}

  private Policies() {}

  /**
   * Makes a policy for an empty cache.
   *
   * @throws IllegalArgumentException with one line for the user, if either argument is not valid
   */
  public static ReplacementPolicy create(String spec, int capacityPages) {
    return factory(spec).apply(capacityPages);
  }

  /** Throws what {@link #create} would. */
  public static void validate(String spec) {
    create(spec, TRIAL_CAPACITY_PAGES);
  }

  /** Looks the policy up once, for callers that make many. The function takes the capacity. */
  public static IntFunction<ReplacementPolicy> factory(String spec) {
    Parsed parsed = parse(spec);
    PolicyInfo policy = parsed.policy();
    return capacityPages -> {
      checkCapacity(capacityPages);
      try {
        return policy.factory().create(capacityPages, parsed.values());
      } catch (IllegalArgumentException e) {
        throw new IllegalArgumentException("policy " + policy.name() + ": " + e.getMessage(), e);
      }
    };
  }

  /** The heap that a policy needs. The function takes the capacity. */
  public static IntFunction<HeapNeed> heapNeed(String spec) {
    Parsed parsed = parse(spec);
    return capacityPages -> parsed.policy().sizer().heapNeed(capacityPages, parsed.values());
  }

  private static Parsed parse(String spec) {
    List<String> parts = List.of(spec.split(":", -1));
    PolicyInfo policy = find(parts.get(0).strip());
    return new Parsed(policy, values(policy, parts.subList(1, parts.size())));
  }

  public static void checkCapacity(long capacityPages) {
    if (capacityPages < 1 || capacityPages > MAX_CAPACITY_PAGES) {
      throw new IllegalArgumentException(
          "a cache of " + capacityPages + " pages is out of range; use 1 to " + MAX_CAPACITY_PAGES);
    }
  }

  public static boolean isOpt(String spec) {
    return spec.strip().equalsIgnoreCase(OPT);
  }

  /** The names of the built-in policies, without OPT. */
  public static List<String> builtInNames() {
    return BuiltIns.ALL.stream().map(PolicyInfo::name).toList();
  }

  /** The built-in policies, then those on the class path, without OPT. */
  public static List<PolicyInfo> all() {
    Map<String, PolicyInfo> byName = new LinkedHashMap<>();
    BuiltIns.ALL.forEach(policy -> byName.put(policy.name(), policy));
    try {
      for (PolicyProvider provider : ServiceLoader.load(PolicyProvider.class)) {
        byName.putIfAbsent(provider.name().toLowerCase(Locale.ROOT), describe(provider));
      }
    } catch (ServiceConfigurationError | LinkageError e) {
      throw new IllegalArgumentException(
          "a policy on the class path cannot be loaded (" + e.getMessage() + "); mend or remove it",
          e);
    }
    return List.copyOf(byName.values());
  }

  private static PolicyInfo describe(PolicyProvider provider) {
    List<PolicyInfo.Parameter> parameters = new ArrayList<>();
    new TreeMap<>(provider.defaults())
        .forEach((key, value) -> parameters.add(new PolicyInfo.Parameter(key, value, "", "")));
    return new PolicyInfo(
        provider.name(),
        provider.description(),
        "",
        parameters,
        provider::create,
        (capacity, values) -> HeapNeed.ofUnknown(capacity));
  }

  private static PolicyInfo find(String typed) {
    if (isOpt(typed)) {
      throw new IllegalArgumentException(
          "opt needs to see the future, which a live cache cannot; it runs only in"
              + " 'pagewell simulate', and has no parameters");
    }
    String name = OTHER_NAMES.getOrDefault(typed.toLowerCase(Locale.ROOT), typed);
    // A built-in policy does not wait for a search of the class path, nor fail with it.
    return named(BuiltIns.ALL, name)
        .or(() -> named(all(), name))
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    "unknown policy '"
                        + typed
                        + "'; use one of "
                        + all().stream().map(PolicyInfo::name).collect(Collectors.joining(", "))
                        + ", or opt in a simulation"));
  }

  private static Optional<PolicyInfo> named(List<PolicyInfo> policies, String name) {
    return policies.stream().filter(policy -> policy.name().equalsIgnoreCase(name)).findFirst();
  }

  private static Map<String, String> values(PolicyInfo policy, List<String> assignments) {
    Map<String, String> values = new LinkedHashMap<>();
    for (String assignment : assignments) {
      String[] sides = assignment.split("=", 2);
      PolicyInfo.Parameter parameter = parameter(policy, sides[0].strip());
      if (sides.length < 2 || values.put(parameter.name(), sides[1].strip()) != null) {
        throw new IllegalArgumentException(
            String.format(
                "policy %1$s: %2$s needs exactly one value, as in %1$s:%2$s=%3$s",
                policy.name(), parameter.name(), parameter.defaultValue()));
      }
    }
    policy.parameters().forEach(each -> values.putIfAbsent(each.name(), each.defaultValue()));
    return Collections.unmodifiableMap(values);
  }

  private static PolicyInfo.Parameter parameter(PolicyInfo policy, String key) {
    for (PolicyInfo.Parameter parameter : policy.parameters()) {
      if (parameter.name().equalsIgnoreCase(key)) {
        return parameter;
      }
    }
    List<String> keys = policy.parameters().stream().map(PolicyInfo.Parameter::name).toList();
    String remedy = keys.isEmpty() ? "it takes none" : "use " + String.join(", ", keys);
    throw new IllegalArgumentException(
        "policy " + policy.name() + " has no parameter '" + key + "'; " + remedy);
  }
}
