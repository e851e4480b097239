package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.readPage;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.Data;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;
import java.util.zip.CRC32C;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The tier through the public API, on real files. */
class SsdTierTest {
  private static final int MIB = 1 << 20;

  @TempDir private Path folder;
  private Path image;
  private Path file;

  @BeforeEach
  void name() {
    image = folder.resolve("disk.img");
    file = folder.resolve("disk.tier");
  }

  private SsdTier tier(SsdMode mode) {
    return SsdTier.at(file).sizeBytes(16 * MIB).mode(mode);
  }

  private static CacheBuilder with(SsdTier tier) {
    return BlockCache.builder().capacityBytes(16 * PAGE).ssd(tier);
  }

  private static void write(BlockCache cache, long page, int value) throws IOException {
    cache.write(page * PAGE, ByteBuffer.wrap(pageOf(value)));
  }

  @ParameterizedTest
  @EnumSource
  void threadsThatWrapTheLogReadWhatTheyWroteAndLeaveItInTheImage(SsdMode mode) throws Exception {
    int share = 6 * MIB + 333;
    byte[] expected = random(1, 3 * share);
    Files.write(image, expected);
    try (BlockCache cache = with(tier(mode)).open(image)) {
      Task.runAll(3, thread -> work(cache, expected, thread * share, share));
      assertThat(cache.stats().ssd().writtenBytes()).isGreaterThan(16 * MIB);
    }
    assertThat(Arrays.mismatch(Files.readAllBytes(image), expected)).isEqualTo(-1);

    try (BlockCache cache = with(tier(mode)).open(image)) {
      ByteBuffer all = ByteBuffer.allocate(expected.length);
      cache.read(0, all);
      assertThat(Arrays.mismatch(all.array(), expected)).isEqualTo(-1);
      assertThat(cache.stats().ssd().hits()).isGreaterThan(500);
      assertThat(cache.stats().ssd().checksumFailures()).isZero();
    }
  }

  private static void work(BlockCache cache, byte[] expected, int start, int share)
      throws IOException {
    Random random = new Random(start);
    for (int i = 0; i < 200; i++) {
      int length = 1 + random.nextInt(200_000);
      int at = start + (i == 0 ? share - length : random.nextInt(share - length));
      int choice = i == 0 ? 0 : random.nextInt(10);
      if (choice < 5) {
        System.arraycopy(random(random.nextLong(), length), 0, expected, at, length);
        cache.write(at, ByteBuffer.wrap(expected, at, length));
      } else if (choice == 5) {
        Arrays.fill(expected, at, at + length, (byte) 0);
        cache.writeZeroes(at, length);
        cache.flush();
      } else {
        ByteBuffer found = ByteBuffer.allocate(length);
        cache.readAsync(at, found).join();
        assertThat(found.clear().mismatch(ByteBuffer.wrap(expected, at, length))).isEqualTo(-1);
      }
    }
  }

  @Test
  void aFlushStopsAtTheTierAndADrainGoesOnToTheStore() throws IOException {
    MemoryDevice store = new MemoryDevice(MIB);
    try (BlockCache cache = with(tier(SsdMode.WRITE_BACK).drainOnClose(false)).open(store)) {
      write(cache, 1, 1);
      cache.drain();
      assertThat(store.page(1)).isEqualTo(pageOf(1));
      assertThat(cache.stats().ssd().dirtyBytes()).isZero();
      write(cache, 2, 2);
    }
    assertThat(store.page(2)).isEqualTo(pageOf(0));
    with(tier(SsdMode.WRITE_BACK)).open(store).close();
    assertThat(store.page(2)).isEqualTo(pageOf(2));
  }

  private void leaveDirtyData() throws IOException {
    sparseFile(image, 4 * MIB);
    try (BlockCache cache = with(tier(SsdMode.WRITE_BACK).drainOnClose(false)).open(image)) {
      write(cache, 700, 7);
    }
  }

