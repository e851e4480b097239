package io.pagewell.internal.vhost;

import io.pagewell.internal.os.Handle;
import io.pagewell.internal.os.SharedMapping;
import io.pagewell.internal.os.UnixSocket;
import io.pagewell.internal.vhost.GuestMemory.Description;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One monitor's connection: what each of its messages does. */
final class Session implements AutoCloseable {
  private static final long PROTOCOL_FEATURES =
      VhostUser.PROTOCOL_F_MQ
          | VhostUser.PROTOCOL_F_REPLY_ACK
          | VhostUser.PROTOCOL_F_BACKEND_REQ
          | VhostUser.PROTOCOL_F_CONFIG
          | VhostUser.PROTOCOL_F_INFLIGHT_SHMFD
          | VhostUser.PROTOCOL_F_CONFIGURE_MEM_SLOTS;

  // The message that carries an eventfd
  private static final int QUEUE_MASK = 0xff;
  private static final int NO_FD = 0x100;

  // The messages about the configuration space: an offset, a size, flags, and then the bytes
  private static final int CONFIG_HEADER_BYTES = 12;

  /** Cloud Hypervisor asks for the space at the offset that it has in virtio-mmio's registers. */
  private static final int MMIO_CONFIG_OFFSET = 0x100;

  // The messages about the in-flight region: its size and offset, and the queues' number and size
  private static final int INFLIGHT_BYTES = 20;
  private static final int INFLIGHT_QUEUES = 16;
  private static final int INFLIGHT_QUEUE_SIZE = 18;

  private final Device device;
  private final Messages messages;
  private final GuestMemory memory = new GuestMemory();
  private final Queues queues;
  private long protocolFeatures;
  private @Nullable SharedMapping inflight;

  /** For our messages to the monitor. */
  private @Nullable UnixSocket channel;

  private long announcedSizeBytes;

  /** The consumer is told, on any thread, if a queue needs the connection closed. */
  Session(UnixSocket socket, Device device, boolean followsCrash, Consumer<Throwable> onFailure) {
    this.device = device;
    messages = new Messages(socket);
    queues = new Queues(device, memory, followsCrash, onFailure);
  }

  /**
   * Deals with the next message, if all of it has come, and returns whether it had.
   *
   * @throws IOException if the connection must be closed
   */
  boolean serveMessage() throws IOException {
    if (!messages.receive()) {
      return false;
    }
    if (answerQuestion()) {
      queues.startReady();
    } else {
      obeyAndAcknowledge();
    }
    messages.finish();
    return true;
  }

  /** Returns false unless the message is one that always has a reply. */
  private boolean answerQuestion() throws IOException {
    switch (messages.type()) {
      case VhostUser.GET_FEATURES -> messages.reply(device.offeredFeatures());
      case VhostUser.GET_PROTOCOL_FEATURES -> messages.reply(PROTOCOL_FEATURES);
      case VhostUser.GET_QUEUE_NUM -> messages.reply(Limits.QUEUES);
      case VhostUser.GET_MAX_MEM_SLOTS -> messages.reply(Limits.REGIONS);
      case VhostUser.GET_VRING_BASE -> giveBase();
      case VhostUser.GET_CONFIG -> giveConfig();
      case VhostUser.GET_INFLIGHT_FD -> giveInflightRegion();
      default -> {
        return false;
      }
    }
    return true;
  }

  /** A monitor that cannot be told of a failure would go on as if there had been none. */
  private void obeyAndAcknowledge() throws IOException {
    long failed = 0;
    try {
      obey();
    } catch (IOException e) {
      Refusal refusal = new Refusal("message " + messages.type() + ": " + e.getMessage());
      if (!isAcknowledged()) {
        throw refusal;
      }
      Log.warn(device.export, "refused", refusal);
      failed = 1;
    }
    queues.startReady();
    if (isAcknowledged()) {
      messages.reply(failed);
    }
  }

  private boolean isAcknowledged() {
    return messages.asksForReply() && (protocolFeatures & VhostUser.PROTOCOL_F_REPLY_ACK) != 0;
  }

