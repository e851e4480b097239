package io.pagewell.e2e;

import static io.pagewell.testing.Data.random;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.ToLongFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;

/**
 * One server under verified load and clients that come and go, for {@code -Dpagewell.soakMinutes}.
 */
@EnabledIfSystemProperty(named = "pagewell.soakMinutes", matches = "\\d+")
class SoakIT {
  private static final int MIB = 1 << 20;

  private record Usage(long heapKib, long residentKib, long descriptors) {}

  @Test
  @Timeout(value = 1, unit = TimeUnit.DAYS) // Each step has a limit of its own.
  void noByteIsWrongAndNothingGrows(@TempDir Path folder) throws Exception {
    Path socket = folder.resolve("s");
    Object[] options = {
      "--create", "256M", "--cache", "16M", "--record", folder.resolve("run.pwt")
    };
    ProcessBuilder serve = Server.command(folder.resolve("disk.img"), socket, options);
    // A heap that is all there from the start leaves only native memory to move the resident size.
    serve.environment().put("JAVA_OPTS", "-Xms512m -Xmx512m -XX:+AlwaysPreTouch -XX:+UseSerialGC");
    List<Usage> samples = new ArrayList<>();
    try (Server server = new Server(serve)) {
      long end = System.nanoTime() + TimeUnit.MINUTES.toNanos(Long.getLong("pagewell.soakMinutes"));
      for (int round = 0; round < 6 || System.nanoTime() < end; round++) {
        String jobs = " --iodepth=32 --numjobs=3 --size=64M --offset_increment=64M --fsync=300";
        Fio.run(server.uri, Fio.VERIFY + jobs + " --randseed=" + round);
        Fio.run(server.uri, "--rw=randtrim --bsrange=512-1m --size=192M --io_size=32M --iodepth=8");
        comeAndGo(socket, round);
        samples.add(usage(server.process.pid()));
      }
      System.out.print(server.signal("TERM").succeeded().out());
    }

    // The first third warms up the compiler and the pools.
    int third = samples.size() / 3;
    List<Usage> earlier = samples.subList(third, 2 * third);
    List<Usage> later = samples.subList(2 * third, samples.size());
    System.out.println(samples.size() + " rounds");
    assertFlat("heap, KiB", earlier, later, Usage::heapKib, 1024);
    assertFlat("resident, KiB", earlier, later, Usage::residentKib, 16 * 1024);
    assertFlat("descriptors", earlier, later, Usage::descriptors, 0);
  }

  private static void comeAndGo(Path socket, int round) throws IOException {
    for (int i = 0; i < 20; i++) {
      try (NbdClient client = NbdClient.connect(socket)) {
        byte[] data = random(round * 100L + i, MIB + i);
        assertThat(client.write(200L * MIB + i, data)).isZero();
        assertThat(client.read(200L * MIB + i, data.length)).isEqualTo(data);
        // It leaves with a reply unread and a write half sent.
        client.send(NbdClient.request(NbdClient.READ, 0, 1, 0, 2 * MIB));
        client.send(NbdClient.request(NbdClient.WRITE, 0, 2, 0, 2 * MIB));
        client.send(new byte[1000]);
      }
    }
  }

  private static Usage usage(long pid) throws IOException {
    String jcmd = System.getProperty("java.home") + "/bin/jcmd";
    String live = Run.of(Run.builder(jcmd, pid, "GC.class_histogram")).succeeded().out();
    String status = Files.readString(Path.of("/proc/" + pid + "/status"));
    return new Usage(
        number("Total +\\d+ +(\\d+)", live) >> 10,
        number("VmRSS:\\s+(\\d+)", status),
        Path.of("/proc/" + pid + "/fd").toFile().list().length);
  }

  private static long number(String pattern, String text) {
    Matcher matcher = Pattern.compile(pattern).matcher(text);
    assertThat(matcher.find()).as(text).isTrue();
    return Long.parseLong(matcher.group(1));
  }

  private static void assertFlat(
      String what,
      List<Usage> earlier,
      List<Usage> later,
      ToLongFunction<Usage> figure,
      long slack) {
    long before = median(earlier, figure);
    long after = median(later, figure);
    System.out.printf("%s: %d in the second third, %d in the last%n", what, before, after);
    assertThat(after).as(what).isLessThanOrEqualTo(before + slack);
  }

  private static long median(List<Usage> samples, ToLongFunction<Usage> figure) {
    return samples.stream().mapToLong(figure).sorted().toArray()[samples.size() / 2];
  }
}
