package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.channel.epoll.Epoll;
import io.pagewell.BlockCache;
import io.pagewell.Caches;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Served;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ListeningTest {
  private final BlockCache cache = Caches.ofPages(4).open(new MemoryDevice(1 << 20));

  @TempDir Path folder;

  ListeningTest() throws IOException {}

  @AfterEach
  void closeTheCache() throws IOException {
    cache.close();
  }

  private static NbdServer server(boolean epoll) {
    return new NbdServer(Limits.DEFAULT, epoll && Epoll.isAvailable());
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aStaleSocketIsReplacedByOneForItsOwnerAlone(boolean epoll) throws IOException {
    Path path = folder.resolve("a b.sock");
    UnixDomainSocketAddress address = UnixDomainSocketAddress.of(path);
    ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(address).close();

    try (NbdServer server = server(epoll).listenOn(address)) {
      assertThat(Served.start(server, cache))
          .isEqualTo("nbd+unix:///?socket=" + folder + "/a%20b.sock");
      assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(path)))
          .isEqualTo("rw-------");
      assertThatThrownBy(() -> NbdServer.bind(address)).hasMessageContaining("another server");
      try (NbdClient client = NbdClient.connect(path)) {
        assertThat(client.write(0, pageOf(1))).isZero();
      }
    }
    assertThat(folder).isEmptyDirectory();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void tcpOnLoopbackReportsThePortThatItGot(boolean epoll) throws IOException {
    InetAddress loopback = InetAddress.getLoopbackAddress();
    try (NbdServer server = server(epoll).listenOn(new InetSocketAddress(loopback, 0))) {
      URI uri = URI.create(Served.start(server, cache));
      InetSocketAddress address = new InetSocketAddress(loopback, uri.getPort());
      assertThat(uri).hasScheme("nbd").hasHost(loopback.getHostAddress());
      assertThatThrownBy(() -> server(epoll).listenOn(address))
          .hasMessageContainingAll("cannot listen on", "already in use");
      try (NbdClient client = new NbdClient(address).greet(3).go()) {
        assertThat(client.read(0, 4096)).isEqualTo(pageOf(0));
      }
    }
  }

  @Test
  void closingAgainLeavesASuccessorsSocketAlone() throws IOException {
    UnixDomainSocketAddress address = UnixDomainSocketAddress.of(folder.resolve("s"));
    NbdServer first = NbdServer.bind(address);
    Served.start(first, cache);
    first.close();
    try (NbdServer second = NbdServer.bind(address)) {
      Served.start(second, cache);
      first.close();
      assertThat(address.getPath()).exists();
    }
  }

  @Test
  void aPathThatCannotBeASocketIsLeftAlone() throws IOException {
    Path file = Files.writeString(folder.resolve("notes"), "keep");
    assertThatThrownBy(() -> bind(file)).hasMessageContaining("is not a socket");
    assertThatThrownBy(() -> bind(folder.resolve("no/s"))).hasMessageContaining("must exist");
    assertThatThrownBy(() -> bind(folder.resolve("s".repeat(110))))
        .hasMessageContaining("too long");

    assertThat(file).hasContent("keep");
    assertThat(folder.toFile().list()).containsExactly("notes");
  }

  private static void bind(Path path) throws IOException {
    NbdServer.bind(UnixDomainSocketAddress.of(path)).close();
  }
}
