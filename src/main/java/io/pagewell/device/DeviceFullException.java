package io.pagewell.device;

import java.io.IOException;

/** The backing store has no space for a write. The write can succeed once space is freed. */
public final class DeviceFullException extends IOException {
  private static final long serialVersionUID = 1;

  public DeviceFullException(String message) {
    super(message);
  }
}
