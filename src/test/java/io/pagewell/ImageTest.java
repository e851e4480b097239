package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.allocatedBytes;
import static io.pagewell.testing.Data.filled;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.readPage;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.device.Extent;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The cache over real files. */
@EnabledOnOs(OS.LINUX)
class ImageTest {
  private static final int MIB = 1 << 20;

  @TempDir Path folder;
  private Path image;

  @BeforeEach
  void nameTheImage() {
    image = folder.resolve("disk.img");
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 512, 4095, 4096, 4097, 3 * 4096 + 512})
  void anImageOfAnyLengthKeepsThatLength(int size) throws IOException {
    for (boolean direct : new boolean[] {true, false}) {
      Files.write(image, random(1, size));
      try (BlockCache cache = Caches.ofPages(2).directIo(direct).open(image)) {
        ByteBuffer all = ByteBuffer.allocate(size);
        cache.read(0, all);
        assertThat(all.array()).isEqualTo(random(1, size));
        cache.write(0, ByteBuffer.wrap(random(2, size)));
      }
      assertThat(image).hasBinaryContent(random(2, size));
      try (BlockCache cache = Caches.ofPages(2).directIo(direct).open(image)) {
        cache.trim(0, size);
      }
      assertThat(image).hasBinaryContent(new byte[size]);
    }
  }

  @Test
  void shortLastPageNeverGrowsTheImage() throws IOException {
    sparseFile(image, PAGE + 10);
    try (BlockCache cache = Caches.ofPages(2).open(image)) {
      assertThat(cache.writePage(1, pageOf(5))).isEqualTo(10);
      assertThat(cache.readPage(1, ByteBuffer.allocate(PAGE))).isEqualTo(10);
      assertThat(cache.stats().deviceReads()).isZero();
    }
    assertThat(Files.readAllBytes(image)).hasSize(PAGE + 10).endsWith(filled(10, 5));
  }

  @Test
  void aSparseImageOf8TibWorksAtBothEnds() throws IOException {
    long size = 8L << 40;
    sparseFile(image, size);
    try (BlockCache cache = Caches.ofPages(4).open(image)) {
      cache.writePage(0, pageOf(1));
      cache.writePage(1L << 30, pageOf(2));
      cache.writePage(size / PAGE - 1, pageOf(3));
      cache.flush();
      cache.trim(PAGE, size - 2 * PAGE);
      assertThat(readPage(cache, 1L << 30)).isEqualTo(pageOf(0));
    }
    try (BlockCache cache = Caches.ofPages(4).open(image)) {
      assertThat(readPage(cache, 0)).isEqualTo(pageOf(1));
      assertThat(readPage(cache, size / PAGE - 1)).isEqualTo(pageOf(3));
    }
    assertThat(allocatedBytes(image)).isLessThan(MIB);
  }

  @Test
  void trimAndZeroPunchHolesUnlessToldToKeepTheSpace() throws IOException {
    Files.write(image, random(1, 4 * MIB));
    try (BlockCache cache = Caches.ofPages(4).open(image)) {
      cache.writeZeroes(0, MIB, true);
      assertThat(allocatedBytes(image)).isGreaterThanOrEqualTo(4 * MIB);
      cache.writeZeroes(MIB, MIB);
      cache.trim(2 * MIB, MIB);
    }
    assertThat(allocatedBytes(image)).isBetween(2L * MIB, 2L * MIB + 16 * PAGE);
    assertThat(ByteBuffer.wrap(Files.readAllBytes(image)).mismatch(ByteBuffer.allocate(4 * MIB)))
        .isEqualTo(3 * MIB);
  }

  @Test
  void extentsCountDirtyPagesAsData() throws IOException {
    sparseFile(image, 16 * PAGE + 7);
    try (BlockCache cache = Caches.ofPages(8).open(image)) {
      cache.writeDurable(2 * PAGE, ByteBuffer.wrap(pageOf(1)));
      cache.writePage(3, pageOf(1));
      cache.writePage(8, pageOf(1));
      cache.writePage(16, pageOf(1));

      assertThat(cache.extents(5, 16 * PAGE, 10))
          .containsExactly(
              new Extent(2 * PAGE - 5, true),
              new Extent(2 * PAGE, false),
              new Extent(4 * PAGE, true),
              new Extent(PAGE, false),
              new Extent(7 * PAGE, true),
              new Extent(5, false));
      assertThat(cache.extents(2 * PAGE + 1, 9 * PAGE, 1))
          .containsExactly(new Extent(2 * PAGE - 1, false));
    }
  }

  @Test
  void directIoKeepsTheImageOutOfTheKernelsCache() throws IOException {
    for (boolean direct : new boolean[] {true, false}) {
      Path file = sparseFile(folder.resolve("direct-" + direct), MIB);
      try (BlockCache cache = Caches.ofPages(4).directIo(direct).open(file)) {
        cache.write(0, ByteBuffer.wrap(random(1, MIB)));
        assertThat(cache.stats().directIo()).isEqualTo(direct);
      }
      if (!Files.getFileStore(file).type().equals("tmpfs")) {
        String cached = Run.tool("fincore", "-bno", "RES", file).succeeded().out().strip();
        assertThat(Long.parseLong(cached)).isEqualTo(direct ? 0 : MIB);
      }
    }
  }

  @Test
  void anImageHasOneWriterOrManyReaders() throws IOException {
    sparseFile(image, MIB);
    CacheBuilder writer = Caches.ofPages(1);
    CacheBuilder reader = Caches.ofPages(1).readOnly(true);
    try (BlockCache cache = writer.open(image)) {
      // With POSIX locks, closing any other descriptor of the file would drop ours.
      assertThat(Files.readAllBytes(image)).hasSize((int) cache.sizeBytes());
      assertThatThrownBy(() -> writer.open(image)).hasMessageContaining("in use");
      assertThatThrownBy(() -> reader.open(image)).hasMessageContaining("in use");
    }
    try (BlockCache one = reader.open(image);
        BlockCache two = reader.open(image)) {
      assertThat(readPage(one, 0)).isEqualTo(readPage(two, 0));
      assertThatThrownBy(() -> writer.open(image)).hasMessageContaining("in use");
    }
    writer.open(image).close();
  }

  @Test
  void aFailedOpenLeavesTheImageUnlockedAndUnharmed() throws IOException {
    Files.write(image, pageOf(1));
    assertThatThrownBy(() -> Caches.ofPages(1).recordTo(image).open(image))
        .isInstanceOf(IOException.class);

    Caches.ofPages(1).open(image).close();
    assertThat(image).hasBinaryContent(pageOf(1));
  }

  @Test
  void whatIsNoImageIsRefusedByName() {
    CacheBuilder builder = Caches.ofPages(1);
    assertThatThrownBy(() -> builder.open(image))
        .hasMessageContainingAll("disk.img", "no such file");
    assertThatThrownBy(() -> builder.open(folder)).hasMessageContaining("is a folder");
    assertThatThrownBy(() -> builder.open(Path.of("/dev/null")))
        .hasMessageContaining("not a regular file or a block device");
    assertThat(image).doesNotExist();
  }

  @Test
  void anImageTruncatedUnderTheCacheGivesAnErrorAndNoZeroes() throws IOException {
    Files.write(image, random(1, 2 * PAGE));
    try (BlockCache cache = Caches.ofPages(4).open(image)) {
      sparseFile(image, PAGE + 1);
      assertThatThrownBy(() -> readPage(cache, 1)).hasMessageContaining("truncated");
    }
  }

  @Test
  void anInterruptedThreadClosesNothingAndKeepsItsFlag() throws IOException {
    sparseFile(image, 64 * MIB);
    byte[] content = random(1, 16 * MIB);
    try (BlockCache cache = Caches.ofPages(4).recordTo(folder.resolve("run.pwt")).open(image)) {
      Thread.currentThread().interrupt();
      cache.write(1, ByteBuffer.wrap(content));
      cache.flush();
      assertThat(Thread.interrupted()).isTrue();

      assertThat(readPage(cache, 0)[1]).isEqualTo(content[0]);
      cache.writePage(0, pageOf(3));
      Thread.currentThread().interrupt();
    }
    assertThat(Thread.interrupted()).isTrue();
    assertThat(Files.readAllBytes(image)[0]).isEqualTo((byte) 3);
  }
}
