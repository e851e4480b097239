package io.pagewell.e2e;

import static io.pagewell.testing.Data.allocatedBytes;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.CacheMode;
import io.pagewell.testing.Outside;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The real server under libnbd, QEMU and fio, with a cache far smaller than the image. */
class RealClientsIT extends ServedImage {
  @ParameterizedTest
  @EnumSource
  void whatClientsWriteIsWhatTheyReadAndWhatTheImageHolds(CacheMode mode) throws Exception {
    byte[] expected = random(1, 48 * MIB + 1536);
    Arrays.fill(expected, 8 * MIB + 5, 20 * MIB, (byte) 0);
    Path source = Files.write(folder.resolve("source.img"), expected);
    Files.write(image, random(2, expected.length));
    Path copy = folder.resolve("copy.img");

    try (Server server = Server.start(image, socket, "--cache", "256K", "--mode", mode)) {
      Run.tool("nbdcopy", "--connections=4", source, server.uri).succeeded();
      Run.tool("qemu-img", "compare", "-f", "raw", "-F", "raw", source, server.uri).succeeded();

      qemuIo(
          server.uri,
          "write -P 7 1001 70001",
          "write -f -P 8 4095 2",
          "write -z 100000 300001",
          "write -z -u 1M 1M",
          "discard 3M 1M",
          "read -P 7 4097 66905",
          "read -P 8 4095 2",
          "read -P 0 100000 300001",
          "read -P 0 3M 1M");
      Arrays.fill(expected, 1001, 71_002, (byte) 7);
      Arrays.fill(expected, 4095, 4097, (byte) 8);
      Arrays.fill(expected, 100_000, 400_001, (byte) 0);
      Arrays.fill(expected, MIB, 2 * MIB, (byte) 0);
      Arrays.fill(expected, 3 * MIB, 4 * MIB, (byte) 0);

      Fio.run(
          server.uri,
          Fio.VERIFY + " --iodepth=16 --offset=24M --size=12M --offset_increment=12M --numjobs=2");
      Run.tool("nbdcopy", server.uri, copy).succeeded();
      server.stop();
    }

    assertThat(Files.mismatch(image, copy)).isEqualTo(-1);
    assertThat(Arrays.mismatch(Files.readAllBytes(image), expected)).isBetween(24 * MIB, 25 * MIB);
    // fio checks its own blocks once more, straight from the file.
    String again = " --verify_only --offset=24M --size=12M --offset_increment=12M --numjobs=2";
    String job = "--name=job --verify_state_save=0 --filename=" + image + " " + Fio.VERIFY + again;
    Run.tool("fio", (Object[]) job.split(" ")).succeeded();
  }

  static void qemuIo(String uri, String... commands) {
    List<String> arguments = new ArrayList<>(List.of("-f", "raw", "--discard=unmap", uri));
    for (String command : commands) {
      arguments.addAll(List.of("-c", command));
    }
    assertThat(Run.tool("qemu-io", arguments.toArray()).succeeded().out()).doesNotContain("failed");
  }

  @Test
  void nbdinfoListsTheExportOverTcpWithItsFeatures() throws Exception {
    ProcessBuilder serve = Run.builder("./pagewell", "serve", image, "--create=1.5G", "--port=0");
    try (Server server = new Server(serve)) {
      assertThat(server.uri).matches("nbd://127\\.0\\.0\\.1:\\d+");
      assertThat(Run.tool("nbdinfo", "--list", server.uri).succeeded().out())
          .contains("export-size: 1610612736", "base:allocation", "is_read_only: false")
          .contains("block_size_preferred: 4096", "block_size_maximum: 33554432")
          .contains("can_cache: true", "can_flush: true", "can_fua: true", "can_df: true")
          .contains("can_multi_conn: true", "can_trim: true", "can_zero: true");
      server.stop();
    }
    assertThat(allocatedBytes(image)).isZero();
  }