  private void obey() throws IOException {
    switch (messages.type()) {
      case VhostUser.SET_OWNER, VhostUser.SET_VRING_ERR -> {}
      case VhostUser.RESET_OWNER -> queues.stopAll().forEach(setup -> setup.setKick(null));
      case VhostUser.SET_FEATURES -> {
        queues.stopAll();
        device.setFeatures(number());
      }
      case VhostUser.SET_PROTOCOL_FEATURES -> protocolFeatures = number() & PROTOCOL_FEATURES;
      case VhostUser.SET_MEM_TABLE -> replaceMemory();
      case VhostUser.ADD_MEM_REG -> {
        queues.stopAll();
        memory.add(singleRegion(), messages.handles(1).get(0));
      }
      case VhostUser.REM_MEM_REG -> {
        queues.stopAll();
        memory.remove(singleRegion());
      }
      case VhostUser.SET_VRING_NUM -> setQueueSize(queueValue());
      case VhostUser.SET_VRING_ADDR -> setAddresses();
      case VhostUser.SET_VRING_BASE -> stopQueue().base = queueValue();
      case VhostUser.SET_VRING_ENABLE -> stopQueue().enabled = queueValue() != 0;
      case VhostUser.SET_VRING_KICK -> setKick();
      case VhostUser.SET_VRING_CALL -> queues.stop((int) number() & QUEUE_MASK).setCall(eventFd());
      case VhostUser.SET_BACKEND_REQ_FD -> setChannel(new UnixSocket(messages.takeHandle()));
      case VhostUser.SET_CONFIG -> setConfig();
      case VhostUser.SET_INFLIGHT_FD -> {
        ByteBuffer payload = messages.payload(INFLIGHT_BYTES);
        adoptInflightRegion(messages.handles(1).get(0), payload);
      }
      default -> throw new Refusal("it is not supported");
    }
  }

  private long number() throws Refusal {
    return messages.payload(Long.BYTES).getLong(0);
  }

  // Memory

  private void replaceMemory() throws IOException {
    int count = messages.payload(Long.BYTES).getInt(0);
    List<Handle> files = messages.handles(count);
    ByteBuffer payload = messages.payload(Long.BYTES + count * GuestMemory.DESCRIPTION_BYTES);
    queues.stopAll();
    memory.close();
    for (int i = 0; i < count; i++) {
      int at = Long.BYTES + i * GuestMemory.DESCRIPTION_BYTES;
      memory.add(Description.at(payload, at), files.get(i));
    }
  }

  private Description singleRegion() throws Refusal {
    return Description.at(messages.payload(Long.BYTES + GuestMemory.DESCRIPTION_BYTES), Long.BYTES);
  }

  // Queues, whose messages mostly have the queue's number and one value

  private QueueSetup stopQueue() throws Refusal {
    return queues.stop(messages.payload(Long.BYTES).getInt(0));
  }

  private int queueValue() throws Refusal {
    return messages.payload(Long.BYTES).getInt(Integer.BYTES);
  }

  private void setQueueSize(int size) throws Refusal {
    if (size <= 0 || size > Limits.QUEUE_SIZE || Integer.bitCount(size) != 1) {
      throw new Refusal("a queue's size must be a power of two up to " + Limits.QUEUE_SIZE);
    }
    stopQueue().size = size;
  }

  private void setAddresses() throws Refusal {
    ByteBuffer payload = messages.payload(4 * Long.BYTES);
    QueueSetup setup = stopQueue();
    setup.addresses =
        new QueueSetup.Addresses(payload.getLong(8), payload.getLong(16), payload.getLong(24));
    if (setup.size > 0 && setup.findRings(memory) == null) {
      throw new Refusal(
          "the queue is misaligned or not in shared memory; in QEMU, use memory with share=on");
    }
  }

  private void setKick() throws IOException {
    QueueSetup setup = queues.stop((int) number() & QUEUE_MASK);
    setup.setKick(eventFd());
    if (setup.kick == null) {
      throw new Refusal("a queue needs an eventfd for its kicks");
    }
  }

  /** Anything else could make a worker wait. */
  private @Nullable Handle eventFd() throws IOException {
    if ((number() & NO_FD) != 0) {
      return null;
    } else if (!messages.handles(1).get(0).isEventCounter()) {
      throw new Refusal("its file descriptor is not an eventfd");
    }
    return messages.takeHandle();
  }

