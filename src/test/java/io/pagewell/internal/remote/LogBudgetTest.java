package io.pagewell.internal.remote;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.protocol.Nbd;
import io.pagewell.testing.Data;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Task;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LogBudgetTest {
  private static final int PAGES = 64;
  private static final int FLOOR_PAGES = PAGES / 16;
  private static final long SECOND_NANOS = 1_000_000_000;
  private static final Export EXPORT = new Export(PAGE, 0, 1, PAGE);
  private static final Command WRITE =
      new Command(Nbd.CMD_WRITE, 0, 0, PAGE, ByteBuffer.allocate(PAGE));

  private final LogBudget budget = new LogBudget(PAGES * PAGE);
  private final ChangeLog first = new ChangeLog(budget, EXPORT);
  private final ChangeLog second = new ChangeLog(budget, EXPORT);

  /** Flushes the log, and returns how many pages it then takes. */
  private static int refill(ChangeLog log) {
    log.forgetUpTo(log.mark());
    int pages = 0;
    for (int room; (room = log.reserve(WRITE)) != ChangeLog.NO_ROOM; pages++) {
      log.add(room, WRITE);
    }
    return pages;
  }

  @Test
  void logThatIsNeverFlushedLeavesAnotherItsFloorAndClosingFreesTheRest() {
    assertThat(refill(first)).isEqualTo(PAGES);
    assertThat(refill(second)).isEqualTo(FLOOR_PAGES);
    assertThat(first.reviewShare(0)).as("it wants a flush").isTrue();
    assertThat(refill(second)).isEqualTo(FLOOR_PAGES);
    first.close();
    assertThat(refill(second)).isEqualTo(PAGES);
  }

  @Test
  void busyLogsShareEquallyAndAnIdleOneGivesWay() {
    refill(first);
    assertThat(first.reviewShare(0) || first.reviewShare(9 * SECOND_NANOS)).isFalse();
    refill(first);
    refill(second);
    first.reviewShare(10 * SECOND_NANOS);
    assertThat(refill(first)).isEqualTo(PAGES / 2);
    assertThat(refill(second)).isEqualTo(PAGES / 2);

    assertThat(first.reviewShare(11 * SECOND_NANOS)).isFalse();
    assertThat(first.reviewShare(12 * SECOND_NANOS)).isTrue();
    assertThat(refill(second)).as("the idle log is not flushed yet").isEqualTo(PAGES / 2);
    first.forgetUpTo(first.mark());
    assertThat(first.reviewShare(12 * SECOND_NANOS)).isFalse();
    assertThat(refill(second)).isEqualTo(PAGES);
  }

  @Test
  void diskIsFlushedUnaskedWhenAnotherNeedsItsRoom(@TempDir Path folder) throws Exception {
    Path image = Data.sparseFile(folder.resolve("disk.img"), PAGES * PAGE);
    try (Peer peer = Peer.nbdkit(folder, "--filter=cache", "file", image, "cache=writeback");
        RemoteDevice device = new RemoteDevice(peer.uri, false, Duration.ofSeconds(60), budget)) {
      for (int page = 0; page < 2 * FLOOR_PAGES; page++) {
        device.write((long) page * PAGE, ByteBuffer.wrap(pageOf(1)));
      }
      assertThat(Files.readAllBytes(image)).containsOnly(0);
      Task.await("the other log gets room", () -> refill(second) >= PAGES / 2);
      assertThat(Files.readAllBytes(image)).startsWith(Data.filled(2 * FLOOR_PAGES * PAGE, 1));
    }
  }
}
