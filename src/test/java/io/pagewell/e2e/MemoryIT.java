package io.pagewell.e2e;

import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** The commands, given a cache that is larger than their memory allows. */
@EnabledOnOs(OS.LINUX)
class MemoryIT extends ServedImage {
  @Test
  void aCacheOfNearlyTheContainersSizeSurvivesBeingFilledUnderLoad() throws Exception {
    Path group = newControlGroup(1024 * MIB);
    ProcessBuilder serve = Server.command(sparseFile(image, 1024 * MIB), socket, "--cache", "900M");
    String enter = "echo $$ >\"$0/cgroup.procs\" && exec \"$@\"";
    serve.command().addAll(0, List.of("sh", "-c", enter, group.toString()));
    try (Server server = new Server(serve)) {
      Fio.run(
          server.uri,
          "--rw=write --bs=4M --iodepth=16 --numjobs=4 --size=256M --offset_increment=256M");
      Run resize = Run.pagewell("control", socket, "resize", "1000M").succeeded();

      assertThat(resize.out()).contains("fit in memory");
      assertThat(server.signal("TERM").succeeded().err())
          .contains("not 900 MiB", "not 1000 MiB", "the container's memory limit of 1024 MiB");
    } finally {
      Files.delete(group);
    }
  }

  /** The group lies inside this process's own, so it can only narrow what the server may use. */
  private static Path newControlGroup(long limitBytes) throws IOException {
    for (String line : Files.readAllLines(Path.of("/proc/self/cgroup"))) {
      String[] fields = line.split(":", 3);
      String name = "pagewell-test-" + ProcessHandle.current().pid();
      Path group = Path.of("/sys/fs/cgroup", fields[1], fields[2], name);
      if ((fields[1].equals("memory") || fields[1].isEmpty()) && group.toFile().mkdir()) {
        Path limit = group.resolve(fields[1].isEmpty() ? "memory.max" : "memory.limit_in_bytes");
        if (Files.exists(limit)) {
          Files.writeString(limit, Long.toString(limitBytes));
          return group;
        }
        Files.delete(group);
      }
    }
    return abort("needs the right to make a memory cgroup");
  }

  @Test
  void replayRefusesACacheThatWasCut() throws IOException {
    Path trace = Files.writeString(folder.resolve("pages.txt"), "1\n2\n1\n");
    String launcher = Path.of("pagewell").toAbsolutePath().toString();
    ProcessBuilder replay = Run.builder(launcher, "replay", trace, "--cache", "2G");
    replay.environment().put("JAVA_OPTS", "-Xmx32m -Dpagewell.memoryBytes=" + (8L << 30));
    Run run = Run.of(replay);

    assertThat(run.exitCode()).isOne();
    assertThat(run.out()).isEmpty();
    assertThat(run.err()).contains("the Java heap of", "MiB of the cache fit in memory");
  }
}
