package io.pagewell.internal.memory;

import java.nio.Buffer;
import java.util.HashMap;
import java.util.Map;
import java.util.logging.Level;
import java.util.logging.Logger;
import net.openhft.chronicle.bytes.PointerBytesStore;
import net.openhft.chronicle.core.Jvm;
import net.openhft.chronicle.core.Memory;
import org.jspecify.annotations.Nullable;

/**
 * Starts chronicle-bytes without the side effects that its first use has on the host program. It
 * would warn of a buffer cleaner that we never use, make SLF4J complain of having no provider, and
 * copy any {@code system.properties} in or above the working folder into the JVM's properties.
 */
final class QuietChronicle {
  private static final String CLEANER_LOGGER =
      "net.openhft.chronicle.core.internal.cleaner.ReflectionBasedByteBufferCleanerService";
  private static final Map<String, String> WHILE_STARTING =
      Map.of(
          "slf4j.internal.verbosity", "ERROR",
          "system.properties", "io/pagewell/internal/memory/empty.properties");

  /** Where a direct buffer keeps its address. The library's own accessor needs JVM flags. */
  static final long BUFFER_ADDRESS_OFFSET = start();

  /**
   * What the library's stores call. Going through a store adds several loads to each access, and a
   * hit has time for few of those between its look-up and its copy.
   */
  static final Memory MEMORY = new PointerBytesStore().memory;

  private QuietChronicle() {}

  private static long start() {
    Logger cleanerLogger = Logger.getLogger(CLEANER_LOGGER);
    @Nullable Level level = cleanerLogger.getLevel();
    Map<String, String> added = new HashMap<>(WHILE_STARTING);
    added.entrySet().removeIf(property -> System.getProperty(property.getKey()) != null);
    added.forEach(System::setProperty);
    cleanerLogger.setLevel(Level.OFF);
    try {
      new PointerBytesStore().releaseLast();
      return Jvm.fieldOffset(Buffer.class, "address");
    } finally {
      cleanerLogger.setLevel(level);
      added.keySet().forEach(System::clearProperty);
    }
  }
}
