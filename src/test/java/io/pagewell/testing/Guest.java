package io.pagewell.testing;

import static io.pagewell.testing.Monitor.payload;

import io.pagewell.internal.os.Handle;
import io.pagewell.internal.os.SharedMapping;
import io.pagewell.testing.GuestQueue.Part;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * A virtual machine without the machine: memory, queues, and a monitor that sends what QEMU sends.
 * It outlives its connections, as a real guest does.
 */
public final class Guest implements AutoCloseable {
  public static final long READ_ONLY = 1 << 5;
  public static final long FLUSH = 1 << 9;
  public static final long CONFIG_WCE = 1 << 11;
  public static final long EVENT_INDEX = 1 << 29;
  public static final long PROTOCOL_FEATURES = 1 << 30;

  /** The memory lies across a multiple of 1 GiB, where the server cuts it. */
  public static final long START = (5L << 30) - (4 << 20);

  public static final int MEMORY_BYTES = 24 << 20;

  /** The monitor's address for a guest's address is this much higher. */
  public static final long MONITOR_OFFSET = 0x7f00_0000_0000L;

  /** The file has this much before and after the memory, which the server must leave alone. */
  public static final int MARGIN_BYTES = 8192;

  private static final int RESERVED_BYTES = 1 << 20;

  public final Handle file = Handle.memoryFile("guest", MEMORY_BYTES + 2 * MARGIN_BYTES);
  public final List<GuestQueue> queues = new ArrayList<>();
  public long features = 1L << 32 | PROTOCOL_FEATURES | EVENT_INDEX | 1 << 28 | CONFIG_WCE | FLUSH;
  public boolean keepsInflightRegion = true;
  public Monitor monitor;

  private final SharedMapping memory = new SharedMapping(file, 0, MEMORY_BYTES + 2 * MARGIN_BYTES);
  private int reservedBytes;
  private int allocatedBytes = RESERVED_BYTES;
  private Handle inflightFile;
  private SharedMapping inflight;
  private byte[] inflightDescription;

  public Guest() throws IOException {
    this(1, 0);
  }

  public Guest(int queueCount, int firstIndex) throws IOException {
    while (queues.size() < queueCount) {
      queues.add(new GuestQueue(this, firstIndex));
    }
  }

  boolean hasEventIndex() {
    return (features & EVENT_INDEX) != 0;
  }

  public ByteBuffer at(long address, int length) {
    return memory.buffer(address - START + MARGIN_BYTES, length);
  }

  /** Memory for good. */
  long reserve(int length) {
    reservedBytes += (length + 63) & -64;
    return START + reservedBytes - ((length + 63) & -64);
  }

  /** Memory that is used again once all has been. No two pieces adjoin. */
  public synchronized long allocate(int length) {
    allocatedBytes = allocatedBytes + length > MEMORY_BYTES ? RESERVED_BYTES : allocatedBytes;
    long address = START + allocatedBytes;
    allocatedBytes += (length + 31) & -16;
    return address;
  }

  public Part part(byte[] content, boolean writable) {
    long address = allocate(content.length);
    at(address, content.length).put(content);
    return new Part(address, content.length, writable);
  }

  public Part room(int length) {
    return part(Data.filled(length, 0xee), true);
  }

  public byte[] content(Part part) {
    byte[] bytes = new byte[part.length()];
    at(part.address(), part.length()).get(bytes);
    return bytes;
  }

  public static byte[] region(long address, long sizeBytes, long fileOffset) {
    return payload(address, sizeBytes, address + MONITOR_OFFSET, fileOffset);
  }

  public static byte[] mainRegion() {
    return region(START, MEMORY_BYTES, MARGIN_BYTES);
  }

  /** Connects for the first time, starts the queues, and returns the first. */
  public GuestQueue boot(Path socket) throws IOException {
    connect(socket, Monitor.ALL_PROTOCOL_FEATURES).config();
    resume();
    return queues.get(0);
  }

  /** QEMU does not read the configuration again. */
  public void reconnect(Path socket) throws IOException {
    connect(socket, Monitor.ALL_PROTOCOL_FEATURES);
    resume();
  }

  public Monitor connect(Path socket, long protocolFeatures) throws IOException {
    if (monitor != null) {
      monitor.close();
    }
    monitor = new Monitor(socket);
    for (GuestQueue queue : queues) {
      monitor.watch(queue.call);
    }
    return monitor.negotiate(protocolFeatures);
  }

  public void resume() throws IOException {
    monitor.order(Monitor.SET_FEATURES, payload(features));
    if (keepsInflightRegion) {
      shareInflightRegion();
    }
    monitor.order(Monitor.SET_MEM_TABLE, payload(1, 0, mainRegion()), file);
    for (int i = 0; i < queues.size(); i++) {
      startQueue(i);
    }
  }

  private void shareInflightRegion() throws IOException {
    if (inflightFile == null) {
      int geometry = GuestQueue.SIZE << 16 | queues.size();
      ByteBuffer reply = monitor.ask(Monitor.GET_INFLIGHT_FD, 0L, 0L, geometry, 0);
      inflightDescription = new byte[24];
      reply.get(0, inflightDescription);
      inflightFile = monitor.received.remove(0);
      inflight = new SharedMapping(inflightFile, reply.getLong(8), reply.getLong(0));
    }
    monitor.order(Monitor.SET_INFLIGHT_FD, inflightDescription, inflightFile);
  }

  /** The start of the in-flight region. */
  public ByteBuffer inflightRegion(int length) {
    return inflight.buffer(0, length);
  }

  public void startQueue(int number) throws IOException {
    GuestQueue queue = queues.get(number);
    monitor.order(Monitor.SET_VRING_NUM, payload(number, GuestQueue.SIZE));
    monitor.order(Monitor.SET_VRING_BASE, payload(number, queue.usedIndex()));
    monitor.order(Monitor.SET_VRING_ADDR, addresses(number));
    monitor.order(Monitor.SET_VRING_KICK, payload((long) number), queue.kick);
    monitor.order(Monitor.SET_VRING_CALL, payload((long) number), queue.call);
    if ((features & PROTOCOL_FEATURES) != 0) {
      monitor.order(Monitor.SET_VRING_ENABLE, payload(number, 1));
    }
  }

  public byte[] addresses(int number) {
    GuestQueue queue = queues.get(number);
    long shift = MONITOR_OFFSET;
    return payload(
        number, 0, queue.descriptors + shift, queue.used + shift, queue.available + shift, 0L);
  }

  /** Stops a queue, and returns the index at which it would go on. */
  public int stopQueue(int number) throws IOException {
    return monitor.ask(Monitor.GET_VRING_BASE, number, 0).getInt(4);
  }

  public void switchWriteCache(boolean on) throws IOException {
    monitor.order(Monitor.SET_CONFIG, payload(32, 1, 0, new byte[] {(byte) (on ? 1 : 0)}));
  }

  /** QEMU stays connected, and asks for a new in-flight region. */
  public void reboot() throws IOException {
    for (int i = 0; i < queues.size(); i++) {
      stopQueue(i);
    }
    dropInflightRegion();
    resume();
  }

  private void dropInflightRegion() {
    if (inflightFile != null) {
      inflight.close();
      inflightFile.close();
      inflightFile = null;
    }
  }

  @Override
  public void close() {
    if (monitor != null) {
      monitor.close();
    }
    for (GuestQueue queue : queues) {
      queue.kick.close();
      queue.call.close();
    }
    dropInflightRegion();
    memory.close();
    file.close();
  }
}
