package io.pagewell.internal.ssd;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.engine.common.Pages;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Decides what of a tier's content may be used with this store, and starts a session. */
final class Opener {
  /**
   * All that a tier is made of.
   *
   * @param frontPages how many of the store's first pages a new fingerprint covers
   * @param samplePages how many others it covers, and how many copies are compared with the store
   */
  record Parts(
      Host host,
      Settings settings,
      Medium ssd,
      Medium store,
      Identity identity,
      boolean readOnly,
      int frontPages,
      int samplePages) {
    static Parts real(
        SystemHost host,
        Settings settings,
        TierFile file,
        BlockDevice store,
        Identity identity,
        boolean readOnly) {
      return new Parts(
          host,
          settings,
          file.medium,
          new DeviceMedium(store, host),
          identity,
          readOnly || store.isReadOnly(),
          Fingerprint.FRONT_PAGES,
          Fingerprint.SAMPLE_PAGES);
    }
  }

  /** Which refusals the user has overruled. A tier that is opened so is only for draining. */
  record Consent(boolean changedStore, boolean loss) {
    static final Consent NONE = new Consent(false, false);
  }

  private final Parts parts;
  private final Host host;
  private final Path path;
  private long gaps;

  Opener(Parts parts) {
    this.parts = parts;
    host = parts.host();
    path = parts.settings().path();
  }

  /** Returns null if the SSD holds no tier. */
  static @Nullable Superblock readSuperblock(Host host, Medium ssd, Path path) throws IOException {
    if (ssd.sizeBytes() < Pages.start(Geometry.SUPERBLOCKS)) {
      return null;
    }
    ByteBuffer blocks = host.allocate(Geometry.SUPERBLOCKS);
    boolean[] unreadable = new boolean[Geometry.SUPERBLOCKS];
    host.run(new TolerantRead(ssd, 0, blocks, block -> unreadable[block] = true));
    for (int first = 0; first < Geometry.SUPERBLOCKS; first += Superblock.COPIES) {
      if (unreadable[first] && unreadable[first + 1]) {
        // The newest generation may be there. Reading again throws the SSD's own error.
        host.run(ssd.read(0, blocks));
      }
    }
    Superblock saved = Superblock.newest(blocks, path);
    if (saved == null && Superblock.isAmong(blocks)) {
      throw new DamagedTierException(
          "%s is an SSD tier whose superblocks are all damaged; run 'pagewell ssd discard --lose-dirty-data' on it"
              .formatted(path));
    }
    return saved;
  }

  /** Writes a superblock and syncs it. */
  static void save(Host host, Medium ssd, Superblock superblock) throws IOException {
    host.run(superblock.write(ssd, host.allocate(Superblock.COPIES)));
    host.run(ssd.sync());
  }

  /** The successor of a superblock, for an empty log. Its new salt disowns all records. */
  static Superblock emptied(Host host, Superblock old) {
    Superblock empty = new Superblock(host.newSalt(), old.geometry, old.sizeBytes);
    empty.generation = old.generation + 1;
    empty.dayStartMillis = old.dayStartMillis;
    empty.writtenTodayBytes = old.writtenTodayBytes;
    return empty;
  }

  /** Opens the tier that the SSD holds, in the mode of the settings. */
  Tier open() throws IOException {
    Tier tier = null;
    while (tier == null) {
      tier = tryOpen();
    }
    synchronized (tier) {
      tier.checksumFailures += gaps;
    }
    return tier;
  }

  /** Returns null after a step that the tier needed first. */
  private @Nullable Tier tryOpen() throws IOException {
    Superblock saved = load();
    if (saved.state == Superblock.State.VOID) {
      return startEmpty(saved);
    }
    Found found = recover(saved, Consent.NONE);
    boolean dirty = found.contents.isAhead();
    if (dirty && parts.readOnly()) {
      throw new IOException(
          "%s holds dirty data, and the store is read-only; run 'pagewell ssd drain' on it first"
              .formatted(path));
    } else if (!dirty && found.difference != null) {
      host.warn(path + " starts empty, because " + found.difference);
      return startEmpty(saved);
    } else if (!dirty && found.recovery.gaps() > 0) {
      gaps = found.recovery.gaps();
      host.warn(path + " starts empty, because its log is damaged; nothing is lost");
      return startEmpty(saved);
    }
    Mode mode = parts.settings().mode();
    boolean settled = !dirty && saved.mark >= found.recovery.head();
    if (found.recovery.gaps() == 0 && (mode == saved.mode || settled)) {
      return start(found, mode);
    }
    // Dirty data leaves in the mode that it came in.
    Tier old = start(found, saved.mode);
    try {
      Closer.drain(old);
      old.settle();
    } finally {
      old.stop();
    }
    return null;
  }

