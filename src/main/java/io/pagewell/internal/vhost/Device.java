package io.pagewell.internal.vhost;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.BlockCache;
import io.pagewell.internal.export.Export;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * An export as one guest sees it: the features, the configuration space, and whether its writes are
 * safe. Only the session's thread changes it, and but for the volatile fields, only while no queue
 * runs.
 */
final class Device {
  /** The most that a monitor may ask for. What lies beyond our fields reads as zero. */
  static final int CONFIG_BYTES = 256;

  /** The one field of the configuration space that a guest may write. */
  static final int CONFIG_WRITEBACK = 32;

  private static final int SERIAL_BYTES = 20;
  private static final int SECTORS_PER_PAGE = BlockCache.PAGE_BYTES / Virtio.SECTOR_BYTES;
  private static final int ERASED_SECTORS = 1 << 21;
  private static final long FEATURES =
      Virtio.BLK_F_SIZE_MAX
          | Virtio.BLK_F_SEG_MAX
          | Virtio.BLK_F_BLK_SIZE
          | Virtio.BLK_F_FLUSH
          | Virtio.BLK_F_TOPOLOGY
          | Virtio.BLK_F_CONFIG_WCE
          | Virtio.BLK_F_MQ
          | Virtio.F_INDIRECT_DESC
          | Virtio.F_EVENT_IDX
          | Virtio.F_VERSION_1
          | VhostUser.F_PROTOCOL_FEATURES;

  final Export export;

  private final long serverId;
  private InflightRegion region;
  private long features;
  private volatile boolean lost;
  private boolean switchedByGuest;
  private volatile WriteCache writeCache = WriteCache.UNKNOWN;

  /** The size that the monitor was last given, or 0 if that is not known. */
  private long toldSizeBytes;

  Device(Export export, long serverId) throws Refusal {
    this.export = export;
    this.serverId = serverId;
    region = InflightRegion.unshared();
  }

  long offeredFeatures() {
    boolean readOnly = export.cache().isReadOnly();
    return FEATURES
        | (readOnly ? Virtio.BLK_F_RO : Virtio.BLK_F_DISCARD | Virtio.BLK_F_WRITE_ZEROES);
  }

  /** QEMU passes on features that it provides itself, so those that we did not offer are let be. */
  void setFeatures(long accepted) throws Refusal {
    if ((accepted & Virtio.F_RING_PACKED) != 0) {
      throw new Refusal("packed virtqueues are not supported");
    }
    features = accepted;
  }

  boolean has(long feature) {
    return (features & feature) != 0;
  }

  /** The export's name, as far as it fits, and then zeroes. */
  ByteBuffer serial() {
    String name = export.name().isEmpty() ? "pagewell" : export.name();
    return ByteBuffer.wrap(Arrays.copyOf(name.getBytes(UTF_8), SERIAL_BYTES));
  }

  /** Whether the disk has these sectors. */
  boolean contains(long sector, long count) {
    return sector >= 0 && count <= export.cache().sizeBytes() / Virtio.SECTOR_BYTES - sector;
  }

  /**
   * A struct virtio_blk_config, for the monitor.
   *
   * @param firstLook false if we have announced a change, after which QEMU heeds only the size
   */
  ByteBuffer config(boolean firstLook) {
    if (firstLook && writeCache == WriteCache.UNKNOWN) {
      writeCache = WriteCache.ON;
    }
    toldSizeBytes = export.cache().sizeBytes();
    region.remember(toldSizeBytes, writeCache);
    ByteBuffer config = ByteBuffer.allocate(CONFIG_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    config.putLong(toldSizeBytes / Virtio.SECTOR_BYTES);
    config.putInt(Limits.ADVISED_SEGMENT_BYTES).putInt(Limits.ADVISED_SEGMENTS);
    config.putInt(0); // No geometry.
    config.putInt(Virtio.SECTOR_BYTES);
    // The topology: a physical block and the smallest efficient request are both one page.
    config.put((byte) Integer.numberOfTrailingZeros(SECTORS_PER_PAGE)).put((byte) 0);
    config.putShort((short) SECTORS_PER_PAGE).putInt(0);
    config.put((byte) (writeCache == WriteCache.OFF ? 0 : 1)).put((byte) 0);
    config.putShort((short) Limits.QUEUES);
    config.putInt(ERASED_SECTORS).putInt(Limits.RANGES).putInt(SECTORS_PER_PAGE);
    config.putInt(ERASED_SECTORS).putInt(Limits.RANGES).put((byte) 1); // Zeroing may unmap.
    return config.clear();
  }

  boolean isSizeUntold() {
    return toldSizeBytes != export.cache().sizeBytes();
  }

  void switchWriteCache(boolean on) {
    switchedByGuest = true;
    writeCache = on ? WriteCache.ON : WriteCache.OFF;
    region.remember(toldSizeBytes, writeCache);
  }

  /** To be called as the connection's first queue starts. */
  void onFirstStart(boolean ringIsNew) {
    if (writeCache != WriteCache.UNKNOWN || !has(Virtio.BLK_F_CONFIG_WCE)) {
      return;
    } else if (ringIsNew && !region.isShared()) {
      // Monitors that reconnect keep a region, so this client has just not asked.
      writeCache = WriteCache.ON;
    } else {
      export.warn(
          "vhost-user: it is not known whether the guest has turned its write cache off, so each"
              + " write is made durable; set cache_type in the guest, or restart the monitor");
    }
  }

  /** Whether the guest may take a change for durable as soon as it is answered. */
  boolean needsDurableChanges() {
    return !has(Virtio.BLK_F_FLUSH)
        || (has(Virtio.BLK_F_CONFIG_WCE) && writeCache != WriteCache.ON);
  }

  InflightRegion region() {
    return region;
  }

  /** Goes on with the region that the monitor has sent. The old one must still be mapped. */
  void adopt(InflightRegion next) {
    if (next.takeOver(serverId)) {
      writeCache = switchedByGuest ? writeCache : next.writeCache();
      toldSizeBytes = toldSizeBytes == 0 ? next.toldSizeBytes() : toldSizeBytes;
    }
    // After a reboot the guest can read what it wrote before, so losing that is a loss to it too.
    if (region.hasUnflushedChanges() && !lost) {
      next.noteChange();
    }
    region = next;
    region.remember(toldSizeBytes, writeCache);
    if (next.isLost()) {
      declareLost("lost writes that the guest had not flushed");
    } else {
      lost = false;
    }
  }

  /** Fails every request until the guest is restarted. */
  void declareLost(String what) {
    if (!lost) {
      // Not through the export's warnings, which drop some when there are many.
      String message =
          ("the last server did not stop cleanly, and " + what)
              + "; the guest gets only I/O errors from this disk until it is restarted";
      System.getLogger("io.pagewell").log(Level.WARNING, export.label(message));
    }
    lost = true;
  }

  boolean isLost() {
    return lost;
  }
}
