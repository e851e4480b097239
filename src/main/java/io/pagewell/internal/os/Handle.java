package io.pagewell.internal.os;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.LongSupplier;

/**
 * A file descriptor of any kind that can be passed between processes. Its owner must see to it that
 * no other thread uses it during or after {@link #close}, since the number is given out again.
 */
public final class Handle implements AutoCloseable {
  private static final int MFD_CLOEXEC_ALLOW_SEALING = 1 | 2;
  private static final int F_ADD_SEALS = 1033;
  private static final int F_SEAL_SHRINK = 2;

  final Ipc ipc;
  private int fd;

  Handle(Ipc ipc, int fd) {
    this.ipc = ipc;
    this.fd = fd;
  }

  /** Takes the descriptor that a call returns. */
  static Handle from(Ipc ipc, LongSupplier call) throws ErrnoException {
    return new Handle(ipc, (int) ipc.libc.call(call));
  }

  /** A new eventfd. */
  public static Handle eventCounter() throws IOException {
    Ipc ipc = Ipc.get();
    return from(ipc, () -> ipc.libc.calls.eventfd(0, Ipc.CLOSE_ON_EXEC | Ipc.NON_BLOCKING));
  }

  /** A new file of zeroes in memory, which lasts as long as any process holds or maps it. */
  public static Handle memoryFile(String name, long sizeBytes) throws IOException {
    Ipc ipc = Ipc.get();
    Handle file = from(ipc, () -> ipc.calls.memfdCreate(name, MFD_CLOEXEC_ALLOW_SEALING));
    try {
      file.setSize(sizeBytes);
    } catch (ErrnoException e) {
      file.close();
      throw e;
    }
    return file;
  }

  public void setSize(long sizeBytes) throws ErrnoException {
    ipc.libc.call(() -> ipc.calls.ftruncate(fd, sizeBytes));
  }

  /** Keeps every process from taking a memory file's pages from under a mapping. */
  public void forbidShrinking() throws ErrnoException {
    ipc.libc.call(() -> ipc.calls.fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK));
  }

  public int number() {
    return fd;
  }

  public boolean isEventCounter() throws IOException {
    return Files.readSymbolicLink(linkInProc()).toString().equals("anon_inode:[eventfd]");
  }

  /** Counts an event on an eventfd. That cannot fail, short of 2^64 events that nobody reads. */
  public void signal() {
    ipc.calls.eventfdWrite(fd, 1);
  }

  /** It is 0 for anything but a file. */
  long fileBytes() throws IOException {
    return Files.isRegularFile(linkInProc()) ? Files.size(linkInProc()) : 0;
  }

  private Path linkInProc() {
    return Path.of("/proc/self/fd/" + fd);
  }

  @Override
  public void close() {
    if (fd >= 0) {
      // Linux frees the number even if the call fails, and none of these holds unwritten data.
      ipc.libc.calls.close(fd);
      fd = -1;
    }
  }
}