  @Test
  void blockStatusShowsDataThatIsOnlyInTheCache() throws Exception {
    try (Server server = Server.start(sparseFile(image, 8 * MIB), socket)) {
      Fio.run(server.uri, "--rw=write --bs=4k --offset=1M --size=8k");
      String map = Run.tool("nbdinfo", "--map", server.uri).succeeded().out();

      assertThat(map.lines().map(line -> line.strip().replaceAll(" +", " ")))
          .containsExactly(
              "0 1048576 3 hole,zero", "1048576 8192 0 data", "1056768 7331840 3 hole,zero");
      assertThat(Run.tool("qemu-img", "map", "-f", "raw", "--output=json", server.uri).out())
          .containsPattern("\"start\": 1048576, \"length\": 8192,.*\"data\": true");
    }
  }

  @ParameterizedTest
  @EnumSource
  void aRunAtDepth1ReplaysWithTheSameHitsAsRecordedAndSimulated(CacheMode mode) throws Exception {
    Path recording = folder.resolve("run.pwt");
    sparseFile(image, 16 * MIB);
    String summary;
    try (Server server =
        Server.start(image, socket, "--cache", "1M", "--mode", mode, "--record", recording)) {
      String mixed = "--iodepth=1 --bsrange=512-32k --random_distribution=zipf:0.9 --size=16M";
      Fio.run(server.uri, mixed + " --rw=randrw --io_size=48M --fsync=500");
      Fio.run(server.uri, "--iodepth=1 --rw=randtrim --bs=24k --size=16M --io_size=4M");
      Fio.run(server.uri, mixed + " --rw=randread --io_size=16M");
      summary = server.stop().out();
    }

    Matcher live = Pattern.compile("accesses +(\\d+), of which (\\d+) hit").matcher(summary);
    assertThat(live.find()).as(summary).isTrue();
    long hits = Long.parseLong(live.group(2));
    assertThat(hits).isBetween(1000L, Long.parseLong(live.group(1)) - 1000);
    String json = Run.pagewell("replay", recording, "--output", "json").succeeded().out();
    assertThat(json.replaceAll("\\s", ""))
        .contains("\"accesses\":" + live.group(1) + ",")
        .contains("\"recorded\":%d,\"replayed\":%d,\"simulated\":%d,".formatted(hits, hits, hits));
  }

  @Test
  void pagewellAndQemuRefuseEachOthersImage() throws Exception {
    sparseFile(image, MIB);
    Path other = folder.resolve("other");
    for (String access : List.of("--mode=write-back", "--read-only")) {
      try (Server server = Server.start(image, socket, access)) {
        assertThat(Run.tool("qemu-io", "-f", "raw", image, "-c", "write 0 1").err())
            .contains("lock");
        int readerCode = Run.tool("qemu-io", "-r", "-f", "raw", image, "-c", "read 0 1").exitCode();
        assertThat(readerCode).isEqualTo(access.equals("--read-only") ? 0 : 1);
        Run.pagewell("serve", image, "--socket", other).failedWith(1, "disk.img is in use");
        server.stop();
      }
    }

    Process qemu = Run.builder(Outside.tool("qemu-io"), "-f", "raw", image).start();
    try {
      assertThat(new String(qemu.getInputStream().readNBytes(8), "US-ASCII")).isEqualTo("qemu-io>");
      Run.pagewell("serve", image, "--socket", other).failedWith(1, "in use");
      Run.pagewell("serve", image, "--socket", other, "--read-only").failedWith(1, "in use");
    } finally {
      qemu.destroyForcibly();
    }
    assertThat(image).hasBinaryContent(new byte[MIB]);
  }

  @Test
  void qcow2AndVmdkImagesAreServedRawWithAWarning() throws Exception {
    for (String format : List.of("qcow2", "VMDK")) {
      Run.tool("qemu-img", "create", "-f", format.toLowerCase(), image, "1G").succeeded();
      try (Server server = Server.start(image, socket)) {
        assertThat(server.errors()).hasLineCount(1).contains("is a " + format, "raw bytes");
        assertThat(Run.tool("nbdinfo", "--size", server.uri).out().strip())
            .isEqualTo("" + Files.size(image));
      }
    }
  }
}
