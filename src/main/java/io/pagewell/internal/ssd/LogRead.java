package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Reads pages from the log and checks them. A page that cannot be had does not fail the job. */
final class LogRead extends Job {
  private final Tier tier;
  private final long[] positions;
  private final ByteBuffer buffer;
  private final int[] checksums;
  private final boolean[] good;
  private final @Nullable Throwable[] errors;

  /**
   * To be made under the tier's lock.
   *
   * @param positions one for each block of the buffer; a negative one leaves its block alone
   */
  LogRead(Tier tier, long[] positions, ByteBuffer buffer) {
    this.tier = tier;
    this.positions = positions;
    this.buffer = buffer;
    checksums = new int[positions.length];
    good = new boolean[positions.length];
    errors = new Throwable[positions.length];
    for (int i = 0; i < positions.length; i++) {
      if (positions[i] >= tier.log.written()) {
        tier.log.copyUnwritten(positions[i], buffer, i);
        good[i] = true;
      } else if (positions[i] >= 0) {
        checksums[i] = tier.slots.value(positions[i]);
      }
    }
  }

  int pages() {
    return positions.length;
  }

  long position(int index) {
    return positions[index];
  }

  boolean isGood(int index) {
    return good[index];
  }

  /** What the SSD answered for a page that is not good, or null if its checksum was wrong. */
  @Nullable Throwable error(int index) {
    return errors[index];
  }

  @Override
  protected void begin() {
    for (int first = 0, end; first < positions.length; first = end) {
      end = first + 1;
      if (positions[first] >= 0 && !good[first]) {
        long segmentEnd = tier.geometry.segmentEnd(positions[first]);
        while (end < positions.length
            && positions[end] == positions[end - 1] + 1
            && positions[end] < segmentEnd
            && !good[end]) {
          end++;
        }
        if (end == positions.length) {
          call(new Run(first, end));
        } else {
          spawn(new Run(first, end));
        }
      }
    }
  }

  /** Pages that are neighbours both on the SSD and in the buffer. */
  private final class Run extends Job {
    private final int first;
    private final int end;

    Run(int first, int end) {
      this.first = first;
      this.end = end;
    }

    @Override
    protected void begin() {
      long block = tier.geometry.blockOf(positions[first]);
      afterChildrenAnyway(this::check);
      call(tier.ssd.read(block, Blocks.slice(buffer, first, end - first)));
    }

    private void check() {
      Throwable error = failure();
      clearFailure();
      for (int i = first; i < end; i++) {
        if (error != null && end - first > 1) {
          // A bad sector must cost only its own page.
          spawn(new Run(i, i + 1));
        } else {
          errors[i] = error;
          good[i] = error == null && Blocks.checksum(buffer, i) == checksums[i];
        }
      }
    }
  }
}
