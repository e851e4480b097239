package io.pagewell.internal.memory;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ControlGroupsTest {
  @TempDir Path folder;

  private void write(String file, String text) throws IOException {
    Files.createDirectories(folder.resolve(file).getParent());
    Files.writeString(folder.resolve(file), text + "\n");
  }

  @Test
  void version2TakesTheLowestLimitOnTheWayUp() throws IOException {
    write("cgroup", "0::/a.slice/b.service");
    write("mountinfo", "30 24 0:26 / " + folder + "/fs rw shared:4 - cgroup2 cgroup2 rw");
    write("fs/a.slice/b.service/memory.max", "max");
    assertThat(ControlGroups.limitBytes(folder)).isEqualTo(Long.MAX_VALUE);

    write("fs/a.slice/memory.max", "3000");
    write("fs/other.slice/memory.max", "1000");
    assertThat(ControlGroups.limitBytes(folder)).isEqualTo(3000);

    write("fs/a.slice/b.service/memory.high", "2000");
    assertThat(ControlGroups.limitBytes(folder)).isEqualTo(2000);
  }

  @Test
  void version1IsFoundWhereOnlyTheContainersPartIsMounted() throws IOException {
    write("cgroup", "5:cpu,cpuacct:/docker/1\n4:memory:/docker/1\n0::/");
    write(
        "mountinfo",
        ("31 24 0:27 /docker/1 " + folder + "/cpu ro - cgroup cgroup rw,cpu,cpuacct\n")
            + ("32 24 0:28 /docker/1 " + folder + "/memory ro - cgroup cgroup rw,memory"));
    write("cpu/memory.limit_in_bytes", "1");
    write("memory/memory.limit_in_bytes", "4096");

    assertThat(ControlGroups.limitBytes(folder)).isEqualTo(4096);
  }

  @Test
  void aSystemWithoutControlGroupsHasNoLimit() {
    assertThat(ControlGroups.limitBytes(folder)).isEqualTo(Long.MAX_VALUE);
  }
}
