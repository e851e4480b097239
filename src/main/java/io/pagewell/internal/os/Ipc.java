package io.pagewell.internal.os;

import java.io.IOException;
import jnr.ffi.LibraryLoader;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Variadic;
import org.jspecify.annotations.Nullable;

/**
 * The C library's calls for sharing memory and events with another process. They are apart from
 * {@link Libc} so that only a program that uses them pays for linking them.
 */
public final class Ipc {
  /** O_CLOEXEC, which sockets, eventfds and epoll take under names of their own. */
  static final int CLOSE_ON_EXEC = 0x80000;

  static final int NON_BLOCKING = 0x800;

  private static @Nullable Ipc instance;

  final Libc libc;
  final Calls calls;

  /** Public only because jnr-ffi generates its implementation in another class loader. */
  public interface Calls {
    int socket(int domain, int type, int protocol);

    int bind(int fd, @In byte[] address, int length);

    int connect(int fd, @In byte[] address, int length);

    int listen(int fd, int backlog);

    int accept4(int fd, long address, long lengthAddress, int flags);

    long recvmsg(int fd, long header, int flags);

    long sendmsg(int fd, long header, int flags);

    @Variadic(fixedCount = 2)
    int fcntl(int fd, int command, int argument);

    int ftruncate(int fd, long length);

    int eventfdWrite(int fd, long value);

    int memfdCreate(String name, int flags);

    int epollCreate(int flags);

    int epollControl(int epollFd, int operation, int fd, @In byte[] event);

    int epollWait(int epollFd, long events, int maxEvents, int timeoutMillis);
  }

  private Ipc(Libc libc) {
    this.libc = libc;
    calls =
        LibraryLoader.create(Calls.class)
            .map("eventfdWrite", "eventfd_write")
            .map("memfdCreate", "memfd_create")
            .map("epollCreate", "epoll_create1")
            .map("epollControl", "epoll_ctl")
            .map("epollWait", "epoll_wait")
            .failImmediately()
            .load("c");
  }

  static synchronized Ipc get() throws IOException {
    if (instance == null) {
      instance = new Ipc(Libc.get());
    }
    return instance;
  }
}
