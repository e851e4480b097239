package io.pagewell.internal.device;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.sparseFile;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.BlockCache;
import io.pagewell.CachePool;
import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Another program truncates, deletes, replaces or moves an image that is open. */
@EnabledOnOs(OS.LINUX)
class ChangedImageTest {
  private static final int SIZE = 64 * PAGE;
  private static final int CUT = 16 * PAGE;
  private static final byte[] CONTENT = random(1, SIZE);
  private static final Logger LOG = Logger.getLogger("io.pagewell");

  enum Way {
    DIRECT,
    BUFFERED,
    RING,
    PORTABLE
  }

  private final List<String> warnings = new CopyOnWriteArrayList<>();

  @TempDir Path folder;
  private Path image;
  private Way way;
  private BlockDevice device;

  @BeforeEach
  void makeTheImage() throws IOException {
    ImageName.setFailsClose(true);
    image = Files.write(folder.toRealPath().resolve("disk.img"), CONTENT);
    LOG.setFilter(
        record -> !(record.getMessage().contains("" + image) && warnings.add(record.getMessage())));
  }

  @AfterEach
  void closeTheDevice() throws IOException {
    LOG.setFilter(null);
    if (device != null) {
      device.close();
    }
  }

  private void open(Way chosen) throws IOException {
    way = chosen;
    if (way == Way.RING) {
      Call.assumeIoUring();
    }
    device =
        way == Way.PORTABLE
            ? PortableFile.open(image, false)
            : Images.open(image, false, way != Way.BUFFERED);
  }

  private ByteBuffer read(long offset) throws IOException {
    Call call = Call.read(offset, PAGE);
    int count =
        way == Way.RING
            ? call.startOn((AsyncDevice) device).await()
            : device.read(offset, call.buffer());
    return call.buffer().slice(0, count);
  }

  private void write(long offset) throws IOException {
    Call call = Call.write(offset, pageOf(7));
    int count =
        way == Way.RING
            ? call.startOn((AsyncDevice) device).await()
            : device.write(offset, call.buffer());
    assertThat(count).isEqualTo(PAGE);
  }

  private void sync() throws IOException {
    if (way == Way.RING) {
      assertThat(Call.sync().startOn((AsyncDevice) device).await()).isZero();
    } else {
      device.sync();
    }
  }

  private void assertTruncated(ThrowingCallable call) {
    assertThatThrownBy(call)
        .isInstanceOf(IOException.class)
        .hasMessageContainingAll(image + " was truncated", "restore");
  }

  @ParameterizedTest
  @EnumSource
  void whatWasCutOffIsAnErrorForGoodAndTheRestIsServed(Way way) throws IOException {
    open(way);
    sparseFile(image, CUT);
    assertTruncated(() -> write(SIZE - PAGE));
    assertThat(image).hasSize(CUT);
    for (long length : new long[] {CUT, SIZE}) {
      sparseFile(image, length);
      assertTruncated(() -> device.extentAt(CUT, PAGE));
      assertTruncated(() -> device.tryTrim(CUT, PAGE));
      assertTruncated(() -> write(CUT));
      assertTruncated(() -> read(CUT));
      if (way != Way.PORTABLE) {
        assertTruncated(() -> device.tryZero(CUT - PAGE, 2 * PAGE, false));
      }
      assertThat(device.extentAt(0, SIZE)).isEqualTo(new Extent(CUT, false));
      assertThat(read(CUT - PAGE)).isEqualTo(ByteBuffer.wrap(CONTENT, CUT - PAGE, PAGE));
      write(0);
      sync();
    }
    assertThat(warnings).singleElement().asString().contains("first " + CUT + " of its " + SIZE);
  }

  @ParameterizedTest
  @EnumSource
  void aReadAloneFindsTheCut(Way way) throws IOException {
    open(way);
    sparseFile(image, CUT + 1);
    assertTruncated(() -> read(2 * CUT));
    sparseFile(image, SIZE);
    assertTruncated(() -> read(CUT));
  }

  @ParameterizedTest
  @EnumSource
  void growingDoesNotHideACutAndNoSyncSucceedsOnceGrowthIsCutOff(Way way) throws IOException {
    open(way);
    device.setSize(2 * SIZE);
    sparseFile(image, CUT);
    assertTruncated(() -> device.setSize(3 * SIZE));
    assertTruncated(() -> device.setSize(SIZE));
    assertThat(image).hasSize(CUT);
    assertTruncated(this::sync);
    device.setSize(CUT);
    sync();
  }

