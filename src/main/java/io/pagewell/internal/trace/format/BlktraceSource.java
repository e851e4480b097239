package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.TraceInput;
import io.pagewell.trace.Operation;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** blktrace's files, one for each CPU, merged by time. See the kernel's blktrace_api.h. */
public final class BlktraceSource implements Source {
  private static final Pattern SET = Pattern.compile("(.*\\.blktrace\\.)(\\d{1,4})(\\.\\w+)?");
  private static final int MAGIC = 0x65617400;
  private static final int VERSION = 7;
  private static final int RECORD_BYTES = 48;

  private static final int WRITE = 1 << 17;
  private static final int FLUSH = 1 << 18;
  private static final int SCSI_COMMAND = 1 << 25;
  private static final int NOTIFY = 1 << 26;
  private static final int DISCARD = 1 << 29;
  private static final int FUA = 1 << 31;

  private final BlockLayer layer = BlockLayer.ofBlktrace();
  private final List<Cpu> cpus = new ArrayList<>();
  private final List<Cpu> toRead = new ArrayList<>();
  private final PriorityQueue<Cpu> ready =
      new PriorityQueue<>(Comparator.comparingLong(Cpu::nanos).thenComparing(cpu -> cpu.name));
  private @Nullable Cpu current;

  private BlktraceSource() {}

  public static boolean hasMagic(byte[] head) {
    int word = head.length < Integer.BYTES ? 0 : ByteBuffer.wrap(head).getInt();
    // The magic is "eat" and a version, which must not be taken for the start of a word.
    return IntStream.of(word, Integer.reverseBytes(word))
        .anyMatch(magic -> magic >= MAGIC && magic <= MAGIC + VERSION + 1);
  }

  public static boolean isOfASet(@Nullable Path file) {
    return file != null && SET.matcher(String.valueOf(file.getFileName())).matches();
  }

  public static BlktraceSource open(TraceInput named, @Nullable Path file, Events out)
      throws IOException {
    BlktraceSource source = new BlktraceSource();
    source.add("", named);
    if (file == null || !isOfASet(file)) {
      return source;
    }
    try {
      for (Path other : otherFiles(file, out)) {
        source.addFile(other, out);
      }
      return source;
    } catch (IOException e) {
      source.close();
      throw e;
    }
  }

  private static List<Path> otherFiles(Path file, Events out) throws IOException {
    Matcher own = SET.matcher(String.valueOf(file.getFileName()));
    if (!own.matches()) {
      return List.of();
    }
    TreeMap<Integer, Path> byCpu = new TreeMap<>(Map.of(Integer.parseInt(own.group(2)), file));
    try (Stream<Path> folder = Files.list(file.toAbsolutePath().resolveSibling(""))) {
      // Sorted, so that a plain file comes before a compressed copy of it.
      for (Path other : folder.sorted().toList()) {
        Matcher name = SET.matcher(String.valueOf(other.getFileName()));
        if (name.matches() && name.group(1).equals(own.group(1))) {
          byCpu.putIfAbsent(Integer.parseInt(name.group(2)), other);
        }
      }
    }
    List<Integer> missing =
        IntStream.range(0, byCpu.lastKey()).filter(n -> !byCpu.containsKey(n)).boxed().toList();
    if (!missing.isEmpty()) {
      out.warn(
          ("the set is missing " + own.group(1) + missing.get(0))
              + (missing.size() > 1 ? " and " + (missing.size() - 1) + " more" : "")
              + ", so some CPUs' requests are not read");
    } else if (byCpu.size() == 1) {
      out.warn("there is a file for CPU 0 alone; if the machine had more CPUs, theirs are missing");
    }
    return byCpu.values().stream().filter(other -> !other.equals(file)).toList();
  }

  private void addFile(Path file, Events out) throws IOException {
    String name = String.valueOf(file.getFileName());
    TraceInput input = new TraceInput(TraceInput.openFile(file), out::warn);
    try {
      input.unwrap();
    } catch (IOException e) {
      input.stream().close();
      throw new IOException(name + ": " + e.getMessage(), e);
    }
    add(" of " + name, input);
  }

