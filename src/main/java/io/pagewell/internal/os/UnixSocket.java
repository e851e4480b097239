package io.pagewell.internal.os;

import static io.pagewell.internal.os.ErrnoException.EAGAIN;

import java.io.IOException;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A Unix stream socket that carries file descriptors, which Java's own cannot. No call waits. One
 * thread at a time may use it.
 */
public final class UnixSocket implements AutoCloseable {
  /** The most descriptors that one call sends or receives. */
  public static final int MAX_HANDLES = 32;

  private static final short AF_UNIX = 1;
  private static final int SOCK_STREAM = 1;
  private static final int SOCKADDR_BYTES = 110;
  private static final int BACKLOG = 8;
  private static final int SOL_SOCKET = 1;
  private static final int SCM_RIGHTS = 1;
  private static final int MSG_CTRUNC = 0x8;
  private static final int MSG_DONTWAIT = 0x40;
  private static final int MSG_NOSIGNAL = 0x4000;
  private static final int MSG_CMSG_CLOEXEC = 0x4000_0000;

  // One buffer holds a struct msghdr, then its one struct iovec, then its one struct cmsghdr.
  private static final int MSG_IOV = 16;
  private static final int MSG_IOVLEN = 24;
  private static final int MSG_CONTROL = 32;
  private static final int MSG_CONTROLLEN = 40;
  private static final int MSG_FLAGS = 48;
  private static final int IOV_BASE = 56;
  private static final int IOV_LEN = 64;
  private static final int CMSG_LEN = 72;
  private static final int CMSG_LEVEL = 80;
  private static final int CMSG_TYPE = 84;
  private static final int CMSG_DATA = 88;

  private final Handle handle;
  private final Ipc ipc;
  private final ByteBuffer header =
      ByteBuffer.allocateDirect(CMSG_DATA + MAX_HANDLES * Integer.BYTES)
          .order(ByteOrder.nativeOrder());

  /** Takes over a descriptor. If that is no socket, sending and receiving fail. */
  public UnixSocket(Handle handle) {
    this.handle = handle;
    ipc = handle.ipc;
  }

  public static UnixSocket listen(Path path) throws IOException {
    return open(path, true);
  }

  public static UnixSocket connect(Path path) throws IOException {
    return open(path, false);
  }

  private static UnixSocket open(Path path, boolean listens) throws IOException {
    Ipc ipc = Ipc.get();
    byte[] address = addressOf(path);
    int type = SOCK_STREAM | Ipc.CLOSE_ON_EXEC | Ipc.NON_BLOCKING;
    Handle socket = Handle.from(ipc, () -> ipc.calls.socket(AF_UNIX, type, 0));
    try {
      if (listens) {
        ipc.libc.call(() -> ipc.calls.bind(socket.number(), address, address.length));
        ipc.libc.call(() -> ipc.calls.listen(socket.number(), BACKLOG));
      } else {
        ipc.libc.call(() -> ipc.calls.connect(socket.number(), address, address.length));
      }
      return new UnixSocket(socket);
    } catch (IOException | RuntimeException | Error e) {
      socket.close();
      throw e;
    }
  }

  /** A struct sockaddr_un. A relative path stays so, since the absolute one may be too long. */
  private static byte[] addressOf(Path path) throws IOException {
    Charset names = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
    byte[] name = path.toString().getBytes(names);
    if (name.length >= SOCKADDR_BYTES - Short.BYTES) {
      throw new IOException(path + " is too long for a Unix socket; choose a shorter path");
    }
    byte[] address = new byte[SOCKADDR_BYTES];
    ByteBuffer.wrap(address).order(ByteOrder.nativeOrder()).putShort(AF_UNIX).put(name);
    return address;
  }

  public Handle handle() {
    return handle;
  }

  /** Returns null if no connection is waiting. */
  public @Nullable UnixSocket accept() throws ErrnoException {
    try {
      return new UnixSocket(
          Handle.from(ipc, () -> ipc.calls.accept4(handle.number(), 0, 0, Ipc.CLOSE_ON_EXEC)));
    } catch (ErrnoException e) {
      if (e.is(EAGAIN)) {
        return null;
      }
      throw e;
    }
  }

  /**
   * Reads into a direct buffer, whose position moves. Descriptors that came with the bytes are
   * added to the list, even if this then fails.
   *
   * @return the number of bytes, which is 0 if none has arrived, or −1 if the peer has hung up
   */
  public int receive(ByteBuffer into, List<Handle> handles) throws IOException {
    long address = describe(into, header.capacity() - CMSG_LEN);
    int flags = MSG_DONTWAIT | MSG_CMSG_CLOEXEC;
    int count;
    try {
      count = (int) ipc.libc.call(() -> ipc.calls.recvmsg(handle.number(), address, flags));
    } catch (ErrnoException e) {
      if (e.is(EAGAIN)) {
        return 0;
      }
      throw e;
    }
    into.position(into.position() + count);
    if (header.getLong(MSG_CONTROLLEN) > 0
        && header.getInt(CMSG_LEVEL) == SOL_SOCKET
        && header.getInt(CMSG_TYPE) == SCM_RIGHTS) {
      for (int at = CMSG_DATA; at < CMSG_LEN + header.getLong(CMSG_LEN); at += Integer.BYTES) {
        handles.add(new Handle(ipc, header.getInt(at)));
      }
    }
    if ((header.getInt(MSG_FLAGS) & MSG_CTRUNC) != 0) {
      throw new IOException(
          "file descriptors were lost: too many were sent, or the limit is too low (ulimit -n)");
    }
    return count == 0 ? -1 : count;
  }

  /**
   * Sends what remains of a direct buffer, or fails, as it does if the peer has stopped reading.
   */
  public void send(ByteBuffer bytes, List<Handle> handles) throws IOException {
    int controlBytes = CMSG_DATA - CMSG_LEN + handles.size() * Integer.BYTES;
    long address = describe(bytes, handles.isEmpty() ? 0 : controlBytes);
    header.putLong(CMSG_LEN, controlBytes);
    header.putInt(CMSG_LEVEL, SOL_SOCKET).putInt(CMSG_TYPE, SCM_RIGHTS);
    for (int i = 0; i < handles.size(); i++) {
      header.putInt(CMSG_DATA + i * Integer.BYTES, handles.get(i).number());
    }
    int flags = MSG_DONTWAIT | MSG_NOSIGNAL;
    try {
      long count = ipc.libc.call(() -> ipc.calls.sendmsg(handle.number(), address, flags));
      if (count < bytes.remaining()) {
        throw ipc.libc.failure(EAGAIN);
      }
    } finally {
      Reference.reachabilityFence(this);
    }
  }

  /** Fills the header in, and returns its address. */
  private long describe(ByteBuffer bytes, int controlBytes) {
    long address = Descriptor.addressOf(header);
    header.putLong(MSG_IOV, address + IOV_BASE).putLong(MSG_IOVLEN, 1);
    header.putLong(MSG_CONTROL, address + CMSG_LEN).putLong(MSG_CONTROLLEN, controlBytes);
    header.putLong(IOV_BASE, Descriptor.addressOf(bytes)).putLong(IOV_LEN, bytes.remaining());
    return address;
  }

  @Override
  public void close() {
    handle.close();
  }
}
