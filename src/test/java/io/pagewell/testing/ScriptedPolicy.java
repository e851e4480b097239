package io.pagewell.testing;

import io.pagewell.internal.policy.Policies;
import io.pagewell.policy.PolicyProvider;
import io.pagewell.policy.ReplacementPolicy;
import java.util.Map;
import java.util.function.Consumer;

/** A user's policy, named "scripted": MRU, with a hook before each call. */
public final class ScriptedPolicy implements PolicyProvider {
  /** Is told the method's name. A test that sets it must {@link #reset} it. */
  public static volatile Consumer<String> onCall = method -> {};

  /** Added to each slot that it chooses. */
  public static volatile int slotError;

  public static void reset() {
    onCall = method -> {};
    slotError = 0;
  }

  @Override
  public String name() {
    return "scripted";
  }

  @Override
  public ReplacementPolicy create(int capacityPages, Map<String, String> parameters) {
    ReplacementPolicy mru = Policies.create("mru", capacityPages);
    return new ReplacementPolicy() {
      @Override
      public void onHit(int slot) {
        onCall.accept("onHit");
        mru.onHit(slot);
      }

      @Override
      public int onMiss(long page, int freeSlot) {
        // After the change, so that a policy which throws is left at odds with the cache.
        int slot = mru.onMiss(page, freeSlot);
        onCall.accept("onMiss");
        return slot + slotError;
      }

      @Override
      public void onRemove(int slot) {
        onCall.accept("onRemove");
        mru.onRemove(slot);
      }
    };
  }
}
