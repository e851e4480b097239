package io.pagewell.internal.cli;

import java.util.logging.LogManager;

/**
 * Keeps the log open after a signal. The JDK's own manager closes it then, and a server still has
 * its last flush ahead of it. Public only because the JDK makes the instance.
 */
public final class LastingLogs extends LogManager {
  /** For the JDK. */
  public LastingLogs() {}

  @Override
  public void reset() {}
}
