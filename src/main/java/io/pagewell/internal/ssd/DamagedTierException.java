package io.pagewell.internal.ssd;

import java.io.IOException;

/** A path holds a tier, but nothing can be told of its content. */
final class DamagedTierException extends IOException {
  private static final long serialVersionUID = 1;

  DamagedTierException(String message) {
    super(message);
  }
}
