package io.pagewell.internal.vhost;

import java.io.IOException;

/** A message or a queue breaks the protocol, or goes beyond a limit. */
final class Refusal extends IOException {
  private static final long serialVersionUID = 1;

  Refusal(String reason) {
    super(reason);
  }
}
