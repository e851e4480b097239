package io.pagewell.internal.vhost;

import io.pagewell.internal.os.Handle;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** What the monitor has said about one queue. It must not change while that queue runs. */
final class QueueSetup {
  /** In the monitor's address space. */
  record Addresses(long descriptors, long used, long available) {}

  /** The same parts, in ours. */
  record Rings(ByteBuffer descriptors, ByteBuffer used, ByteBuffer available) {}

  final int number;
  int size;
  int base;
  boolean enabled;
  @Nullable Addresses addresses;

  /** The queue is started, in the protocol's sense, while it has this. */
  @Nullable Handle kick;

  @Nullable Handle call;
  @Nullable Virtqueue running;

  boolean hasRun;

  /** False until the queue has run with the present in-flight region. */
  boolean knowsRegion;

  QueueSetup(int number) {
    this.number = number;
  }

  /** Null unless all three parts lie in the guest's memory, and the indexes are aligned. */
  @Nullable Rings findRings(GuestMemory memory) {
    Addresses at = addresses;
    if (at == null || size == 0) {
      return null;
    }
    ByteBuffer table = memory.atMonitorAddress(at.descriptors, size * Virtio.DESCRIPTOR_BYTES);
    ByteBuffer used = memory.atMonitorAddress(at.used, SplitRing.usedBytes(size));
    ByteBuffer available = memory.atMonitorAddress(at.available, SplitRing.availableBytes(size));
    if (table == null || used == null || available == null) {
      return null;
    }
    return isAligned(used) && isAligned(available) ? new Rings(table, used, available) : null;
  }

  private static boolean isAligned(ByteBuffer ring) {
    return ring.alignmentOffset(0, Character.BYTES) == 0;
  }

  void setKick(@Nullable Handle next) {
    if (kick != null) {
      kick.close();
    }
    kick = next;
  }

  void setCall(@Nullable Handle next) {
    if (call != null) {
      call.close();
    }
    call = next;
  }
}
