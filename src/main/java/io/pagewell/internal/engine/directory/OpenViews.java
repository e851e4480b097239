package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import java.io.IOException;
import java.util.HashSet;
import java.util.Set;

/** One volume's open views. It keeps a view and a shrink that would cut into it apart. */
public final class OpenViews {
  private final Directory directory;
  private final VolumePages volume;

  // Guarded by this.
  private final Set<Pin> pins = new HashSet<>();
  private long shrinkingToBytes = Long.MAX_VALUE;

  OpenViews(Directory directory, VolumePages volume) {
    this.directory = directory;
    this.volume = volume;
  }

  /** A pin that holds no frame yet, for a view that ends at this byte. It must be released. */
  public Pin newPin(long endBytes) throws IOException {
    Pin pin = new Pin(directory, volume, endBytes);
    try {
      add(pin);
      return pin;
    } catch (IOException | OutOfMemoryError e) {
      pin.release();
      throw e;
    }
  }

  private synchronized void add(Pin pin) throws IOException {
    if (pin.endBytes > shrinkingToBytes) {
      throw Failures.shrunk(shrinkingToBytes);
    }
    volume.checkServes(pin.endBytes);
    pins.add(pin);
  }

  synchronized void remove(Pin pin) {
    pins.remove(pin);
  }

  /** Throws if a view reaches beyond this size, and else refuses such views until the end. */
  public synchronized void beginResize(long sizeBytes) {
    for (Pin pin : pins) {
      if (pin.endBytes > sizeBytes) {
        throw new IllegalStateException(
            ("cannot shrink to " + sizeBytes + " bytes under the open view of page ")
                + (Pages.containing(pin.endBytes - 1) + "; close the view first"));
      }
    }
    shrinkingToBytes = sizeBytes;
  }

  public synchronized void endResize() {
    shrinkingToBytes = Long.MAX_VALUE;
  }
}
