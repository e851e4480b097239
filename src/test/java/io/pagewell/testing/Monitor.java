package io.pagewell.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.os.Handle;
import io.pagewell.internal.os.Poller;
import io.pagewell.internal.os.UnixSocket;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * One connection of a vhost-user front end, message by message. Its numbers come from the
 * specification, not from the server's code.
 */
public final class Monitor implements AutoCloseable {
  public static final int GET_FEATURES = 1;
  public static final int SET_FEATURES = 2;
  public static final int SET_OWNER = 3;
  public static final int SET_MEM_TABLE = 5;
  public static final int SET_VRING_NUM = 8;
  public static final int SET_VRING_ADDR = 9;
  public static final int SET_VRING_BASE = 10;
  public static final int GET_VRING_BASE = 11;
  public static final int SET_VRING_KICK = 12;
  public static final int SET_VRING_CALL = 13;
  public static final int GET_PROTOCOL_FEATURES = 15;
  public static final int SET_PROTOCOL_FEATURES = 16;
  public static final int GET_QUEUE_NUM = 17;
  public static final int SET_VRING_ENABLE = 18;
  public static final int SET_BACKEND_REQ_FD = 21;
  public static final int GET_CONFIG = 24;
  public static final int SET_CONFIG = 25;
  public static final int GET_INFLIGHT_FD = 31;
  public static final int SET_INFLIGHT_FD = 32;
  public static final int ADD_MEM_REG = 37;
  public static final int REM_MEM_REG = 38;

  /** MQ, REPLY_ACK, BACKEND_REQ, CONFIG, INFLIGHT_SHMFD and CONFIGURE_MEM_SLOTS. */
  public static final long ALL_PROTOCOL_FEATURES = 1 | 1 << 3 | 1 << 5 | 1 << 9 | 1 << 12 | 1 << 15;

  /** The descriptors that came with replies. */
  public final List<Handle> received = new ArrayList<>();

  public final UnixSocket socket;

  private final Poller poller = new Poller();
  private boolean acknowledged;

  public Monitor(Path path) throws IOException {
    this(UnixSocket.connect(path));
  }

  public Monitor(UnixSocket socket) throws IOException {
    this.socket = socket;
    poller.watch(socket.handle());
  }

  /** Integers take 4 bytes, longs 8, and arrays of bytes their length. */
  public static byte[] payload(Object... fields) {
    ByteBuffer bytes = ByteBuffer.allocate(8192).order(ByteOrder.nativeOrder());
    for (Object field : fields) {
      if (field instanceof Integer number) {
        bytes.putInt(number);
      } else if (field instanceof Long number) {
        bytes.putLong(number);
      } else {
        bytes.put((byte[]) field);
      }
    }
    byte[] exact = new byte[bytes.flip().remaining()];
    bytes.get(exact);
    return exact;
  }

  public Monitor negotiate(long protocolFeatures) throws IOException {
    order(SET_OWNER, payload());
    assertThat(ask(GET_FEATURES).getLong() >> 30 & 1).as("protocol features").isOne();
    assertThat(protocolFeatures & ~ask(GET_PROTOCOL_FEATURES).getLong()).as("missing").isZero();
    order(SET_PROTOCOL_FEATURES, payload(protocolFeatures));
    acknowledged = (protocolFeatures & 1 << 3) != 0;
    return this;
  }

  public void sendRaw(byte[] bytes, Handle... files) throws IOException {
    socket.send(ByteBuffer.allocateDirect(bytes.length).put(bytes).flip(), List.of(files));
  }

  public void send(int type, byte[] payload, Handle... files) throws IOException {
    sendRaw(payload(type, acknowledged ? 9 : 1, payload.length, payload), files);
  }

  /** Returns whether the server accepts it, as far as that is told. */
  public boolean tryOrder(int type, byte[] payload, Handle... files) throws IOException {
    send(type, payload, files);
    return !acknowledged || reply(type).getLong() == 0;
  }

  public void order(int type, byte[] payload, Handle... files) throws IOException {
    assertThat(tryOrder(type, payload, files)).as("message %d is accepted", type).isTrue();
  }

  public ByteBuffer ask(int type, Object... fields) throws IOException {
    send(type, payload(fields));
    return reply(type);
  }

  /** The struct virtio_blk_config. */
  public ByteBuffer config() throws IOException {
    return ask(GET_CONFIG, 0, 60, 0, new byte[60]).slice(12, 60).order(ByteOrder.LITTLE_ENDIAN);
  }

  public ByteBuffer reply(int type) throws IOException {
    ByteBuffer header = read(12);
    assertThat(List.of(header.getInt(), header.getInt())).containsExactly(type, 5);
    return read(header.getInt());
  }

  public ByteBuffer read(int length) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocateDirect(length).order(ByteOrder.nativeOrder());
    for (long deadline = deadline(); bytes.hasRemaining(); ) {
      int count = socket.receive(bytes, received);
      if (count < 0) {
        throw new EOFException("the server hung up");
      } else if (count == 0) {
        pause(deadline);
      }
    }
    return bytes.flip();
  }

  /** Skips whatever the server has sent. */
  public boolean isHungUp() {
    try {
      int count;
      do {
        count = socket.receive(ByteBuffer.allocateDirect(64), received);
      } while (count > 0);
      return count < 0;
    } catch (IOException reset) {
      return true;
    }
  }

  public void awaitHangUp() {
    for (long deadline = deadline(); !isHungUp(); ) {
      pause(deadline);
    }
  }

  /** Has {@link #pause} end at an interrupt too. */
  void watch(Handle call) throws IOException {
    poller.watch(call);
  }

  static long deadline() {
    return System.nanoTime() + TimeUnit.SECONDS.toNanos(60);
  }

  /** Waits for an event. One that never comes is a failure, so a lost interrupt is noticed. */
  void pause(long deadline) {
    poller.await(
        (int) Math.max(0, TimeUnit.NANOSECONDS.toMillis(deadline - System.nanoTime()) + 1));
    assertThat(System.nanoTime()).as("the server answers in time").isLessThan(deadline);
  }

  @Override
  public void close() {
    socket.close();
    poller.close();
    received.forEach(Handle::close);
  }
}
