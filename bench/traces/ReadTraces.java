import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import java.util.SplittableRandom;

/** Writes a text trace with lines as long as real ones, or times the reading of one. */
final class ReadTraces {
  private static final int RUNS = 5;
  private static final String[] BLKPARSE_ACTIONS = {"Q", "G", "I", "D", "C"};
  private static final Map<String, String> HEADERS =
      Map.of(
          "csv", "time,volume,op,offset,size\n",
          "fio", "fio version 3 iolog\n",
          "biosnoop", "TIME(s)     COMM           PID     DISK      T SECTOR     BYTES  LAT(ms)\n");

  private ReadTraces() {}

  public static void main(String[] args) throws IOException {
    Path file = Path.of(args[3]);
    long lines = Long.parseLong(args[2]);
    if (args[0].equals("write")) {
      write(args[1], lines, file);
    } else {
      time(args[1], lines, file);
    }
  }

  private static void write(String format, long lines, Path file) throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    try (Writer out = Files.newBufferedWriter(file)) {
      out.write(HEADERS.getOrDefault(format, ""));
      for (long i = 0; i < lines; i++) {
        // The footprint grows with the length, so that ten times the trace is ten times the job.
        long sector = 100_000_000 + 8 * random.nextLong(lines / 4);
        out.write(line(format, i, random.nextInt(3), random.nextBoolean(), sector) + "\n");
      }
    }
  }

  private static String line(String format, long i, int disk, boolean read, long sector) {
    String letter = read ? "R" : "W";
    String word = read ? "read" : "write";
    String seconds =
        i / 1000 + "." + Long.toString(1_000_000_000 + i % 1000 * 999_983).substring(1);
    return switch (format) {
      case "pages" -> Long.toString(sector / 8);
      case "arc" -> sector + " 8 0 " + i;
      case "msr" ->
          (128166385295514663L + 997 * i)
              + ",hm,"
              + disk
              + ","
              + word
              + ","
              + sector * 512
              + ",4096,2833";
      case "spc" ->
          disk
              + ","
              + sector
              + ",4096,"
              + letter
              + ","
              + seconds.substring(0, seconds.length() - 3);
      case "disksim" -> 938513000 + 997 * i + " " + disk + " " + sector + " 8 " + (read ? 1 : 0);
      case "fiu" ->
          (89968195792462L + 997 * i)
              + " 20782 gzip "
              + sector
              + " 8 "
              + letter
              + " 6 "
              + disk
              + " "
              + "5f".repeat(16);
      case "blkparse" ->
          ("259," + disk + "    0 " + (10_000_000 + i) + "     " + seconds + "  4020  ")
              + (BLKPARSE_ACTIONS[(int) (i % 5)] + "   " + letter + " " + sector + " + 8 [java]");
      case "fio" -> 17 * i + " /dev/nvme" + disk + "n1 " + word + " " + sector * 512 + " 4096";
      case "alibaba" ->
          disk + "," + letter + "," + sector * 512 + ",4096," + (1577808000000046L + 97 * i);
      case "tencent" ->
          1538323200 + i / 1000 + "," + sector + ",8," + (read ? 0 : 1) + ",106" + disk;
      case "ftrace" ->
          ("            java-4020    [000] ..... " + seconds.substring(0, seconds.length() - 3))
              + (": block_rq_issue: 259,"
                  + disk
                  + " "
                  + letter
                  + " 4096 () "
                  + sector
                  + " + 8 [java]");
      case "biosnoop" ->
          (seconds.substring(0, seconds.length() - 3) + " java           4020    nvme" + disk)
              + ("n1   " + letter + " " + sector + "  4096      0.25");
      default -> seconds + ",vol" + disk + "," + word + "," + sector * 512 + ",4096";
    };
  }

  /** The peer is the JDK's line reader, which only splits the lines and parses nothing. */
  private static void time(String format, long lines, Path file) throws IOException {
    double[] ours = new double[RUNS];
    double[] peer = new double[RUNS];
    for (int run = 0; run < RUNS; run++) {
      long start = cpuNanos();
      long bytes = requestedBytes(file);
      long middle = cpuNanos();
      long found;
      try (BufferedReader in = Files.newBufferedReader(file)) {
        found = in.lines().count();
      }
      peer[run] = found * 1e3 / (cpuNanos() - middle);
      ours[run] = found * 1e3 / (middle - start);
      if (bytes != 4096 * lines / (format.equals("blkparse") ? BLKPARSE_ACTIONS.length : 1)) {
        throw new IllegalStateException(format + " was misread");
      }
    }
    System.out.printf(
        Locale.ROOT,
        "| `%s` | %,d | %d | %.1f | %.1f | %.2f |%n",
        format,
        lines,
        Files.size(file) / lines,
        ours[0],
        median(ours),
        median(ours) / median(peer));
  }

  /** Of the whole process, compiler and collector included, but not of other work on the core. */
  private static long cpuNanos() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }

  private static long requestedBytes(Path file) throws IOException {
    long bytes = 0;
    try (TraceReader trace = TraceReader.open(file)) {
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        bytes += event.lengthBytes();
      }
    }
    return bytes;
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }
}