  private void add(String name, TraceInput input) {
    Cpu cpu = new Cpu(name, input.stream());
    cpus.add(cpu);
    toRead.add(cpu);
    foresee(new Cpu(name, new ByteArrayInputStream(input.head())));
  }

  private void foresee(Cpu head) {
    try {
      for (Events unused = new Events(); head.next(unused); ) {
        layer.foresee(head.action());
      }
    } catch (IOException | BadRecord e) {
      // The damage is reported when the file itself is read.
    }
  }

  @Override
  public boolean advance(Events out) throws IOException, BadRecord {
    while (!toRead.isEmpty()) {
      current = toRead.remove(toRead.size() - 1);
      if (current.next(out)) {
        ready.add(current);
      }
    }
    Cpu cpu = ready.poll();
    if (cpu == null) {
      return false;
    }
    current = cpu;
    toRead.add(cpu);
    if (layer.counts(cpu.action(), out)) {
      cpu.addTo(out);
    }
    return true;
  }

  @Override
  public String place() {
    return current == null ? "record 1" : "record " + current.number + current.name;
  }

  @Override
  public TraceFormat format() {
    return TraceFormat.BLKTRACE;
  }

  @Override
  public String assumptions() {
    return (cpus.size() == 1 ? "1 file, " : cpus.size() + " files merged by time, ")
        + layer.assumptions();
  }

  @Override
  public void close() throws IOException {
    for (Cpu cpu : cpus) {
      cpu.in.close();
    }
  }

  /** One file, and the record that was last read from it. */
  private static final class Cpu {
    private final String name;
    private final InputStream in;
    private final ByteBuffer record = ByteBuffer.allocate(RECORD_BYTES);
    private long number;

    Cpu(String name, InputStream in) {
      this.name = name;
      this.in = in;
    }

    boolean next(Events out) throws IOException, BadRecord {
      int count = in.readNBytes(record.array(), 0, RECORD_BYTES);
      number++;
      if (count == RECORD_BYTES) {
        checkMagic();
        int payloadBytes = record.getChar(46);
        if (payloadBytes == 0 || in.readNBytes(payloadBytes).length == payloadBytes) {
          return true;
        }
      }
      if (count > 0) {
        // blktrace leaves a cut record whenever it is killed.
        out.warn("record " + number + name + " is cut short, and left out");
      }
      return false;
    }

    private void checkMagic() throws BadRecord {
      // A file has the byte order of the machine that made it.
      record.order(record.get(0) == 0x65 ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN);
      int magic = record.getInt(0);
      if ((magic & ~0xff) != MAGIC) {
        throw new BadRecord("blktrace's magic number is missing, so the rest cannot be read");
      }
      if ((magic & 0xff) != VERSION) {
        throw new BadRecord(
            "version " + (magic & 0xff) + " is not 7; turn it to text with blkparse");
      }
    }

    long nanos() {
      return record.getLong(8);
    }

    /** The action's letter in blkparse's text, for those that may be counted. */
    int action() {
      int action = record.getInt(28);
      return switch ((action & NOTIFY) != 0 ? 0 : action & 0xff) {
        case 1 -> 'q';
        case 7 -> 'd';
        case 8 -> 'c';
        case 12 -> 'i';
        default -> '-';
      };
    }

    void addTo(Events out) throws BadRecord {
      int action = record.getInt(28);
      int device = record.getInt(36);
      long lengthBytes = (action & SCSI_COMMAND) != 0 ? 0 : record.getInt(24) & 0xffffffffL;
      Operation transfer = (action & WRITE) != 0 ? Operation.WRITE : Operation.READ;
      BlockLayer.add(
          out,
          (action & DISCARD) != 0 ? Operation.TRIM : transfer,
          (action & FLUSH) != 0,
          (action & FUA) != 0,
          out.volumes().device(device >>> 20, device & 0xfffff),
          lengthBytes == 0 ? 0 : Events.toBytes(record.getLong(16), Events.SECTOR_BYTES),
          lengthBytes,
          nanos());
    }
  }
}