  @Test
  void dirtyDataGoesToNoOtherFileAndToNoneThatHasChanged() throws IOException {
    leaveDirtyData();
    Path twin = Files.copy(image, folder.resolve("twin.img"));
    assertThatThrownBy(() -> with(tier(SsdMode.WRITE_BACK)).open(twin))
        .hasMessageContaining("last used with " + image.toRealPath());
    assertThatThrownBy(() -> with(tier(SsdMode.WRITE_BACK).sizeBytes(32 * MIB)).open(image))
        .hasMessageContaining("its size cannot change");
    try (RandomAccessFile other = new RandomAccessFile(image.toFile(), "rw")) {
      other.seek(3 * MIB + 17);
      other.write(1);
    }
    assertThatThrownBy(() -> with(tier(SsdMode.WRITE_BACK)).open(image))
        .hasMessageContaining("the store was changed");
    assertThat(twin).hasBinaryContent(new byte[4 * MIB]);
  }

  @Test
  void aDirtyTierThatWasCutShortIsRefused() throws IOException {
    leaveDirtyData();
    sparseFile(file, 5 * PAGE);
    assertThatThrownBy(() -> with(tier(SsdMode.WRITE_BACK)).open(image))
        .hasMessageContaining("was cut to 20480");
  }

  @Test
  void writeThroughGoesOnWhenItsFileIsCutUnderIt() throws IOException {
    sparseFile(image, 4 * MIB);
    try (BlockCache cache = with(tier(SsdMode.WRITE_THROUGH)).open(image)) {
      for (int round = 1; round <= 2; round++) {
        for (int page = 0; page < 200; page += 2) {
          assertThat(readPage(cache, page)).isEqualTo(pageOf(round - 1));
          write(cache, page, round);
        }
        cache.flush();
        sparseFile(file, 0);
      }
      assertThat(cache.stats().ssd().failed()).isTrue();
    }
    try (BlockCache cache = with(tier(SsdMode.WRITE_THROUGH)).open(image)) {
      assertThat(readPage(cache, 100)).isEqualTo(pageOf(2));
    }
  }

  @Test
  void aTierThatWasDeletedIsDrainedEvenIfItWasToKeepItsData() throws IOException {
    MemoryDevice store = new MemoryDevice(MIB);
    try (BlockCache cache = with(tier(SsdMode.WRITE_BACK).drainOnClose(false)).open(store)) {
      write(cache, 1, 1);
      Files.delete(file);
    }
    assertThat(store.page(1)).isEqualTo(pageOf(1));
  }

  @ParameterizedTest
  @EnumSource
  void theStoreCanGrowAndShrinkAndTheTierStaysWarm(SsdMode mode) throws IOException {
    sparseFile(image, 10 * PAGE + 100);
    try (BlockCache cache = with(tier(mode)).open(image)) {
      cache.write(0, ByteBuffer.wrap(Data.filled(10 * PAGE + 100, 1)));
      cache.flush();
      cache.setSize(20 * PAGE);
      write(cache, 15, 2);
      cache.flush();
      cache.setSize(4 * PAGE + 7);
      cache.setSize(16 * PAGE);
    }
    byte[] expected = Arrays.copyOf(Data.filled(4 * PAGE + 7, 1), 16 * PAGE);
    assertThat(image).hasBinaryContent(expected);
    try (BlockCache cache = with(tier(mode)).open(image)) {
      ByteBuffer all = ByteBuffer.allocate(expected.length);
      cache.read(0, all);
      assertThat(all.array()).isEqualTo(expected);
      assertThat(cache.stats().ssd().hits()).isGreaterThanOrEqualTo(4);
    }
  }

  @Test
  void aPoolAddsItsTiersUp() throws IOException {
    try (CachePool pool = BlockCache.builder().capacityBytes(MIB).openPool()) {
      SsdTier second = SsdTier.at(folder.resolve("second")).sizeBytes(16 * MIB);
      BlockCache one = with(tier(SsdMode.ORDERED)).pool(pool).open(new MemoryDevice(MIB));
      BlockCache two = with(second).pool(pool).open(new MemoryDevice(MIB));
      readPage(one, 1);
      readPage(two, 1);
      assertThat(pool.stats().ssd().mode()).isEmpty();
      assertThat(pool.stats().ssd().usedBytes()).isEqualTo(2 * PAGE);
      two.close();
      assertThat(pool.stats().ssd().mode()).contains(SsdMode.ORDERED);
      assertThat(pool.stats().ssd().usedBytes()).isEqualTo(PAGE);
      assertThat(pool.stats().ssd().misses()).isEqualTo(2);
    }
  }

