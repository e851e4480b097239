package io.pagewell.internal.remote;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.protocol.Nbd;
import io.pagewell.testing.Data;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class ChangeLogTest {
  private static final int SIZE = 1 << 19;
  private static final int NOT_SENT = 1000;

  private final ChangeLog log = new ChangeLog(new LogBudget(1 << 20), new Export(SIZE, 0, 1, SIZE));
  private final List<Command> unflushed = new ArrayList<>();

  @Test
  void piecesAreTheNewestUnflushedChangeOfEachByteAndNothingDurable() {
    SplittableRandom random = new SplittableRandom(1);
    for (int step = 1; step <= 4000; step++) {
      Command change = randomChange(random);
      int room;
      while ((room = log.reserve(change)) == ChangeLog.NO_ROOM) {
        log.forgetUpTo(log.mark());
        unflushed.clear();
      }
      log.fill(room, change);
      if (random.nextInt(10) == 0) {
        log.release(room, change);
      } else {
        log.add(room, change);
        unflushed.add(change);
      }
      if (step % 97 == 0) {
        List<Command> pieces = log.pieces().stream().map(log::commandFor).toList();
        int[] expected = disk(unflushed);
        assertThat(Arrays.mismatch(disk(pieces), expected)).isEqualTo(-1);
        assertThat(pieces.stream().mapToLong(Command::lengthBytes).sum())
            .as("no byte is sent twice")
            .isEqualTo(Arrays.stream(expected).filter(value -> value != NOT_SENT).count());
      }
    }
  }

  private static Command randomChange(SplittableRandom random) {
    int grain = random.nextBoolean() ? PAGE : 1;
    int offset = random.nextInt(SIZE / grain) * grain;
    int length = Math.min(SIZE - offset, grain * (1 + random.nextInt(24 * PAGE / grain)));
    int flags = random.nextInt(4) == 0 ? Nbd.CMD_FLAG_FUA : 0;
    if (random.nextInt(4) == 0) {
      return new Command(Nbd.CMD_WRITE_ZEROES, flags, offset, length, Command.NO_DATA);
    }
    ByteBuffer data = ByteBuffer.wrap(Data.random(random.nextLong(), length));
    return new Command(Nbd.CMD_WRITE, flags, offset, length, data);
  }

  private static int[] disk(List<Command> changes) {
    int[] disk = new int[SIZE];
    Arrays.fill(disk, NOT_SENT);
    for (Command change : changes) {
      for (int i = 0; i < change.lengthBytes(); i++) {
        int value = change.type() == Nbd.CMD_WRITE ? change.data().get(i) : 0;
        disk[(int) change.offsetBytes() + i] = change.isDurable() ? NOT_SENT : value;
      }
    }
    return disk;
  }
}
