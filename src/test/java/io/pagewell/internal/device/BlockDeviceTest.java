package io.pagewell.internal.device;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.DeviceFullException;
import io.pagewell.testing.Outside;
import io.pagewell.testing.Run;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Raw devices and full file systems, which need root. */
class BlockDeviceTest {
  private static final int MIB = 1 << 20;
  private static final int SECTORS_WRITTEN = 6;
  private static final int SECTORS_DISCARDED = 13;

  private final Deque<Task.Body> undo = new ArrayDeque<>();

  @TempDir Path folder;
  private Path image;

  @BeforeEach
  void needRoot() throws IOException {
    Outside.assumeLoopDevices();
    image = Files.write(folder.resolve("disk.img"), random(1, 4 * MIB));
  }

  /** Takes every step, even after one has failed. */
  @AfterEach
  void undoAll() throws Exception {
    if (!undo.isEmpty()) {
      try {
        undo.pop().run();
      } finally {
        undoAll();
      }
    }
  }

  private Path attach(Path file) {
    Path loop = Path.of(Run.tool("losetup", "-f", "--show", file).succeeded().out().strip());
    undo.push(() -> Run.tool("losetup", "-d", loop).succeeded());
    return loop;
  }

  private Path mount(Object source, String type, String options) throws IOException {
    Path target = Files.createTempDirectory(folder, "mnt");
    Run.tool("mount", "-t", type, "-o", options, source, target).succeeded();
    undo.push(() -> Run.tool("umount", target).succeeded());
    return target;
  }

  private static long counter(Path loop, int field) throws IOException {
    Path stat = Path.of("/sys/block", String.valueOf(loop.getFileName()), "stat");
    return Long.parseLong(Files.readString(stat).strip().split(" +", -1)[field]);
  }

  @Test
  void aTrimIsADiscardAndWritesNothing() throws IOException {
    Path loop = attach(image);
    long written = counter(loop, SECTORS_WRITTEN);
    long discarded = counter(loop, SECTORS_DISCARDED);
    try (BlockDevice device = Images.open(loop, false, true)) {
      assertThat(device.tryTrim(MIB, 2 * MIB)).isTrue();
    }
    assertThat(counter(loop, SECTORS_DISCARDED) - discarded).isEqualTo(2 * MIB / 512);
    assertThat(counter(loop, SECTORS_WRITTEN)).isEqualTo(written);
  }

  @Test
  void readersShareADeviceWithEachOtherButNotWithAWriterOrAMount() throws IOException {
    Run.tool("mkfs.ext4", "-qF", image).succeeded();
    Path loop = attach(image);
    try (BlockDevice second = openSecondReader(loop)) {
      assertThat(second.read(0, Call.aligned(PAGE))).isEqualTo(PAGE);
      assertThatThrownBy(() -> Images.open(loop, false, true)).hasMessageContaining("in use");
    }
    try (BlockDevice writer = Images.open(loop, false, true)) {
      assertThat(writer.isReadOnly()).isFalse();
      assertThatThrownBy(() -> Images.open(loop, true, true)).hasMessageContaining("in use");
    }
    mount(loop, "ext4", "rw");
    assertThatThrownBy(() -> Images.open(loop, true, true)).hasMessageContaining("is mounted");
  }

  private BlockDevice openSecondReader(Path loop) throws IOException {
    try (BlockDevice first = Images.open(loop, true, true)) {
      assertThat(first.isReadOnly()).isTrue();
      assertThatThrownBy(() -> mount(loop, "ext4", "rw")).hasMessageContaining("busy");
      return Images.open(loop, true, true);
    }
  }

  @Test
  void whatADeviceLosesByShrinkingIsAnErrorForGood() throws IOException {
    Path loop = attach(image);
    try (BlockDevice device = Images.open(loop, false, true)) {
      for (long length : new long[] {MIB, 4 * MIB}) {
        sparseFile(image, length);
        Run.tool("losetup", "-c", loop).succeeded();
        assertThatThrownBy(() -> device.extentAt(MIB, PAGE)).hasMessageContaining("truncated");
        assertThatThrownBy(() -> device.write(MIB, Call.aligned(PAGE)))
            .hasMessageContaining("truncated");
        assertThatThrownBy(() -> device.read(MIB, Call.aligned(PAGE)))
            .hasMessageContaining("truncated");
        assertThat(device.read(0, Call.aligned(PAGE))).isEqualTo(PAGE);
      }
    }
  }

  @Test
  void aFileIsRefusedJustWhileALoopDeviceUsesIt() throws Exception {
    Images.open(image, false, true).close();
    Path loop = attach(image);
    assertThatThrownBy(() -> Images.open(image, true, true)).hasMessageContaining("by " + loop);
    undo.pop().run();
    // The kernel may finish detaching after losetup has returned.
    Task.await("it is detached", () -> Run.tool("losetup", "-j", image).out().isEmpty());
    Images.open(image, false, true).close();
  }

  @Test
  void aDeviceGrowsOnceItWasEnlargedAndNeverShrinks() throws IOException {
    Path loop = attach(image);
    try (BlockDevice device = Images.open(loop, false, true)) {
      assertThatThrownBy(() -> device.setSize(6 * MIB)).hasMessageContaining("enlarge the device");
      assertThatThrownBy(() -> device.setSize(MIB)).hasMessageContaining("cannot shrink");
      assertThat(device.sizeBytes()).isEqualTo(4 * MIB);
      sparseFile(image, 8 * MIB);
      Run.tool("losetup", "-c", loop).succeeded();
      device.setSize(6 * MIB);
      assertThat(device.sizeBytes()).isEqualTo(6 * MIB);
      assertThat(device.write(5 * MIB, Call.write(0, pageOf(3)).buffer())).isEqualTo(PAGE);
      device.sync();
    }
    assertThat(Files.readAllBytes(image)[5 * MIB]).isEqualTo((byte) 3);
  }

  @Test
  void theRingReportsAFullStoreAndASyncThatFailsOnlyOnce() throws IOException {
    Call.assumeIoUring();
    Path small = mount("none", "tmpfs", "size=4k");
    Files.write(small.resolve("filler"), pageOf(1));
    Path file = sparseFile(small.resolve("disk.img"), MIB);
    try (AsyncDevice device = (AsyncDevice) Images.open(file, false, false)) {
      assertThatThrownBy(Call.write(0, pageOf(2)).startOn(device)::await)
          .isInstanceOf(DeviceFullException.class);
    }
    try (AsyncDevice device = (AsyncDevice) Images.open(attach(file), false, false)) {
      assertThat(Call.write(0, pageOf(2)).startOn(device).await()).isEqualTo(PAGE);
      assertThatThrownBy(Call.sync().startOn(device)::await).hasMessageContaining("cannot sync");
    }
  }
}
