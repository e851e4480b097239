package io.pagewell.internal.trace;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.trace.record.DiskChange;
import io.pagewell.internal.trace.record.RecordingFormat;
import io.pagewell.internal.trace.record.RecordingWriter;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.util.BitSet;
import java.util.Locale;
import java.util.function.IntFunction;

/** Writers for the formats that can be written as the events come. */
public final class TraceWriters {
  private static final int PAGE_BITS = 50;

  private TraceWriters() {}

  /** Takes the pages that a request accesses. */
  public interface PageVisitor {
    void visit(long id) throws IOException;
  }

  /** Visits each 4 KiB page of a read or write, under the id that {@code ofPage} takes. */
  public static boolean forEachPage(TraceEvent event, PageVisitor visitor) throws IOException {
    if (event.operation() != Operation.READ && event.operation() != Operation.WRITE) {
      return false;
    }
    long last = (event.offsetBytes() + event.lengthBytes() - 1) / RecordingFormat.PAGE_BYTES;
    if (last >>> PAGE_BITS != 0 || event.volume() >>> (Long.SIZE - PAGE_BITS) != 0) {
      throw new IOException(
          "page ids have room for 16,384 volumes of 4 EiB; pick one with --volume");
    }
    for (long page = event.offsetBytes() / RecordingFormat.PAGE_BYTES; page <= last; page++) {
      visitor.visit((long) event.volume() << PAGE_BITS | page);
    }
    return true;
  }

  /** Our own format, which keeps everything, a recording's header included. */
  public static TraceWriter pagewell(TraceFile source, OutputStream out) throws IOException {
    RecordingWriter writer =
        new RecordingWriter(out, source.recording(), System.currentTimeMillis());
    return new TraceWriter() {
      private int namedVolumes;
      private int diskChanges;

      @Override
      public boolean write(TraceEvent event) throws IOException {
        for (; diskChanges < source.diskChanges().size(); diskChanges++) {
          DiskChange change = source.diskChanges().get(diskChanges);
          nameVolumesUpTo(change.volume());
          writer.write(change);
        }
        if (!event.hasPageId()) {
          nameVolumesUpTo(event.volume());
        }
        writer.write(event);
        return true;
      }

      private void nameVolumesUpTo(int volume) throws IOException {
        for (; namedVolumes <= volume; namedVolumes++) {
          writer.nameVolume(namedVolumes, source.volumeNameBytes(namedVolumes));
        }
      }

      @Override
      public void finish() throws IOException {
        if (source.droppedEvents() > 0) {
          writer.noteDropped(source.droppedEvents());
        }
        writer.end();
      }
    };
  }

  public static TraceWriter pages(OutputStream out) {
    return new TextWriter(out) {
      @Override
      public boolean write(TraceEvent event) throws IOException {
        return forEachPage(event, id -> line(Long.toUnsignedString(id)));
      }
    };
  }

  /** {@code volumeCells} gives each volume's name as a CSV cell. */
  public static TraceWriter csv(OutputStream out, IntFunction<String> volumeCells) {
    return new TextWriter(out) {
      private boolean started;
      private boolean byPage;
      private int lastVolume = -1;
      private String lastCell = "";

      @Override
      public boolean write(TraceEvent event) throws IOException {
        if (!started) {
          started = true;
          line(event.hasPageId() ? "time_ns,op,page" : "time_ns,op,volume,offset_bytes,size_bytes");
          byPage = event.hasPageId();
        }
        String start = event.timeNanos() + "," + event.operation().name().toLowerCase(Locale.ROOT);
        if (byPage) {
          line(start + "," + (event.hasPageId() ? Long.toUnsignedString(event.pageId()) : ""));
          return true;
        }
        if (event.volume() != lastVolume) {
          lastVolume = event.volume();
          lastCell = volumeCells.apply(lastVolume);
        }
        line(start + "," + lastCell + "," + event.offsetBytes() + "," + event.lengthBytes());
        return true;
      }
    };
  }

  public static TraceWriter fio(OutputStream out) throws IOException {
    return new Fio(out);
  }

  private abstract static class TextWriter implements TraceWriter {
    private final Writer out;

    TextWriter(OutputStream out) {
      this.out = new BufferedWriter(new OutputStreamWriter(out, UTF_8), 1 << 16);
    }

    final void line(String text) throws IOException {
      out.write(text);
      out.write('\n');
    }

    @Override
    public void finish() throws IOException {
      out.flush();
    }
  }

  /**
   * An iolog of version 3. The files get names of our own: fio writes to whatever a log names, and
   * a trace's volume may well be called /dev/sda.
   */
  private static final class Fio extends TextWriter {
    // fio holds a length in 32 bits.
    private static final long PIECE_BYTES = 1L << 30;
    private static final long MAX_TRIM_BYTES = 1L << 50;

    private final BitSet opened = new BitSet();
    private long micros;

    Fio(OutputStream out) throws IOException {
      super(out);
      line("fio version 3 iolog");
    }

    @Override
    public boolean write(TraceEvent event) throws IOException {
      if (event.operation() == Operation.PREFETCH || event.lengthBytes() > MAX_TRIM_BYTES) {
        return false;
      }
      // fio takes a step back in time for a very long wait.
      micros = Math.max(micros, event.timeNanos() / Numbers.MICROSECOND);
      if (!opened.get(event.volume())) {
        opened.set(event.volume());
        action(event.volume(), "add");
        action(event.volume(), "open");
      }
      String verb =
          switch (event.operation()) {
            case READ -> "read ";
            case WRITE -> "write ";
            default -> "trim ";
          };
      long end = event.offsetBytes() + event.lengthBytes();
      for (long at = event.offsetBytes(); at < end; ) {
        long length = end - at <= PIECE_BYTES ? end - at : PIECE_BYTES - at % PIECE_BYTES;
        action(event.volume(), verb + at + " " + length);
        at += length;
      }
      if (event.operation() == Operation.FLUSH) {
        action(event.volume(), "sync 0 0");
      }
      return true;
    }

    private void action(int volume, String text) throws IOException {
      line(micros + " volume-" + volume + ".img " + text);
    }

    @Override
    public void finish() throws IOException {
      for (int volume : opened.stream().toArray()) {
        action(volume, "close");
      }
      super.finish();
    }
  }
}