  @Test
  void aHoleEndsAtTheCut() throws IOException {
    Files.delete(image);
    sparseFile(image, SIZE);
    open(Way.DIRECT);
    sparseFile(image, CUT);
    assertThat(device.extentAt(0, SIZE)).isEqualTo(new Extent(CUT, true));
    assertTruncated(() -> device.extentAt(CUT, SIZE - CUT));
  }

  @ParameterizedTest
  @EnumSource
  void noSyncOrCloseSucceedsOnceAWriteIsCutOff(Way way) throws IOException {
    open(way);
    write(2 * CUT);
    sparseFile(image, CUT);
    assertTruncated(this::sync);
    sparseFile(image, SIZE);
    assertTruncated(this::sync);
    assertTruncated(device::close);
  }

  @ParameterizedTest
  @EnumSource
  void aWriteThatLandsJustAfterTheCutDoesNotHideIt(Way way) throws IOException {
    open(way);
    write(2 * CUT);
    // This leaves the file as it would be had the cut come between that write's check and itself.
    try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw")) {
      file.setLength(CUT + 1);
      file.seek(2 * CUT);
      file.write(pageOf(7));
    }
    assertTruncated(() -> read(CUT));
    assertTruncated(() -> device.extentAt(CUT + PAGE, PAGE));
    assertTruncated(device::close);
  }

  @ParameterizedTest
  @EnumSource
  void aDeletedImageIsServedWithAWarningAndFailsTheClose(Way way) throws IOException {
    open(way);
    write(0);
    Files.delete(image);
    sync();
    sync();
    assertThat(warnings).singleElement().asString().contains("was deleted", "copy it out");
    assertThat(read(0)).isEqualTo(ByteBuffer.wrap(pageOf(7)));
    assertThatThrownBy(device::close).hasMessageContainingAll("was deleted", "restore");
  }

  @ParameterizedTest
  @EnumSource(names = {"RING", "PORTABLE"})
  void readsAloneFindThatTheImageWasReplaced(Way way) throws Exception {
    open(way);
    Files.move(sparseFile(folder.resolve("new.img"), SIZE), image, REPLACE_EXISTING);
    ByteBuffer first = ByteBuffer.wrap(CONTENT, 0, PAGE);
    Task.await("the warning comes", () -> read(0).equals(first) && !warnings.isEmpty());
    assertThat(warnings).singleElement().asString().contains("was replaced");
    assertThatThrownBy(device::close).hasMessageContaining("was replaced");
    Images.open(image, false, true).close();
  }

  @AfterEach
  void restoreTheDefault() {
    ImageName.setFailsClose(false);
  }

  @Test
  void aProgramThatDeletesItsOwnFileIsOnlyWarned() throws IOException {
    restoreTheDefault();
    open(Way.DIRECT);
    Files.delete(image);
    write(0);
    device.close();
    assertThat(warnings).singleElement().asString().contains("was deleted");
  }

  @Test
  void aMoveLosesNothingAndFailsTheCloseOnlyIfAnotherFileTakesTheName() throws IOException {
    Path moved = image.resolveSibling("moved.img");
    open(Way.DIRECT);
    Files.move(image, moved);
    write(0);
    device.close();
    assertThat(warnings).singleElement().asString().contains("was moved", "is in " + moved);

    Files.move(moved, image);
    open(Way.DIRECT);
    Files.copy(Files.move(image, moved), image);
    assertThatThrownBy(device::close).hasMessageContainingAll("was replaced", "is in " + moved);
  }

  @Test
  void aProgramRenamesAndDeletesTheFilesOfItsPoolWithNoWarning() throws IOException {
    restoreTheDefault();
    try (CachePool pool = BlockCache.builder().capacityBytes(SIZE).openPool();
        BlockCache cache = BlockCache.builder().pool(pool).open(image)) {
      Path moved = Files.move(image, image.resolveSibling("moved.img"));
      cache.writeDurable(0, ByteBuffer.wrap(pageOf(7)));
      Files.delete(moved);
    }
    assertThat(warnings).isEmpty();
  }

  @Test
  void aPortableFileIsKnownByItselfAndNotByItsName() throws IOException {
    restoreTheDefault();
    open(Way.PORTABLE);
    Path moved = Files.move(image, image.resolveSibling("moved.img"));
    assertThatThrownBy(() -> PortableFile.open(moved, false)).hasMessageContaining("in use");
    try (BlockDevice successor = PortableFile.open(Files.createFile(image), false)) {
      assertThat(successor.sizeBytes()).isZero();
    }
  }

  @Test
  void aLinkToTheImageMayGo() throws IOException {
    Path link = Files.createSymbolicLink(image.resolveSibling("disk.img.link"), image);
    try (BlockDevice linked = Images.open(link, false, true)) {
      Files.delete(link);
      linked.sync();
    }
    assertThat(warnings).isEmpty();
  }
}
