package io.pagewell.internal.os;

import com.kenai.jffi.MemoryIO;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.util.Set;
import java.util.function.LongSupplier;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import jnr.ffi.annotations.IgnoreError;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import jnr.ffi.annotations.Variadic;
import org.jspecify.annotations.Nullable;

/** The C library, on the 64-bit Linux systems that share the kernel's generic constants. */
public final class Libc {
  /** Where this is false, callers keep to what the JDK offers. */
  public static final boolean IS_SUPPORTED =
      System.getProperty("os.name").equals("Linux")
          && Set.of("amd64", "aarch64", "riscv64", "s390x").contains(System.getProperty("os.arch"));

  private static @Nullable Libc instance;

  final Calls calls;
  private final Runtime runtime;

  /** Public only because jnr-ffi generates its implementation in another class loader. */
  public interface Calls {
    @Variadic(fixedCount = 2)
    int open(@In byte[] path, int flags, int mode);

    int close(int fd);

    long pread(int fd, long address, long count, long offset);

    long pwrite(int fd, long address, long count, long offset);

    int fdatasync(int fd);

    int ftruncate(int fd, long length);

    int fallocate(int fd, int mode, long offset, long length);

    long lseek(int fd, long offset, int whence);

    @Variadic(fixedCount = 2)
    int fcntl(int fd, int command, @In @Out byte[] argument);

    // Not marked as variadic, for the reason given at syscall. The same goes for ioctl below.
    int fcntl(int fd, int command, long argument);

    @Variadic(fixedCount = 2)
    int ioctl(int fd, long request, @In @Out byte[] argument);

    int ioctl(int fd, long request, long address);

    int fstatfs(int fd, @Out byte[] result);

    int statx(int fd, long pathAddress, int flags, int mask, long address);

    // With six primitive arguments, jnr-ffi's x86 stub passes the last one wrongly.
    Pointer mmap(@Nullable Pointer address, long length, int prot, int flags, int fd, long offset);

    int munmap(long address, long length);

    int madvise(long address, long length, int advice);

    int eventfd(int count, int flags);

    @IgnoreError
    long write(int fd, @In byte[] bytes, long count);

    // In C this is variadic, which is slow in jnr-ffi. The supported processors pass integers in
    // the same way to both kinds of function. The last argument is a pointer as mmap's first is.
    long syscall(long number, long a, long b, long c, long d, @Nullable Pointer e);

    @IgnoreError
    String strerror(int errno);
  }

  private Libc() {
    calls = LibraryLoader.create(Calls.class).failImmediately().load("c");
    runtime = Runtime.getRuntime(calls);
  }

  static synchronized Libc get() throws IOException {
    if (instance == null) {
      loadStub();
      instance = new Libc();
    }
    return instance;
  }

  /** Loads jnr-ffi's native half, which it unpacks into a temporary folder. */
  static MemoryIO loadStub() throws IOException {
    UnsafeAccess.require();
    try {
      return MemoryIO.getInstance();
    } catch (LinkageError e) {
      if (ErrnoException.isOutOfDescriptors(e)) {
        throw new IOException(Shortage.DESCRIPTORS.advice(), e);
      }
      String folder = System.getProperty("jffi.extract.dir", System.getProperty("java.io.tmpdir"));
      throw new IOException(
          "cannot load the native stub from "
              + folder
              + "; give Java -Djffi.extract.dir=FOLDER, with a folder that is writable and not"
              + " mounted noexec",
          e);
    }
  }

  /** Makes a call that returns −1 on failure, again if a signal interrupts it. */
  long call(LongSupplier call) throws ErrnoException {
    while (true) {
      long result = call.getAsLong();
      if (result != -1) {
        return result;
      }
      int errno = errno();
      if (errno != ErrnoException.EINTR) {
        throw failure(errno);
      }
    }
  }

  /** Why this thread's last call failed. */
  int errno() {
    return runtime.getLastError();
  }

  ErrnoException failure(int errno) {
    return new ErrnoException(errno, calls.strerror(errno));
  }
}
