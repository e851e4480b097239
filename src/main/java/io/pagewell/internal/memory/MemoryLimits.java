package io.pagewell.internal.memory;

import com.sun.management.OperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The memory that this process may use, at one moment.
 *
 * @param heapBytes the most that the Java heap can grow to
 * @param committedHeapBytes what the heap has taken from the system so far
 * @param processBytes the most for the whole process, with its heap
 * @param source what sets {@code processBytes}
 * @param setAsideBytes the part of {@code processBytes} that a server's buffers and the SSD tiers'
 *     indexes may take
 */
public record MemoryLimits(
    long heapBytes, long committedHeapBytes, long processBytes, Source source, long setAsideBytes) {

  /** The system property that stands in for the detected memory. */
  public static final String PROPERTY = "pagewell.memoryBytes";

  private static final long MIN_SYSTEM_BYTES = 256L << 20;
  private static final long MAX_SYSTEM_BYTES = 4L << 30;

  /** The largest request must fit. */
  private static final long MIN_REQUEST_BUFFER_BYTES = 32L << 20;

  private static final long MAX_REQUEST_BUFFER_BYTES = 256L << 20;
  private static final AtomicLong SET_ASIDE = new AtomicLong();
  private static final AtomicLong ALSO_SET_ASIDE = new AtomicLong();

  /** Where the limit on the process comes from. */
  public enum Source {
    MACHINE,
    CONTAINER,
    PROPERTY
  }

  /** Reads the limits afresh, since a container's can change while it runs. */
  public static MemoryLimits detect() {
    Source source = Source.PROPERTY;
    long processBytes = overrideBytes();
    if (processBytes == 0) {
      long machineBytes = lessTheSystem(physicalBytes());
      long containerBytes = ControlGroups.limitBytes(Path.of("/proc/self"));
      source = containerBytes < machineBytes ? Source.CONTAINER : Source.MACHINE;
      processBytes = Math.min(containerBytes, machineBytes);
    }
    Runtime jvm = Runtime.getRuntime();
    return new MemoryLimits(
        jvm.maxMemory(),
        jvm.totalMemory(),
        processBytes,
        source,
        SET_ASIDE.get() + ALSO_SET_ASIDE.get());
  }

  /** The part of the process's memory that is meant for a server's request buffers. */
  public long requestBufferBytes() {
    return Math.max(MIN_REQUEST_BUFFER_BYTES, Math.min(MAX_REQUEST_BUFFER_BYTES, processBytes / 8));
  }

  /** Keeps this much of the process's memory out of the caches that open or grow from now on. */
  public static void setAside(long bytes) {
    SET_ASIDE.set(bytes);
  }

  /** As {@link #setAside}, for one of several users. A negative amount gives memory back. */
  public static void alsoSetAside(long bytes) {
    ALSO_SET_ASIDE.addAndGet(bytes);
  }

  /** All the memory of the machine or the container, which no capacity may exceed. */
  public static long totalBytes() {
    long overrideBytes = overrideBytes();
    return overrideBytes > 0 ? overrideBytes : reportedBytes();
  }

  /** Leaves a sixteenth to the kernel and other programs, and more of a small machine. */
  static long lessTheSystem(long machineBytes) {
    long systemBytes = Math.min(MAX_SYSTEM_BYTES, Math.max(MIN_SYSTEM_BYTES, machineBytes / 16));
    return machineBytes - Math.min(systemBytes, machineBytes / 4);
  }

  /** The property's value, or 0 if it is not set. */
  private static long overrideBytes() {
    String text = System.getProperty(PROPERTY);
    if (text != null && !text.matches("[1-9][0-9]{0,17}")) {
      throw new IllegalArgumentException(
          PROPERTY + " cannot be '" + text + "'; give a number of bytes, such as 8589934592");
    }
    return text == null ? 0 : Long.parseLong(text);
  }

  /** The machine's memory even inside a container, where the JVM reports the container's. */
  private static long physicalBytes() {
    try {
      for (String line : Files.readAllLines(Path.of("/proc/meminfo"), StandardCharsets.US_ASCII)) {
        if (line.startsWith("MemTotal:")) {
          return Long.parseLong(line.replaceAll("\\D", "")) << 10;
        }
      }
    } catch (IOException e) {
      // Only Linux has that file.
    }
    return reportedBytes();
  }

  private static long reportedBytes() {
    try {
      return ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize();
    } catch (LinkageError e) {
      // A trimmed runtime may lack the jdk.management module.
      return Long.MAX_VALUE;
    }
  }
}
