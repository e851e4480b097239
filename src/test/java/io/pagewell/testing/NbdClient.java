package io.pagewell.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;

/**
 * A bare NBD client, for what real ones never send. It spells the protocol's numbers out, so that
 * it shares no mistake with the server.
 */
public final class NbdClient implements Closeable {
  public static final int READ = 0;
  public static final int WRITE = 1;
  public static final int DISC = 2;
  public static final int FLUSH = 3;
  public static final int TRIM = 4;
  public static final int CACHE = 5;
  public static final int WRITE_ZEROES = 6;
  public static final int BLOCK_STATUS = 7;
  public static final int FUA = 1;

  public final SocketChannel channel;

  public record OptionReply(int type, ByteBuffer data) {}

  /** A simple reply has the type −1, and its data is still to be received. */
  public record Reply(long cookie, int error, int type, ByteBuffer data) {}

  public NbdClient(SocketAddress address) throws IOException {
    channel = SocketChannel.open(address);
  }

  /** Connects and goes to the transmission phase, with simple replies. */
  public static NbdClient connect(Path socket) throws IOException {
    return connect(socket, "");
  }

  public static NbdClient connect(Path socket, String export) throws IOException {
    return new NbdClient(UnixDomainSocketAddress.of(socket)).greet(3).go(export);
  }

  public NbdClient greet(int clientFlags) throws IOException {
    assertThat(receive(18).array()).isEqualTo("NBDMAGICIHAVEOPT\0\3".getBytes("US-ASCII"));
    send(ByteBuffer.allocate(4).putInt(clientFlags).array());
    return this;
  }

  public NbdClient go() throws IOException {
    return go("");
  }

  public NbdClient go(String export) throws IOException {
    assertThat(tryGo(export).type()).isOne();
    return this;
  }

  /** Asks for an export, and returns the reply that ends the option. */
  public OptionReply tryGo(String export) throws IOException {
    byte[] name = export.getBytes(StandardCharsets.UTF_8);
    sendOption(7, ByteBuffer.allocate(6 + name.length).putInt(name.length).put(name).array());
    OptionReply reply;
    do {
      reply = optionReply();
    } while (reply.type() == 3);
    return reply;
  }

  public static byte[] option(int option, byte[] data) {
    ByteBuffer message = ByteBuffer.allocate(16 + data.length).putLong(0x49484156454f5054L);
    return message.putInt(option).putInt(data.length).put(data).array();
  }

  public NbdClient sendOption(int option, byte[] data) throws IOException {
    send(option(option, data));
    return this;
  }

  public OptionReply optionReply() throws IOException {
    ByteBuffer header = receive(20);
    assertThat(header.getLong()).isEqualTo(0x3e889045565a9L);
    return new OptionReply(header.getInt(12), receive(header.getInt(16)));
  }

  public static byte[] request(int type, int flags, long cookie, long offset, long length) {
    ByteBuffer header = ByteBuffer.allocate(28).putInt(0x25609513);
    header.putShort((short) flags).putShort((short) type);
    return header.putLong(cookie).putLong(offset).putInt((int) length).array();
  }

  public void sendWrite(long cookie, int flags, long offset, byte[] data) throws IOException {
    send(request(WRITE, flags, cookie, offset, data.length));
    send(data);
  }

  public Reply reply() throws IOException {
    int magic = receive(4).getInt();
    if (magic == 0x67446698) {
      ByteBuffer header = receive(12);
      return new Reply(header.getLong(4), header.getInt(0), -1, null);
    }
    assertThat(magic).isEqualTo(0x668e33ef);
    ByteBuffer header = receive(16);
    assertThat(header.getShort(0)).as("the flag of the last chunk").isOne();
    int type = header.getChar(2);
    ByteBuffer data = receive(header.getInt(12));
    return new Reply(header.getLong(4), type == 0x8001 ? data.getInt(0) : 0, type, data);
  }

  /** Makes a request that has no data either way, and returns its error. */
  public int call(int type, int flags, long offset, long length) throws IOException {
    send(request(type, flags, 1, offset, length));
    return reply().error();
  }

  public int write(long offset, byte[] data) throws IOException {
    sendWrite(1, 0, offset, data);
    return reply().error();
  }

  public byte[] read(long offset, int length) throws IOException {
    assertThat(call(READ, 0, offset, length)).isZero();
    return receive(length).array();
  }

  public void send(byte[] bytes) throws IOException {
    for (ByteBuffer buffer = ByteBuffer.wrap(bytes); buffer.hasRemaining(); ) {
      channel.write(buffer);
    }
  }

  public ByteBuffer receive(int length) throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate(length);
    while (buffer.hasRemaining()) {
      if (channel.read(buffer) < 0) {
        throw new EOFException("the server hung up");
      }
    }
    return buffer.flip();
  }

  /** Reads until the server hangs up, and returns how many bytes came first. */
  public long awaitHangUp() {
    long total = 0;
    ByteBuffer buffer = ByteBuffer.allocate(1 << 16);
    try {
      for (int count; (count = channel.read(buffer.clear())) >= 0; ) {
        total += count;
      }
    } catch (IOException e) {
      // A server that closes with input unread resets the connection.
      assertThat(e).hasMessageContaining("reset");
    }
    return total;
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