  private void giveBase() throws IOException {
    QueueSetup setup = stopQueue();
    setup.setKick(null);
    ByteBuffer state = Messages.newPayload(Long.BYTES).putInt(setup.number);
    messages.reply(state.putInt((char) setup.base).flip(), List.of());
  }

  // The configuration space

  private void giveConfig() throws IOException {
    ByteBuffer asked = messages.payload(CONFIG_HEADER_BYTES);
    int offset = asked.getInt(0) == MMIO_CONFIG_OFFSET ? 0 : asked.getInt(0);
    int size = asked.getInt(Integer.BYTES);
    if (offset < 0 || size < 0 || size > Device.CONFIG_BYTES - offset) {
      messages.reply(Messages.newPayload(0), List.of());
      return;
    }
    ByteBuffer reply = Messages.newPayload(CONFIG_HEADER_BYTES + size);
    reply.put(asked.limit(CONFIG_HEADER_BYTES));
    reply.put(device.config(announcedSizeBytes == 0).slice(offset, size));
    messages.reply(reply.flip(), List.of());
  }

  private void setConfig() throws Refusal {
    ByteBuffer payload = messages.payload(CONFIG_HEADER_BYTES + 1);
    if (payload.getInt(0) != Device.CONFIG_WRITEBACK || payload.getInt(Integer.BYTES) != 1) {
      throw new Refusal("only the switch for the write cache can be set");
    }
    device.switchWriteCache(payload.get(CONFIG_HEADER_BYTES) != 0);
  }

  private void setChannel(@Nullable UnixSocket next) {
    if (channel != null) {
      channel.close();
    }
    channel = next;
  }

  /** Has the monitor ask for the size, if that has changed. A suspended device must keep quiet. */
  void announceSize() throws IOException {
    long sizeBytes = device.export.cache().sizeBytes();
    if (channel != null
        && (protocolFeatures & VhostUser.PROTOCOL_F_CONFIG) != 0
        && sizeBytes != announcedSizeBytes
        && device.isSizeUntold()
        && queues.isAnyRunning()) {
      announcedSizeBytes = sizeBytes;
      messages.tell(channel, VhostUser.BACKEND_CONFIG_CHANGE_MSG);
    }
  }

  // The in-flight region

  private void giveInflightRegion() throws IOException {
    ByteBuffer asked = messages.payload(INFLIGHT_BYTES);
    int sizeBytes =
        InflightRegion.sizeBytes(
            asked.getChar(INFLIGHT_QUEUES), asked.getChar(INFLIGHT_QUEUE_SIZE));
    // Monitors differ in whether the payload is padded, and each expects its own length back.
    ByteBuffer reply = Messages.newPayload(asked.limit()).put(asked).flip();
    reply.putLong(0, sizeBytes).putLong(Long.BYTES, 0);
    try (Handle file = Handle.memoryFile("pagewell-inflight", sizeBytes)) {
      file.forbidShrinking();
      adoptInflightRegion(file, reply);
      messages.reply(reply, List.of(file));
    }
  }

  private void adoptInflightRegion(Handle file, ByteBuffer description) throws IOException {
    int sizeBytes = (int) Math.min(description.getLong(0), Integer.MAX_VALUE);
    queues.stopAll().forEach(setup -> setup.knowsRegion = false);
    SharedMapping mapping = new SharedMapping(file, description.getLong(Long.BYTES), sizeBytes);
    InflightRegion region;
    try {
      region =
          new InflightRegion(
              mapping.buffer(0, sizeBytes),
              description.getChar(INFLIGHT_QUEUES),
              description.getChar(INFLIGHT_QUEUE_SIZE));
    } catch (Refusal e) {
      mapping.close();
      throw e;
    }
    device.adopt(region);
    if (inflight != null) {
      inflight.close();
    }
    inflight = mapping;
  }

  boolean hasStartedQueues() {
    return queues.everStarted();
  }

  /** Answers the requests that have been taken, and takes no more. */
  void stopQueues() {
    queues.close();
  }

  /** Memory is unmapped only once the queues are known to have stopped. */
  @Override
  public void close() {
    try (messages) {
      setChannel(null);
      stopQueues();
      memory.close();
      if (inflight != null) {
        inflight.close();
      }
    }
  }
}
