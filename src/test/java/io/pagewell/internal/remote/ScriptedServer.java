package io.pagewell.internal.remote;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;

/** The server's end of a connection, which a test works by hand. It spells the numbers out. */
final class ScriptedServer implements AutoCloseable {
  static final int FLUSH_AND_FUA = 1 | 4 | 8;

  record Request(int flags, int type, long cookie, long offset, int length, byte[] data) {}

  final ServerSocket listener = new ServerSocket(0, 8, InetAddress.getByName("127.0.0.1"));
  final URI uri = URI.create("nbd://127.0.0.1:" + listener.getLocalPort());
  DataOutputStream out;
  private DataInputStream in;
  private Socket socket;

  ScriptedServer() throws IOException {}

  void accept() throws IOException {
    hangUp();
    socket = listener.accept();
    socket.setTcpNoDelay(true);
    in = new DataInputStream(socket.getInputStream());
    out = new DataOutputStream(socket.getOutputStream());
  }

  /** Agrees to structured replies, and knows neither block status nor {@code NBD_OPT_GO}. */
  void negotiate(int flags) throws IOException {
    greet();
    while (true) {
      int option = nextOption();
      if (option == 1) {
        out.writeLong(1 << 20);
        out.writeShort(flags);
        out.write(new byte[124]);
        return;
      }
      answerOption(option, option == 8 ? 1 : 0x80000001, new byte[0]);
    }
  }

  void greet() throws IOException {
    accept();
    out.writeBytes("NBDMAGICIHAVEOPT\0\1");
    in.readInt();
  }

  int nextOption() throws IOException {
    in.readLong();
    int option = in.readInt();
    in.readNBytes(in.readInt());
    return option;
  }

  void answerOption(int option, int type, byte[] data) throws IOException {
    out.writeLong(0x3e889045565a9L);
    out.writeInt(option);
    out.writeInt(type);
    out.writeInt(data.length);
    out.write(data);
  }

  Request expect(int type) throws IOException {
    assertThat(in.readInt()).isEqualTo(0x25609513);
    int flags = in.readShort();
    assertThat((int) in.readShort()).as("the command").isEqualTo(type);
    long cookie = in.readLong();
    long offset = in.readLong();
    int length = in.readInt();
    return new Request(flags, type, cookie, offset, length, in.readNBytes(type == 1 ? length : 0));
  }

  int unreadBytes() throws IOException {
    return in.available();
  }

  void reply(Request request, int error) throws IOException {
    out.writeInt(0x67446698);
    out.writeInt(error);
    out.writeLong(request.cookie());
  }

  void chunk(long cookie, boolean done, int type, int length) throws IOException {
    out.writeInt(0x668e33ef);
    out.writeShort(done ? 1 : 0);
    out.writeShort(type);
    out.writeLong(cookie);
    out.writeInt(length);
  }

  void data(Request request, boolean done, long offset, byte[] data) throws IOException {
    chunk(request.cookie(), done, 1, 8 + data.length);
    out.writeLong(offset);
    out.write(data);
  }

  void hole(Request request, boolean done, long offset, int length) throws IOException {
    chunk(request.cookie(), done, 2, 12);
    out.writeLong(offset);
    out.writeInt(length);
  }

  void hangUp() throws IOException {
    if (socket != null) {
      socket.close();
    }
  }

  @Override
  public void close() throws IOException {
    hangUp();
    listener.close();
  }
}
