package io.pagewell.bench;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.pagewell.BlockCache;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A trace replayed through Pagewell, and through the kernel's cache with the same memory. */
public final class Gain {
  private static final List<String> SETTLED_HEAP =
      List.of("-Xms512m", "-Xmx512m", "-XX:+AlwaysPreTouch", "-XX:+UseSerialGC");

  private Gain() {}

  static void run(Bench bench) throws Exception {
    Path group = newControlGroup();
    bench.onClose(() -> Files.delete(group));
    compare(bench, group, "P3.lis.zst", 128);
    compare(bench, group, "cloudphysics.csv.xz", 256);
  }

  /** It lies inside this process's own group, so it can only narrow what we may use. */
  static Path newControlGroup() throws IOException, Bench.Unavailable {
    String name = "pagewell-bench-" + ProcessHandle.current().pid();
    for (String line : Files.readAllLines(Path.of("/proc/self/cgroup"))) {
      String[] fields = line.split(":", 3);
      Path group = Path.of("/sys/fs/cgroup", fields[1], fields[2], name);
      if ((fields[1].equals("memory") || fields[1].isEmpty()) && group.toFile().mkdir()) {
        if (Files.exists(limitFile(group))) {
          return group;
        }
        Files.delete(group);
      }
    }
    throw new Bench.Unavailable("this machine allows no memory cgroup of our own");
  }

  static Path limitFile(Path group) {
    Path first = group.resolve("memory.limit_in_bytes");
    return Files.exists(first) ? first : group.resolve("memory.max");
  }

  private static void compare(Bench bench, Path group, String name, long mib) throws Exception {
    Path trace = Bench.trace(name);
    Path image = bench.image(name, new Requests(trace).imageBytes());
    Files.writeString(limitFile(group), Long.toString(mib << 20));
    List<Double> ourMib = new ArrayList<>();
    List<Double> theirMib = new ArrayList<>();
    double[] seconds =
        Turns.medians(
            () -> once(bench, ourMib, trace, image, "pagewell", mib << 20),
            () -> once(bench, theirMib, trace, image, "kernel", group));
    String work = name.replaceFirst("\\..*", "") + " in " + mib + " MiB: ";
    String beside = "the kernel's cache";
    new Row(work + "time", beside, seconds[0], seconds[1], "s").noTarget();
    new Row(work + "read from the device", beside, median(ourMib), median(theirMib), "MiB")
        .noTarget();
    Files.delete(image);
  }

  static double median(List<Double> figures) {
    return Turns.median(figures.stream().mapToDouble(figure -> figure).toArray());
  }

  private static double once(Bench bench, List<Double> readMib, Object... arguments)
      throws Exception {
    // This drops the image, and nothing else, from the kernel's cache.
    bench.output(
        Bench.command("dd", "if=" + arguments[1], "iflag=nocache", "count=0", "status=none"));
    String[] figures = bench.output(Bench.java(SETTLED_HEAP, Gain.class, arguments)).split(" ");
    readMib.add(Double.parseDouble(figures[1]) / (1 << 20));
    return Double.parseDouble(figures[0]);
  }

  /** The trace, the image, and either "pagewell" with a size or "kernel" with a cgroup. */
  public static void main(String[] args) throws IOException {
    Requests requests = new Requests(Path.of(args[0]));
    if (args[2].equals("kernel")) {
      try (FileChannel file = FileChannel.open(Path.of(args[1]), READ, WRITE)) {
        // What the JVM holds by now stays charged to the old group, so the limit is all cache.
        Files.writeString(Path.of(args[3], "cgroup.procs"), "" + ProcessHandle.current().pid());
        Meter meter = new Meter();
        requests.replay((at, data) -> file.read(data, at), (at, data) -> file.write(data, at));
        file.force(false);
        meter.print();
      }
      return;
    }
    try (BlockCache cache =
        BlockCache.builder()
            .capacityBytes(Long.parseLong(args[3]))
            .readAhead(true)
            .open(Path.of(args[1]))) {
      Meter meter = new Meter();
      requests.replay(cache::read, cache::write);
      cache.flush();
      meter.print();
    }
  }

  /** What this process has read from devices so far. */
  static long deviceBytes() throws IOException {
    String io = Files.readString(Path.of("/proc/self/io"));
    return Long.parseLong(io.replaceFirst("(?s).*\nread_bytes: (\\d+).*", "$1"));
  }

  private static final class Meter {
    private final long startBytes = deviceBytes();
    private final long startNanos = System.nanoTime();

    Meter() throws IOException {}

    void print() throws IOException {
      System.out.print((System.nanoTime() - startNanos) / 1e9 + " " + (deviceBytes() - startBytes));
    }
  }
}
