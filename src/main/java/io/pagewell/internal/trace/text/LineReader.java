package io.pagewell.internal.trace.text;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Words;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;

/**
 * Splits UTF-8, or any code page that agrees with ASCII, into lines that end in LF, CRLF or CR. The
 * bytes are never decoded: that is most of a reader's speed.
 */
public final class LineReader {
  static final int MAX_LINE_BYTES = 64 << 10;
  private static final int BUFFER_BYTES = 4 * MAX_LINE_BYTES;
  private static final byte END_OF_FILE_MARK = 0x1a;

  private final InputStream in;
  private final byte[] buffer = new byte[BUFFER_BYTES + Words.SLACK_BYTES];
  private int position;
  private int limit;
  private boolean drained;
  private boolean afterReturn;
  private boolean inLongLine;
  private long number;

  public LineReader(InputStream in) {
    this.in = in;
  }

  /** The number of the last line read, from 1. */
  public long number() {
    return number;
  }

  /** Points {@code line} at the next line, until the next call. Returns false at the end. */
  public boolean next(Line line) throws IOException, BadRecord {
    int end = line.setPlain(buffer, position);
    if (end + 1 < limit && !afterReturn && !inLongLine) {
      int ending = buffer[end] == '\n' ? 1 : buffer[end] == '\r' && buffer[end + 1] == '\n' ? 2 : 0;
      if (ending > 0) {
        position = end + ending;
        number++;
        line.tidy();
        return true;
      }
    }
    return nextWithCare(line);
  }

  private boolean nextWithCare(Line line) throws IOException, BadRecord {
    while (inLongLine) {
      position = findEnd();
      inLongLine = !passEnding() && available(1);
    }
    if (afterReturn && available(1) && buffer[position] == '\n') {
      position++;
    }
    afterReturn = false;
    if (!available(1)) {
      return false;
    }
    number++;
    int end = findEnd();
    if (end == limit) {
      available(MAX_LINE_BYTES + 1);
      end = findEnd();
    }
    int start = position;
    int zero = indexOfZero(start, end);
    if (zero < end) {
      return endsInPadding(line, start, zero);
    }
    if (end - start > MAX_LINE_BYTES) {
      inLongLine = true;
      throw new BadRecord("the line is over the limit of 64 KiB");
    }
    position = end;
    passEnding();
    blankInvisibles(start, end);
    line.set(buffer, start, end);
    return true;
  }

  /** Zeros to the end of the file are padding. Anywhere else they stand for lost data. */
  private boolean endsInPadding(Line line, int start, int zero) throws IOException, BadRecord {
    byte[] before = Arrays.copyOfRange(buffer, start, zero + Words.SLACK_BYTES);
    position = zero;
    boolean lineEnded = false;
    while (available(1)) {
      byte next = buffer[position];
      if (next != 0 && next != '\n' && next != '\r') {
        inLongLine = !lineEnded;
        throw new BadRecord("it holds NUL bytes, so the file is damaged or is not text");
      }
      number += lineEnded && next == '\n' ? 1 : 0;
      lineEnded |= next != 0;
      position++;
    }
    line.set(before, 0, zero - start);
    return true;
  }

  private int indexOfZero(int from, int to) {
    int at = from;
    while (at < to && buffer[at] != 0) {
      at++;
    }
    return at;
  }

  private int findEnd() {
    int at = position;
    while (at < limit && buffer[at] != '\n' && buffer[at] != '\r') {
      at++;
    }
    return at;
  }

  private boolean passEnding() {
    if (position == limit) {
      return false;
    }
    afterReturn = buffer[position++] == '\r';
    return true;
  }

  /** Turns no-break and zero-width spaces, and byte-order marks even mid-file, into spaces. */
  private void blankInvisibles(int from, int to) {
    for (int i = from; i < to; i++) {
      int three = (buffer[i] & 0xff) << 16 | (buffer[i + 1] & 0xff) << 8 | (buffer[i + 2] & 0xff);
      int width = 0;
      if (three == 0xefbbbf || three == 0xe2808b || three == 0xe280af) {
        width = 3;
      } else if (three >> 8 == 0xc2a0) {
        width = 2;
      } else if (buffer[i] == END_OF_FILE_MARK && drained && i == limit - 1) {
        width = 1;
      }
      if (width > 0 && i + width <= to) {
        Arrays.fill(buffer, i, i + width, (byte) ' ');
      }
    }
  }

  /** Reads until this many bytes are buffered, and says whether there were so many. */
  private boolean available(int count) throws IOException {
    if (limit - position < count && !drained) {
      System.arraycopy(buffer, position, buffer, 0, limit - position);
      limit -= position;
      position = 0;
      while (limit < count && !drained) {
        int read = in.read(buffer, limit, BUFFER_BYTES - limit);
        drained = read < 0;
        limit += Math.max(0, read);
      }
      buffer[limit] = 0; // Stops the search for the end of a plain line.
    }
    return limit - position >= count;
  }
}
