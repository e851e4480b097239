package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.io.Erasure;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.stream.IntStream;

/** A tier on two simulated disks, with blocking calls for a test that goes step by step. */
final class Rig {
  final SimulatedHost host;
  final Geometry geometry;
  final SimulatedMedium store;
  SimulatedMedium ssd;
  Tier tier;

  // What the next opening uses.
  Mode mode;
  long maxLagBytes = Settings.UNLIMITED;
  long maxLagMillis = Settings.UNLIMITED;
  long dailyBytes = Settings.UNLIMITED;
  int frontPages;
  int samplePages;
  boolean readOnly;
  Identity identity = Identity.named("store");

  /** Eight segments of 16 slots, before a store of 1,024 pages. */
  Rig(Mode mode) {
    this(new SimulatedHost(1), mode, new Geometry(16, 8), 1024);
  }

  Rig(SimulatedHost host, Mode mode, Geometry geometry, int storePages) {
    this.host = host;
    this.mode = mode;
    this.geometry = geometry;
    store = new SimulatedMedium(host, storePages);
    replaceSsd();
  }

  /** Puts in a new SSD, with an empty tier. */
  void replaceSsd() {
    ssd = new SimulatedMedium(host, geometry.sizeBytes() / Stamps.PAGE);
    try {
      Opener.save(host, ssd, new Superblock(host.newSalt(), geometry, geometry.sizeBytes()));
    } catch (IOException e) {
      throw new AssertionError(e);
    }
  }

  void giveStoreChangeTime() {
    identity = new Identity("store", 7, () -> store.changeNanos);
  }

  Opener opener() {
    Settings settings =
        new Settings(Path.of("tier"), 0, mode, maxLagBytes, maxLagMillis, dailyBytes, true);
    return new Opener(
        new Opener.Parts(host, settings, ssd, store, identity, readOnly, frontPages, samplePages));
  }

  Rig open() throws IOException {
    tier = opener().open();
    return this;
  }

  void close(boolean drains) throws IOException {
    try {
      Closer.close(tier, drains);
    } finally {
      kill();
    }
  }

  void kill() {
    ssd.outliveProcess();
    store.outliveProcess();
    host.restart();
    tier = null;
  }

  void cutPower() {
    ssd.cutPower();
    store.cutPower();
    kill();
  }

  void write(long page, int stamp) throws IOException {
    host.run(tier.write(page, Stamps.pages(stamp, 1)));
  }

  void commit(long page, int stamp) throws IOException {
    write(page, stamp);
    flush();
  }

  void erase(Erasure how, long firstPage, long endPage) throws IOException {
    host.run(tier.erase(how, firstPage, endPage));
  }

  void flush() throws IOException {
    host.run(tier.flush());
  }

  void drain() throws IOException {
    Closer.drain(tier);
  }

  int read(long page) throws IOException {
    ByteBuffer buffer = host.allocate(1);
    host.run(tier.read(page, buffer));
    return Stamps.single(Stamps.of(buffer, 0));
  }

  int stored(long page) {
    return Stamps.single(Stamps.of(store.page(page)));
  }

  void putInStore(long page, int stamp) {
    store.set(page, Stamps.pages(stamp, 1).array());
  }

  /** The SSD's block with the newest version of a page. */
  long blockOf(long page) {
    return geometry.blockOf(tier.contents.positionOf(page));
  }

  int[] storedRange(int endPage) {
    return IntStream.range(0, endPage).map(this::stored).toArray();
  }
}