  /** Brings all dirty data to the store. What the consent covers leaves the tier empty. */
  Tiers.Drained drain(Consent consent) throws IOException {
    Superblock saved = load();
    Found found = saved.state == Superblock.State.VOID ? null : recover(saved, consent);
    if (found == null || !(found.contents.isAhead() || found.recovery.hasLostChanges())) {
      return new Tiers.Drained(new Backlog(List.of()), false);
    }
    Tier tier = start(found, saved.mode, consent);
    Backlog lost;
    try {
      Closer.drainAllButLost(tier);
      synchronized (tier) {
        lost = Backlog.ofPages(tier.contents.lostPages);
      }
      tier.settle();
    } finally {
      tier.stop();
    }
    if (!consent.loss() && lost.bytes() > 0) {
      throw Closer.lostPages(path, lost);
    }
    if (found.difference != null || found.recovery.gaps() > 0 || lost.bytes() > 0) {
      save(host, parts.ssd(), emptied(host, load()));
    }
    return new Tiers.Drained(lost, found.recovery.hasLostChanges());
  }

  private Superblock load() throws IOException {
    host.freeMemory();
    // After a kill, the disks may show data that a power cut could still take away.
    host.run(parts.ssd().sync());
    if (!parts.readOnly()) {
      host.run(parts.store().sync());
    }
    Superblock saved = readSuperblock(host, parts.ssd(), path);
    if (saved == null) {
      throw TierFile.noTier(path);
    }
    return saved;
  }

  private record Found(
      Superblock saved,
      Recovery recovery,
      Contents contents,
      StoreCheck check,
      @Nullable String difference) {}

  private Found recover(Superblock saved, Consent consent) throws IOException {
    Recovery recovery = new Recovery(host, parts.ssd(), saved);
    if (recovery.hasLostChanges() && !consent.loss()) {
      throw new IOException(
          "%s is damaged where it holds dirty data, and cannot tell which pages that was; run 'pagewell ssd drain --accept-loss' to save the rest"
              .formatted(path));
    }
    Contents contents = recovery.contents();
    StoreCheck check = new StoreCheck(parts);
    String difference = check.difference(saved, contents);
    if (difference != null && contents.isAhead() && !consent.changedStore()) {
      throw new IOException(
          "%s holds dirty data, and %s; name the right store, or run 'pagewell ssd drain --force' if this is it, or 'pagewell ssd discard'"
              .formatted(path, difference));
    }
    if (difference != null && contents.isAhead()) {
      requireFit(contents);
    }
    return new Found(saved, recovery, contents, check, difference);
  }

  private void requireFit(Contents contents) throws IOException {
    long endBytes = Backlog.of(contents).endBytes();
    if (endBytes > Pages.start(Pages.startingFrom(parts.store().sizeBytes()))) {
      throw new IOException(
          "%s holds dirty data up to byte %d, beyond the store's end; name the right store"
              .formatted(path, endBytes));
    }
  }

  private Tier startEmpty(Superblock old) throws IOException {
    host.freeMemory();
    Superblock next = emptied(host, old);
    next.mode = parts.settings().mode();
    next.state = Superblock.State.OPEN;
    next.store = new StoreCheck(parts).takeFirst();
    save(host, parts.ssd(), next);
    Slots slots = new Slots(host, next.geometry.slots());
    Tier tier = new Tier(parts, next, new Contents(host, slots, next, 0));
    tier.start(0);
    return tier;
  }

  private Tier start(Found found, Mode mode) throws IOException {
    return start(found, mode, Consent.NONE);
  }

  private Tier start(Found found, Mode mode, Consent consent) throws IOException {
    Superblock saved = found.saved;
    long head = found.recovery.head();
    boolean distrusts = !saved.mode.logsChanges() && saved.mark < head;
    Superblock next = saved.next();
    next.mode = mode;
    next.state = Superblock.State.OPEN;
    next.session++;
    next.sessionStart = head;
    next.synced = head;
    if (found.difference == null) {
      next.store = found.check.renew(saved.store, saved.state == Superblock.State.CLOSED);
    } else {
      // The copies are another store's, so this one must still be refused if the drain is cut off.
      next.store = saved.store.copy();
      next.store.inode = -1;
    }
    if (distrusts && head == saved.tail + saved.geometry.slots()) {
      next.tail += saved.geometry.segmentSlots();
    }
    save(host, parts.ssd(), next);
    found.contents.advance(next);
    Tier tier = new Tier(parts, next, found.contents);
    if (consent.loss()) {
      tier.drainer.acceptLoss();
    }
    if (distrusts) {
      found.contents.apply(tier.log.appendHeader(Kind.DISTRUST, saved.mark, 0));
    }
    tier.start(found.recovery.summarized());
    return tier;
  }
}
