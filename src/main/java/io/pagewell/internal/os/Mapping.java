package io.pagewell.internal.os;

import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Zeroed memory from the system, which commits it only as it is touched. */
public final class Mapping {
  private static final long HUGE_PAGE_BYTES = 2L << 20;
  private static final long MAX_PAGE_BYTES = 64 << 10;
  private static final int PROT_READ_WRITE = 0x3;
  private static final int MAP_PRIVATE_ANONYMOUS_NORESERVE = 0x02 | 0x20 | 0x4000;
  private static final int MADV_DONTNEED = 4;
  private static final int MADV_HUGEPAGE = 14;

  /** Null where the memory comes from {@code calloc}. */
  private final @Nullable Libc libc;

  private final long base;
  private final long sizeBytes;

  private Mapping(@Nullable Libc libc, long base, long sizeBytes) {
    this.libc = libc;
    this.base = base;
    this.sizeBytes = sizeBytes;
  }

  public static Mapping of(long sizeBytes, boolean hugePages) throws IOException {
    return Libc.IS_SUPPORTED ? mmap(sizeBytes, hugePages) : calloc(sizeBytes);
  }

  private static Mapping mmap(long sizeBytes, boolean hugePages) throws IOException {
    Libc libc = Libc.get();
    long paddedBytes = sizeBytes + HUGE_PAGE_BYTES;
    int flags = MAP_PRIVATE_ANONYMOUS_NORESERVE;
    long base;
    try {
      base =
          libc.call(
              () -> libc.calls.mmap(null, paddedBytes, PROT_READ_WRITE, flags, -1, 0).address());
    } catch (ErrnoException e) {
      throw refused(sizeBytes, e);
    }
    Mapping mapping = new Mapping(libc, base, paddedBytes);
    if (hugePages && sizeBytes >= HUGE_PAGE_BYTES) {
      mapping.advise(base, paddedBytes, MADV_HUGEPAGE);
    }
    return mapping;
  }

  static Mapping calloc(long sizeBytes) throws IOException {
    long paddedBytes = sizeBytes + HUGE_PAGE_BYTES;
    long base = Libc.loadStub().allocateMemory(paddedBytes, true);
    if (base == 0) {
      throw refused(sizeBytes, null);
    }
    return new Mapping(null, base, paddedBytes);
  }

  private static IOException refused(long sizeBytes, @Nullable Exception cause) {
    return new IOException(
        "the system refuses " + (sizeBytes >> 20) + " MiB of memory; choose a smaller cache",
        cause);
  }

  /** The start, which is aligned to a huge page. */
  public long address() {
    return (base + HUGE_PAGE_BYTES - 1) & -HUGE_PAGE_BYTES;
  }

  /** A buffer over the start of the mapping. It does not keep the mapping alive. */
  public ByteBuffer asBuffer(int lengthBytes) {
    return MemoryIO.getInstance().newDirectByteBuffer(address(), lengthBytes);
  }

  /** Gives a range back where the system can. The addresses stay valid; the content is lost. */
  public void discard(long offsetBytes, long lengthBytes) {
    // The kernel rounds a length up to its own pages, which may be larger than ours.
    long start = (address() + offsetBytes + MAX_PAGE_BYTES - 1) & -MAX_PAGE_BYTES;
    long end = (address() + offsetBytes + lengthBytes) & -MAX_PAGE_BYTES;
    if (start < end) {
      advise(start, end - start, MADV_DONTNEED);
    }
  }

  /** A kernel without huge pages refuses them, and locked memory cannot be discarded. */
  private void advise(long start, long lengthBytes, int advice) {
    if (libc != null && libc.calls.madvise(start, lengthBytes, advice) != 0) {
      System.getLogger("io.pagewell").log(System.Logger.Level.DEBUG, "madvise refused " + advice);
    }
  }

  /** Ends the mapping. Touching it afterwards crashes the process. */
  public void free() {
    if (libc == null) {
      MemoryIO.getInstance().freeMemory(base);
    } else if (libc.calls.munmap(base, sizeBytes) != 0) {
      throw new IllegalStateException("munmap failed");
    }
  }
}
