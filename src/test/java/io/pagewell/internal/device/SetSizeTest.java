package io.pagewell.internal.device;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.device.BlockDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.Random;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Files that grow and shrink on request. */
class SetSizeTest {
  enum Way {
    DIRECT,
    BUFFERED,
    PORTABLE
  }

  @TempDir Path folder;
  private Path image;

  @BeforeEach
  void makeAnEmptyFile() throws IOException {
    image = Files.createFile(folder.resolve("file"));
  }

  private BlockDevice open(Way way, boolean readOnly) throws IOException {
    return way == Way.PORTABLE
        ? PortableFile.open(image, readOnly)
        : Images.open(image, readOnly, way == Way.DIRECT);
  }

  private static ByteBuffer readAll(BlockDevice device) throws IOException {
    ByteBuffer all = Call.aligned((int) device.sizeBytes());
    for (int at = 0; at < all.limit(); ) {
      at += device.read(at, all.slice(at, all.limit() - at));
    }
    return all;
  }

  private static void writeFrom(int start, byte[] content, BlockDevice device) throws IOException {
    for (int at = start; at < content.length; ) {
      at +=
          device.write(
              at, Call.write(at, Arrays.copyOfRange(content, at, content.length)).buffer());
    }
  }

  @ParameterizedTest
  @EnumSource
  void newSpaceReadsAsZeroesAndTheRestStays(Way way) throws IOException {
    Random random = new Random(1);
    byte[] model = {};
    try (BlockDevice device = open(way, false)) {
      assertThat(device.sizeBytes()).isZero();
      for (int step = 0; step < 100; step++) {
        int size = random.nextInt(5) * PAGE + (random.nextBoolean() ? random.nextInt(PAGE) : 0);
        device.setSize(size);
        model = Arrays.copyOf(model, size);
        assertThat(image).hasSize(size);
        assertThat(readAll(device)).isEqualTo(ByteBuffer.wrap(model));
        int start = Math.min(size, random.nextInt(5) * PAGE);
        System.arraycopy(random(step, size), start, model, start, size - start);
        writeFrom(start, model, device);
      }
      device.sync();
    }
    assertThat(image).hasBinaryContent(model);
  }

  @ParameterizedTest
  @EnumSource
  void transfersMeanwhileDoNotTakeAResizeForACut(Way way) throws Exception {
    byte[] content = random(1, PAGE);
    Files.write(image, content);
    try (BlockDevice device = open(way, false)) {
      FutureTask<Void> resizes =
          new FutureTask<>(
              () -> {
                for (int i = 0; i < 1000; i++) {
                  device.setSize((2L + i % 3) * PAGE);
                }
                return null;
              });
      new Thread(resizes).start();
      while (!resizes.isDone()) {
        assertThat(device.extentAt(0, PAGE).lengthBytes()).isEqualTo(PAGE);
      }
      resizes.get();
      device.sync();
    }
  }

  @ParameterizedTest
  @EnumSource
  void aReadOnlyFileKeepsItsSize(Way way) throws IOException {
    try (BlockDevice device = open(way, true)) {
      assertThatThrownBy(() -> device.setSize(1)).hasMessageContaining("open it for writing");
    }
    assertThat(image).isEmptyFile();
  }

  @ParameterizedTest
  @EnumSource
  void growingKeepsWhatAnotherProgramHasAdded(Way way) throws IOException {
    byte[] added = random(1, 2 * PAGE);
    try (BlockDevice device = open(way, false)) {
      Files.write(image, added, StandardOpenOption.APPEND);
      device.setSize(PAGE);
      assertThat(readAll(device)).isEqualTo(ByteBuffer.wrap(added, 0, PAGE));
    }
    assertThat(image).hasBinaryContent(added);
  }

  @Test
  void aFailureLeavesTheSizeAsItWas() throws IOException {
    Files.write(image, random(1, PAGE));
    try (PortableFile file = PortableFile.open(image, false)) {
      ImageLength length = new ImageLength(image, PAGE, file);
      ImageLength.Resizer failing =
          lengthBytes -> {
            throw new IOException("refused");
          };
      for (long size : new long[] {0, 2 * PAGE}) {
        assertThatThrownBy(() -> length.resize(size, failing)).hasMessage("refused");
        assertThat(length.sizeBytes()).isEqualTo(PAGE);
        length.beforeErasing(0, PAGE);
      }
    }
  }
}
