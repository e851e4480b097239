package io.pagewell.internal.device;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A transfer for a test to start, and to wait for. */
record Call(Kind kind, long offsetBytes, ByteBuffer buffer, CompletableFuture<Integer> result)
    implements Transfer {
  static final int HANDED_BACK = -1;

  static Call read(long offsetBytes, int lengthBytes) {
    return new Call(Kind.READ, offsetBytes, aligned(lengthBytes), new CompletableFuture<>());
  }

  static Call write(long offsetBytes, byte[] data) {
    return new Call(
        Kind.WRITE, offsetBytes, aligned(data.length).put(0, data), new CompletableFuture<>());
  }

  static Call sync() {
    return new Call(Kind.SYNC, 0, aligned(0), new CompletableFuture<>());
  }

  static ByteBuffer aligned(int lengthBytes) {
    return ByteBuffer.allocateDirect(lengthBytes + 2 * PAGE).alignedSlice(PAGE).limit(lengthBytes);
  }

  /** Asked of the kernel and not of the device, so that a broken ring cannot skip its own tests. */
  static void assumeIoUring() throws IOException {
    Path disabled = Path.of("/proc/sys/kernel/io_uring_disabled");
    assumeTrue(
        Files.exists(disabled)
            && Files.readAllLines(disabled).equals(List.of("0"))
            && Files.readAllLines(Path.of("/proc/self/status")).contains("Seccomp:\t0"),
        "io_uring may not be allowed here");
  }

  Call startOn(AsyncDevice device) {
    assertThat(device.tryStart(this)).isTrue();
    return this;
  }

  int await() throws IOException {
    try {
      return result.orTimeout(60, TimeUnit.SECONDS).join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof IOException failure ? failure : new IOException(e);
    }
  }

  @Override
  public void end(int countBytes, @Nullable Throwable failure) {
    if (failure == null) {
      result.complete(countBytes);
    } else {
      result.completeExceptionally(failure);
    }
  }

  @Override
  public void handBack() {
    result.complete(HANDED_BACK);
  }
}
