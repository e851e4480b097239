package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.pagewell.BlockCache;
import io.pagewell.Caches;
import io.pagewell.internal.protocol.Credentials;
import io.pagewell.testing.Authority;
import io.pagewell.testing.Data;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.security.cert.X509Certificate;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class TlsTest {
  private static final String LOCAL = "dns_name = localhost";
  private static final int STARTTLS = 5;

  @TempDir static Path shared;
  private static Authority authority;
  private static Path server;
  private static Path client;
  private static Path stranger;

  @TempDir Path folder;

  @BeforeAll
  static void issueCertificates() throws IOException {
    authority = new Authority(shared.resolve("ours"));
    server = authority.issue("server", LOCAL);
    client = authority.issue("client", "");
    stranger = new Authority(shared.resolve("theirs")).issue("client", "");
  }

  private static Rig export(Path certificates, boolean verifyPeer) throws IOException {
    Credentials credentials = Credentials.ofServer(certificates, verifyPeer);
    Rig export = new Rig();
    export.server.requireTls(credentials);
    return export;
  }

  private static String uri(Path socket, Path certificates) {
    return "nbds+unix:///?socket=" + socket + "&tls-certificates=" + certificates;
  }

  private static BlockCache open(String uri) throws IOException {
    return Caches.ofPages(16).open(URI.create(uri));
  }

  private static void assertRefused(String uri, String... parts) {
    assertThatIOException().isThrownBy(() -> open(uri)).withMessageContainingAll(parts);
  }

  private static void assertCarriesData(String uri) throws IOException {
    byte[] data = Data.random(1, 3 << 20);
    try (BlockCache cache = open(uri)) {
      cache.write(0, ByteBuffer.wrap(data));
    }
    try (BlockCache cache = open(uri)) {
      ByteBuffer read = ByteBuffer.allocate(data.length);
      cache.read(0, read);
      assertThat(read.rewind().mismatch(ByteBuffer.wrap(data))).isEqualTo(-1);
    }
  }

  @Test
  void serverAdmitsOnlyClientsWithALiveCertificateFromItsAuthority() throws IOException {
    Path strict = authority.issue("server", LOCAL);
    Path revoked = authority.issue("client", "");
    authority.revoke(revoked.resolve("client-cert.pem"), strict);
    Path foreign = authority.folder();
    for (String name : new String[] {"client-cert.pem", "client-key.pem"}) {
      Files.copy(stranger.resolve(name), foreign.resolve(name));
    }
    try (Rig export = export(strict, true)) {
      assertThat(Run.tool("nbdinfo", uri(export.socket, client)).succeeded().out())
          .contains("with TLS", "export-size: " + Rig.SIZE);
      for (Path bad : new Path[] {authority.folder(), revoked, foreign}) {
        assertThat(Run.tool("nbdinfo", uri(export.socket, bad)).exitCode()).isOne();
        assertRefused(uri(export.socket, bad), "TLS failed", "client-cert.pem");
      }
      assertRefused("nbd+unix:///?socket=" + export.socket, "requires TLS", "nbds");
      assertCarriesData(uri(export.socket, client));
    }
  }

  @Test
  void aClientWithoutFixedNewstyleCannotStartTls() throws IOException {
    try (Rig export = export(server, false)) {
      assertThat(export.dial().greet(2).awaitHangUp()).isZero();
    }
  }

  @Test
  void realClientsMoveDataOverTls() throws IOException {
    Path source = Files.write(folder.resolve("source"), Data.random(2, 8 << 20));
    try (Rig export = export(server, false)) {
      Run.tool("nbdcopy", source, uri(export.socket, authority.folder())).succeeded();
      Run.tool(
              "qemu-img",
              "compare",
              "--object",
              "tls-creds-x509,id=tls,endpoint=client,dir=" + client,
              "--image-opts",
              "driver=file,filename=" + source,
              "driver=nbd,tls-creds=tls,tls-hostname=localhost,path=" + export.socket)
          .succeeded();
    }
  }

  @Test
  void nothingIsServedInTheClearOrCarriedAcrossTheSwitch() throws IOException {
    try (Rig export = export(server, false)) {
      NbdClient plain = export.dial().greet(3);
      for (int option : new int[] {3, 6, 7, 8, 10, 99}) {
        assertThat(plain.sendOption(option, new byte[6]).optionReply().type())
            .isEqualTo(0x80000005);
      }
      assertThat(plain.sendOption(STARTTLS, new byte[1]).optionReply().type())
          .isEqualTo(0x80000003);
      assertThat(plain.sendOption(1, new byte[0]).awaitHangUp()).isZero();

      NbdClient hasty = export.dial().greet(3);
      ByteBuffer both = ByteBuffer.allocate(38).put(NbdClient.option(STARTTLS, new byte[0]));
      hasty.send(both.put(NbdClient.option(7, new byte[6])).array());
      assertThat(hasty.awaitHangUp()).isZero();

      NbdClient late = export.dial().greet(3);
      assertThat(late.sendOption(STARTTLS, new byte[0]).optionReply().type()).isOne();
      assertThat(late.sendOption(7, new byte[6]).awaitHangUp())
          .as("an alert at most")
          .isLessThan(20);
    }
  }

  @Test
  void clientChecksTheServersAuthorityNameAndRevocation() throws Exception {
    Path revoking = authority.folder();
    authority.revoke(server.resolve("server-cert.pem"), revoking);
    Object[] arguments = {
      "--tls=require", "--tls-verify-peer", "--tls-certificates=" + server, "memory", "4M"
    };
    try (Peer peer = Peer.nbdkit(folder, arguments)) {
      assertCarriesData(uri(peer.socket, client));
      assertRefused(uri(peer.socket, client) + "&tls-hostname=other", "matching other");
      assertRefused(uri(peer.socket, stranger), "TLS failed", "ca-cert.pem");
      assertRefused("nbds+unix:///?socket=" + peer.socket, "certification path");
      assertRefused(uri(peer.socket, revoking), "revoked");
      Path disowned = authority.folder();
      authority.revoke(disowned.resolve("ca-cert.pem"), disowned);
      assertRefused(uri(peer.socket, disowned), "revokes every authority");
      try (BlockCache cache = open(uri(peer.socket, client))) {
        cache.writeDurable(0, ByteBuffer.wrap(pageOf(1)));
        peer.kill();
        peer.start(arguments);
        assertThat(readPage(cache, 1)).as("from the new, empty disk").isEqualTo(pageOf(0));
      }
    }
  }

  @Test
  void clientNeverFallsBackToPlaintext() throws IOException {
    try (Rig export = new Rig()) {
      assertRefused(uri(export.socket, client), "does not offer TLS");
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "certtool --generate-privkey --bits 2048",
        "certtool --generate-privkey --key-type=ed25519",
        "openssl genrsa 2048",
        "openssl ecparam -genkey -name secp384r1",
        "openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256"
      })
  void keysOfEveryUsualFormWork(String keyCommand) throws IOException {
    try (Rig export = export(authority.issue("server", LOCAL, keyCommand), false)) {
      Run.tool("nbdinfo", "--size", uri(export.socket, client)).succeeded();
    }
  }

  @Test
  void badFolderIsNamedWithItsRemedy() throws IOException {
    assertUnusable(folder.resolve("none"), "is not a folder");
    assertUnusable(folder, "server-cert.pem is missing");
    assertUnusable(
        authority.issue(
            "server",
            "activation_date = \"2001-01-01 00:00:00\"\nexpiration_date = \"2002-01-01 00:00:00\""),
        "renew it");
    Path bad = authority.issue("server", LOCAL);
    Path key = bad.resolve("server-key.pem");
    Files.copy(client.resolve("client-key.pem"), key, StandardCopyOption.REPLACE_EXISTING);
    assertUnusable(bad, "is not the key of the certificate");
    Run.tool(
            "openssl",
            "genpkey",
            "-algorithm",
            "ed25519",
            "-aes128",
            "-pass",
            "pass:word",
            "-out",
            key)
        .succeeded();
    assertUnusable(bad, "has a passphrase");
    Files.writeString(key, "hello");
    assertUnusable(bad, "save it as PEM");
  }

  private static void assertUnusable(Path certificates, String message) {
    assertThatIOException()
        .isThrownBy(() -> Credentials.ofServer(certificates, false))
        .withMessageContaining(message);
  }

  @Test
  void printedUriNamesAHostThatTheCertificateHas() throws IOException {
    Path named = authority.issue("server", "dns_name = disk.example\nip_address = 127.0.0.2");
    X509Certificate certificate = Credentials.ofServer(named, false).certificate();
    assertThat(ExportUri.ofPort(address("127.0.0.2"), new InetSocketAddress(9), "", certificate))
        .isEqualTo("nbds://127.0.0.2:9");
    assertThat(ExportUri.ofPort(address("0.0.0.0"), new InetSocketAddress(9), "", certificate))
        .isEqualTo("nbds://disk.example:9");
    assertThat(ExportUri.ofPort(address("::1"), new InetSocketAddress(9), "", certificate))
        .isEqualTo("nbds://[::1]:9/?tls-hostname=disk.example");
    assertThat(ExportUri.ofSocket(Path.of("/s"), "", certificate))
        .isEqualTo("nbds+unix:///?socket=/s&tls-hostname=disk.example");
  }

  private static InetSocketAddress address(String literal) throws IOException {
    return new InetSocketAddress(InetAddress.getByName(literal), 0);
  }
}
