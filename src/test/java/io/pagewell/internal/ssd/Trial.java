package io.pagewell.internal.ssd;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * One tier and its store through many lives. Each life opens the tier, reads every page, and makes
 * random requests. It ends at a random step, which may lie in the opening or the close: the process
 * is killed, either disk or both lose power, or the SSD is lost.
 */
final class Trial {
  /** How often each thing happened, so that a test can tell that it did. */
  static final class Tally {
    final Map<String, Long> counts = new TreeMap<>();

    void add(String what, long count) {
      counts.merge(what, count, Long::sum);
    }

    long get(String what) {
      return counts.getOrDefault(what, 0L);
    }
  }

  private final Rig rig;
  private final SimulatedHost host;
  private final SplittableRandom random;
  private final History history;
  private final Tally tally;
  private final int pages;

  /** The mode whose promises are checked, if it is not to change. */
  private final Mode fixedMode;

  private final Consumer<Rig> sabotage;

  /** The mode in which the last requests were made. */
  private Mode promised;

  private String phase;

  Trial(long seed, Mode fixedMode, Consumer<Rig> sabotage, Tally tally) {
    this.fixedMode = fixedMode;
    this.sabotage = sabotage;
    this.tally = tally;
    host = new SimulatedHost(seed);
    random = host.random;
    pages = 6 + random.nextInt(26);
    promised = fixedMode == null ? anyMode() : fixedMode;
    Geometry geometry = new Geometry(4 + random.nextInt(6), 4 + random.nextInt(5));
    rig = new Rig(host, promised, geometry, pages);
    history = new History(pages);
    rig.store.keepsUnsynced = random.nextBoolean();
    rig.store.takesDurableWrites = random.nextBoolean();
    rig.store.trimsNothing = random.nextBoolean();
    // These checks would hide a stale copy, and their syncs a missing one. So most trials lack
    // them.
    if (host.chance(0.3)) {
      rig.giveStoreChangeTime();
    }
    if (host.chance(0.3)) {
      rig.frontPages = random.nextInt(4);
      rig.samplePages = random.nextInt(4);
    }
  }

  private Mode anyMode() {
    return Mode.values()[random.nextInt(Mode.values().length)];
  }

  void run(int lives) throws IOException {
    for (int life = 0; life < lives; life++) {
      if (fixedMode == null && host.chance(0.05)) {
        rig.mode = anyMode();
      }
      rig.maxLagBytes =
          host.chance(0.15) ? Stamps.PAGE * (1L + random.nextInt(6)) : Settings.UNLIMITED;
      rig.maxLagMillis = host.chance(0.15) ? 1000 : Settings.UNLIMITED;
      host.tickRate = host.chance(0.5) ? 0.01 : 0.1;
      sabotage.accept(rig);
      try {
        live();
        tally.add("clean stops", 1);
      } catch (SimulatedHost.Death e) {
        tally.add("cuts " + phase, 1);
        tally.add("cuts", 1);
      }
      endLife();
    }
  }

  private void live() throws IOException {
    phase = "in recovery";
    host.dieAfter(host.chance(0.15) ? random.nextInt(30) : Long.MAX_VALUE);
    rig.open();
    readAll();
    if (!host.warnings.isEmpty()) {
      throw new AssertionError("a false alarm: " + host.warnings);
    }
    phase = "in " + promised;
    host.dieAfter(random.nextInt(host.chance(0.2) ? 250 : 60));
    Client client = new Client(rig, history);
    double ssdFailureRate = host.chance(0.1) ? 0.03 : 0;
    rig.ssd.readErrorRate = host.chance(0.1) ? 0.05 : 0;
    rig.store.errorRate = host.chance(0.15) ? 0.1 : 0;
    rig.store.readErrorRate = rig.store.errorRate;
    client.run(
        random.nextInt(host.chance(0.2) ? 12 : 150),
        () -> rig.ssd.down ^= host.chance(ssdFailureRate));
    phase = "in close";
    close(client);
  }

  private void readAll() throws IOException {
    ByteBuffer all = host.allocate(pages);
    host.run(rig.tier.read(0, all));
    tally.add("warm pages", rig.tier.hits);
    for (int page = 0; page < pages; page++) {
      if (rig.mode == Mode.WRITE_THROUGH) {
        Client.checkIsAsInStore(rig, page, Stamps.of(all, page));
      }
      history.pin(page, Stamps.of(all, page));
      if (fixedMode == null && promised != rig.mode) {
        history.forgetPast(page);
      }
    }
    history.doubtAllUnflushed();
    promised = fixedMode == null ? rig.mode : fixedMode;
  }

  private void close(Client client) {
    boolean drains = random.nextBoolean();
    int startedAt = history.tick();
    try {
      Closer.close(rig.tier, drains);
    } catch (IOException e) {
      if (!client.isExcused(e)) {
        throw new AssertionError("close failed for no reason", e);
      }
      return;
    }
    history.onFlushed(startedAt);
    if (drains) {
      checkStoreHasAll();
    }
  }

  private void checkStoreHasAll() {
    byte[][] left = rig.store.afterPowerCut();
    for (int page = 0; page < pages; page++) {
      history.checkRead(page, Stamps.of(left[page]));
    }
  }

  private void endLife() {
    if (!rig.store.breaches.isEmpty()) {
      throw new AssertionError(rig.store.breaches);
    }
    if (host.warnings.stream()
        .anyMatch(text -> text.contains("has failed") && !text.contains("simulated"))) {
      throw new AssertionError(host.warnings);
    }
    // A tier that was left behind, and could not be told so, must not be used again.
    boolean abandoned = rig.tier != null && rig.tier.isBypassed() && !rig.tier.voider.isDone();
    if (rig.tier != null) {
      tally.add(
          "laps",
          rig.tier.log.head() / rig.geometry.slots()
              - rig.tier.opened.sessionStart / rig.geometry.slots());
      tally.add("SSD failures", rig.tier.hasFailed() ? 1 : 0);
    }
    if (rig.tier == null || rig.tier.isClosing()) {
      // A closed tier takes an earlier change time for a restored snapshot, and rightly starts
      // cold.
      rig.store.syncChangeTime();
    }
    if (promised == Mode.ORDERED) {
      history.checkCouldBeLeftByCut(rig.store.afterPowerCut());
    }
    int fate = random.nextInt(20);
    if (fate < 12 || rig.ssd.failures > 0) {
      cut(rig.ssd, "SSD");
    }
    if (fate >= 4 && fate < 16) {
      cut(rig.store, "store");
    }
    rig.kill();
    rig.ssd.down = false;
    rig.ssd.readErrorRate = 0;
    rig.ssd.failures = 0;
    rig.store.errorRate = 0;
    rig.store.readErrorRate = 0;
    host.warnings.clear();
    if (abandoned || host.chance(0.03)) {
      loseSsd();
    }
  }

  /** Only the disk that takes the writes can lose one that has ended. */
  private void cut(SimulatedMedium disk, String name) {
    disk.cutPower();
    tally.add("power cuts of the " + name, 1);
    if (promised.logsChanges() == (disk == rig.ssd)) {
      history.doubtAllUnflushed();
    }
  }

  private void loseSsd() {
    tally.add("SSDs lost", 1);
    rig.replaceSsd();
    if (promised.logsChanges()) {
      rig.store.cutPower();
      history.doubtAllUnflushed();
      for (int page = 0; page < pages; page++) {
        history.restart(page, Stamps.of(rig.store.page(page)));
      }
    }
  }
}
