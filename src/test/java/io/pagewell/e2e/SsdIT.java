package io.pagewell.e2e;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The SSD tier through the command line. */
class SsdIT {
  private static final int MIB = 1 << 20;

  @TempDir Path folder;
  private Path image;
  private Path tier;
  private Path socket;

  @BeforeEach
  void makeImage() throws Exception {
    image = sparseFile(folder.resolve("disk.img"), 8 * MIB);
    tier = folder.resolve("disk.tier");
    socket = folder.resolve("s");
  }

  private Server serve(Object backing, String mode, String more) throws Exception {
    String launcher = Path.of("pagewell").toAbsolutePath().toString();
    ProcessBuilder command =
        Run.builder(launcher, "serve", backing, "--socket", socket, "--ssd", tier);
    command
        .command()
        .addAll(Arrays.asList(("--ssd-size 16M --ssd-mode " + mode + more).split(" ")));
    return new Server(command);
  }

  private byte[] stored(int page) throws Exception {
    return Arrays.copyOfRange(Files.readAllBytes(image), page * PAGE, (page + 1) * PAGE);
  }

  private void commit(int page, int value) throws Exception {
    try (NbdClient client = NbdClient.connect(socket)) {
      assertThat(client.write((long) page * PAGE, pageOf(value))).isZero();
      assertThat(client.call(NbdClient.FLUSH, 0, 0, 0)).isZero();
    }
  }

  @Test
  void commitsOutlastAnOutageAndAKillAndAreThenServedCopiedAndDrained() throws Exception {
    try (Peer disk = Peer.nbdkit(folder, "file", image)) {
      try (Server server = serve(disk.uri, "write-back", "")) {
        disk.kill();
        commit(700, 7);
        server.signal("KILL");
      }
      assertThat(Run.pagewell("ssd", "inspect", tier).succeeded().out())
          .contains(disk.uri.toString(), "left by a crash", "4 KiB in 1 range");
      Run.pagewell("ssd", "discard", tier).failedWith(1, "--lose-dirty-data");
      assertThat(stored(700)).isEqualTo(pageOf(0));

      disk.start("file", image);
      try (Server server = serve(disk.uri, "write-back", " --ssd-keep-dirty")) {
        // A copy skips holes, and the store has nothing else so far.
        Path copy = folder.resolve("copy.img");
        Run.tool("nbdcopy", server.uri, copy).succeeded();
        assertThat(Run.pagewell("stats", socket, "--output", "json").succeeded().out())
            .contains("\"ssd_hits\" : 1,", "\"ssd_lag_seconds\"");
        Run.pagewell("control", socket, "drain").succeeded();
        assertThat(stored(700)).isEqualTo(pageOf(7));
        assertThat(Files.mismatch(copy, image)).isEqualTo(-1);

        commit(701, 8);
        assertThat(server.signal("TERM").succeeded().err()).contains("keeps 4096 bytes");
      }
      assertThat(Run.pagewell("ssd", "drain", tier).succeeded().out()).startsWith("drained 4 KiB");
      assertThat(stored(701)).isEqualTo(pageOf(8));
    }
  }

  @Test
  void aTierIsLockedAndItsDirtyDataIsDiscardedOnlyInSoManyWords() throws Exception {
    try (Server server = serve(image, "write-back", "")) {
      Run.pagewell("ssd", "discard", tier, "--lose-dirty-data").failedWith(1, "in use");
      commit(700, 7);
      server.signal("KILL");
    }
    assertThat(Run.pagewell("ssd", "discard", tier, "--lose-dirty-data").succeeded().out())
        .contains("4 KiB of dirty data is lost");
    Run.pagewell("ssd", "discard", image, "--lose-dirty-data").failedWith(1, "not an SSD tier");
    assertThat(image).hasBinaryContent(new byte[8 * MIB]);
  }
}