  @Test
  void aPathThatHoldsSomethingElseIsLeftAlone() throws IOException {
    byte[] lateData = new byte[20 * MIB];
    lateData[lateData.length - 1] = 1;
    for (byte[] content : new byte[][] {{'x'}, random(1, MIB), lateData}) {
      Files.write(file, content);
      assertThatThrownBy(() -> with(tier(SsdMode.ORDERED)).open(new MemoryDevice(MIB)))
          .hasMessageContaining("holds other data");
      assertThat(Arrays.mismatch(Files.readAllBytes(file), content)).isEqualTo(-1);
    }
  }

  @Test
  void aFileOfZeroesGivesTheSizeAndATierInUseIsLocked() throws IOException {
    sparseFile(file, 20 * MIB);
    try (BlockCache cache = with(SsdTier.at(file)).open(new MemoryDevice(MIB))) {
      assertThat(cache.stats().ssd().capacityBytes()).isBetween(19L * MIB, 20L * MIB);
      assertThat(Data.allocatedBytes(file)).isGreaterThan(19L * MIB);
      assertThatThrownBy(() -> with(SsdTier.at(file)).open(new MemoryDevice(MIB)))
          .hasMessageContaining("in use");
    }
  }

  @Test
  void whatCannotWorkIsRefusedAndLeavesNoFile() throws IOException {
    sparseFile(image, 32 * MIB);
    Path link = Files.createSymbolicLink(folder.resolve("link"), image);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> with(SsdTier.at(link)).open(image))
        .withMessageContaining("is the backing store");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> SsdTier.at(file).sizeBytes(MIB))
        .withMessageContaining("too small");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> with(SsdTier.at(file)).open(image))
        .withMessageContaining("give the SSD tier a size");
    assertThat(file).doesNotExist();
  }

  private void unpackFixture() throws IOException {
    try (InputStream in =
        new GZIPInputStream(getClass().getResourceAsStream("version-1.tier.gz"))) {
      Files.copy(in, file);
    }
  }

  /**
   * The fixture was left by a crash, before a blank store of 2 MiB. Its log has a copy of page 400,
   * writes of pages 0 to 99 with their number plus 1, a zeroing of pages 10 to 19, a zeroing that
   * keeps the space of page 20, a trim of page 21, and a last write of page 15 with 77.
   */
  @Test
  void aTierOfVersion1Opens() throws IOException {
    unpackFixture();
    MemoryDevice store = new MemoryDevice(2 * MIB);
    try (BlockCache cache = with(tier(SsdMode.WRITE_BACK).storeName("fixture")).open(store)) {
      assertThat(readPage(cache, 400)).isEqualTo(pageOf(0));
      assertThat(readPage(cache, 99)).isEqualTo(pageOf(100));
      assertThat(cache.stats().ssd().hits()).isEqualTo(2);
    }
    for (int page = 0; page < 100; page++) {
      int value = page == 15 ? 77 : page >= 10 && page < 22 ? 0 : page + 1;
      assertThat(store.page(page)).as("page " + page).isEqualTo(pageOf(value));
    }
  }

  @Test
  void aTierOfALaterVersionIsLeftAlone() throws IOException {
    unpackFixture();
    byte[] content = Files.readAllBytes(file);
    CRC32C checksum = new CRC32C();
    ByteBuffer.wrap(content).putInt(8, 2);
    checksum.update(content, 0, PAGE - 4);
    Files.write(file, ByteBuffer.wrap(content).putInt(PAGE - 4, (int) checksum.getValue()).array());

    assertThatThrownBy(() -> with(tier(SsdMode.WRITE_BACK)).open(new MemoryDevice(2 * MIB)))
        .hasMessageContaining("of version 2")
        .hasMessageContaining("use a later Pagewell");
    assertThat(Arrays.mismatch(Files.readAllBytes(file), content)).isEqualTo(-1);
  }
}
