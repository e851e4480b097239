package io.pagewell.internal.export;

import java.io.Closeable;
import java.io.IOException;

/**
 * A socket that serves one export alone. It is bound before the export's cache opens, so that a bad
 * address is found first, and is closed once, started or not, before that cache closes.
 */
public interface FrontEnd extends Closeable {
  /** Starts to serve, and returns the line that tells the user where to connect. */
  String start(Export export) throws IOException;

  /** Tells the clients that the export has grown. It must not wait. */
  default void onResized() {}
}
