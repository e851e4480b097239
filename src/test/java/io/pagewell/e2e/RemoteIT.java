package io.pagewell.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Authority;
import io.pagewell.testing.Data;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RemoteIT {
  @TempDir Path folder;

  @Test
  void remoteDiskIsServedOverTlsAndItsRecordingReplaysOnIt() throws Exception {
    Authority authority = new Authority(folder.resolve("ca"));
    Path certificates = authority.issue("server", "dns_name = localhost");
    String query = "?tls-certificates=" + authority.issue("client", "");
    Path source = Files.write(folder.resolve("source"), Data.random(1, 1 << 20));
    Path image = Data.sparseFile(folder.resolve("disk.img"), 1 << 20);
    Path recording = folder.resolve("run.pwt");
    try (Peer peer = Peer.nbdkit(folder, "file", image);
        Server server =
            new Server(
                Run.builder(
                    Path.of("pagewell").toAbsolutePath().toString(),
                    "serve",
                    peer.uri,
                    "--port=0",
                    "--tls-certificates=" + certificates,
                    "--tls-verify-peer",
                    "--remote-timeout=60",
                    "--record=" + recording))) {
      assertThat(server.uri).matches("nbds://localhost:\\d+");
      Run.tool("nbdcopy", source, server.uri + query).succeeded();
      Run anonymous = Run.tool("nbdinfo", server.uri + "?tls-certificates=" + authority.folder());
      assertThat(anonymous.exitCode()).isOne();
      assertThat(server.signal("TERM").succeeded().err()).hasLineCount(1).contains("TLS failed");
      assertThat(image).hasSameBinaryContentAs(source);

      Run.pagewell("replay", recording, "--image", peer.uri, "--overwrite-image").succeeded();
      assertThat(Files.mismatch(image, source)).isNotNegative();
    }
  }

  /** Under TLS 1.3 this fails, with the JDK's limit on one key lowered from 128 GiB to 256 KiB. */
  @Test
  void tlsConnectionOutlivesTheJdksLimitOnOneKey() throws Exception {
    Authority authority = new Authority(folder.resolve("ca"));
    Path certificates = authority.issue("server", "dns_name = localhost");
    Path limits =
        Files.writeString(
            folder.resolve("limits"), "jdk.tls.keyLimits=AES/GCM/NoPadding KeyUpdate 2^18");
    Path source = Files.write(folder.resolve("source"), Data.random(1, 4 << 20));
    Path image = Data.sparseFile(folder.resolve("disk.img"), 4 << 20);
    ProcessBuilder command =
        Server.command(image, folder.resolve("s"), "--tls-certificates", certificates);
    command.environment().put("JAVA_OPTS", "-Djava.security.properties=" + limits);
    try (Server server = new Server(command)) {
      Run.tool("nbdcopy", "-C1", source, server.uri + "&tls-certificates=" + authority.folder())
          .succeeded();
      server.stop();
    }
    assertThat(Files.mismatch(image, source)).isEqualTo(-1);
  }

  @Test
  void hostWithAnUnderscoreIsServedIfItsCertificateNamesIt() throws Exception {
    Authority authority = new Authority(folder.resolve("ca"));
    Path certificates = authority.issue("server", "dns_name = localhost\ndns_name = nbd_server");
    Path hosts = Files.writeString(folder.resolve("hosts"), "127.0.0.1 nbd_server nbd_other\n");
    Path image = Files.write(folder.resolve("disk.img"), Data.random(1, 1 << 16));
    String launcher = Path.of("pagewell").toAbsolutePath().toString();
    try (Server remote =
        new Server(
            Run.builder(
                launcher, "serve", image, "--port=0", "--tls-certificates=" + certificates))) {
      String rest =
          ":" + URI.create(remote.uri).getPort() + "/?tls-certificates=" + authority.folder();
      Path socket = folder.resolve("s");
      ProcessBuilder named =
          Run.builder(launcher, "serve", "nbds://nbd_server" + rest, "--socket", socket);
      named.environment().put("JAVA_OPTS", "-Djdk.net.hosts.file=" + hosts);
      try (Server server = new Server(named)) {
        Run.tool("nbdcopy", server.uri, folder.resolve("copy")).succeeded();
        assertThat(folder.resolve("copy")).hasSameBinaryContentAs(image);
      }
      named.command().set(2, "nbds://nbd_other" + rest);
      Run.of(named).failedWith(1, "does not name nbd_other");
    }
  }

  @Test
  void mistakesGetOneLine() {
    Path socket = folder.resolve("s");
    String absent = "nbd+unix:///?socket=" + folder.resolve("none");
    Run.pagewell("serve", absent, "--socket", socket).failedWith(1, absent, "cannot connect");
    Run.pagewell("serve", absent, "--socket", socket, "--create=1M").failedWith(2, "--create");
    Run.pagewell("serve", absent, "--socket", socket, "--tls-verify-peer")
        .failedWith(2, "needs --tls-certificates");
  }
}
