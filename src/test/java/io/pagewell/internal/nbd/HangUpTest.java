package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static io.pagewell.testing.NbdClient.DISC;
import static io.pagewell.testing.NbdClient.FLUSH;
import static io.pagewell.testing.NbdClient.WRITE;
import static io.pagewell.testing.NbdClient.option;
import static io.pagewell.testing.NbdClient.request;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.channel.epoll.Epoll;
import io.pagewell.BlockCache;
import io.pagewell.Caches;
import io.pagewell.internal.protocol.Credentials;
import io.pagewell.testing.Authority;
import io.pagewell.testing.Gate;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Served;
import io.pagewell.testing.Task;
import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a client left unread at the server never lands on what it writes after reconnecting. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class HangUpTest {
  private static final int FLUSHES = 1025;
  private static final int REPLY_BYTES = 16;

  @TempDir static Path certificates;
  private static Credentials credentials;

  private final ScriptedDevice device = new ScriptedDevice(256);
  private final BlockCache cache = Caches.ofPages(64).open(device);
  private final Gate sync = new Gate();
  private final List<Closeable> open = new ArrayList<>(List.of(cache));
  private SocketAddress address;
  private boolean tls;

  @TempDir Path folder;

  HangUpTest() throws IOException {
    device.onSync = sync;
  }

  @AfterEach
  void closeAll() throws IOException {
    sync.open();
    for (int i = open.size() - 1; i >= 0; i--) {
      open.get(i).close();
    }
  }

  /** Over TCP the backlog is so large that the hang-up waits behind it in the client's kernel. */
  @ParameterizedTest
  @CsvSource({
    "true,unix,8",
    "true,tcp,128",
    "true,tls,128",
    "false,unix,8",
    "false,tcp,128",
    "false,tls,128"
  })
  void aBacklogIsDroppedWhenItsClientComesBack(boolean epoll, String transport, int writes)
      throws Exception {
    serve(epoll, transport, Limits.DEFAULT);
    Client old = blockedClient();
    old.out.write(writes(writes, 1));
    old.channel.shutdownOutput();

    Client later = new Client();
    later.out.write(writes(1, 2));
    assertThat(later.receive(REPLY_BYTES).getInt(4)).isZero();
    sync.open();

    assertThat(old.in.readAllBytes()).hasSize((FLUSHES - 1) * REPLY_BYTES);
    assertThat(readPage(cache, 0)).isEqualTo(pageOf(2));
  }

  @ParameterizedTest
  @CsvSource({"false,unix", "false,tcp", "true,tls"})
  void aBacklogThatEndsWithADisconnectIsCarriedOut(boolean epoll, String transport)
      throws Exception {
    serve(epoll, transport, Limits.DEFAULT);
    Client old = blockedClient();
    old.out.write(writes(8, 1));
    old.out.write(request(DISC, 0, 0, 0, 0));
    old.channel.shutdownOutput();
    new Client();
    sync.open();

    assertThat(old.in.readAllBytes()).hasSize((FLUSHES + 8) * REPLY_BYTES);
    assertThat(readPage(cache, 0)).isEqualTo(pageOf(1));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aLiveClientsBacklogSurvivesANewcomer(boolean epoll) throws Exception {
    serve(epoll, "unix", Limits.DEFAULT);
    Client busy = blockedClient();
    Task sending = Task.start(() -> busy.out.write(writes(4096, 1)));
    new Client();
    sync.open();

    ByteBuffer replies = busy.receive((FLUSHES + 4096) * REPLY_BYTES);
    sending.join();
    for (int at = 0; at < replies.limit(); at += REPLY_BYTES) {
      assertThat(replies.getInt(at + 4)).isZero();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aBacklogTooLargeToSeeBehindEndsItsConnection(boolean epoll) throws Exception {
    serve(epoll, "unix", new Limits(256, 256 << 20, 60_000, 400));
    Client stuck = blockedClient();
    Task sending = Task.start(() -> stuck.out.write(writes(10_000, 1)));
    // Each newcomer has the server read some 8 MiB more, and it holds 32 MiB at most.
    while (!sending.isDone() && open.size() < 40) {
      new Client();
    }
    sync.open();

    assertThat(stuck.receive((FLUSHES - 1) * REPLY_BYTES).getInt(4)).isZero();
    Task.await("it is disconnected", sending::isDone);
    assertThat(readPage(cache, 0)).isEqualTo(pageOf(0));
  }

  private void serve(boolean epoll, String transport, Limits limits) throws IOException {
    InetAddress loopback = InetAddress.getLoopbackAddress();
    boolean unix = transport.equals("unix");
    address =
        unix ? UnixDomainSocketAddress.of(folder.resolve("s")) : new InetSocketAddress(loopback, 0);
    NbdServer server = new NbdServer(limits, epoll && Epoll.isAvailable()).listenOn(address);
    open.add(server);
    tls = transport.equals("tls");
    if (tls) {
      if (credentials == null) {
        Path issued = new Authority(certificates).issue("server", "dns_name = localhost");
        credentials = Credentials.ofServer(issued, false);
      }
      server.requireTls(credentials);
    }
    String uri = Served.start(server, cache);
    if (!unix) {
      address = new InetSocketAddress(loopback, URI.create(uri).getPort());
    }
  }

  /** Its flushes fill its allowance, so that the server stops reading from it. */
  private Client blockedClient() throws Exception {
    Client client = new Client();
    ByteArrayOutputStream flushes = new ByteArrayOutputStream();
    for (int i = 0; i < FLUSHES; i++) {
      flushes.writeBytes(request(FLUSH, 0, i, 0, 0));
    }
    client.out.write(flushes.toByteArray());
    sync.awaitArrival();
    return client;
  }

  private static byte[] writes(int count, int value) {
    ByteBuffer all = ByteBuffer.allocate(count * (28 + PAGE));
    for (int i = 0; i < count; i++) {
      all.put(request(WRITE, 0, i, 0, PAGE)).put(pageOf(value));
    }
    return all.array();
  }

  /** A client in the transmission phase, as a pair of streams so that it can use TLS. */
  private final class Client {
    final SocketChannel channel = SocketChannel.open(address);
    InputStream in = Channels.newInputStream(channel);
    OutputStream out =
        new OutputStream() {
          @Override
          public void write(int value) throws IOException {
            write(new byte[] {(byte) value});
          }

          // The JDK's stream would share a lock with the input.
          @Override
          public void write(byte[] bytes, int index, int length) throws IOException {
            for (int done = 0; done < length; ) {
              int count = Math.min(length - done, 1 << 20);
              done += channel.write(ByteBuffer.wrap(bytes, index + done, count));
            }
          }
        };

    Client() throws Exception {
      open.add(channel);
      receive(18);
      out.write(new byte[] {0, 0, 0, 3});
      if (tls) {
        out.write(option(5, new byte[0]));
        receive(20);
        var secure = trustingTheServer().getSocketFactory();
        var socket = secure.createSocket(channel.socket(), "localhost", 0, false);
        in = socket.getInputStream();
        out = socket.getOutputStream();
      }
      out.write(option(1, new byte[0]));
      receive(10);
    }

    ByteBuffer receive(int length) throws IOException {
      byte[] bytes = in.readNBytes(length);
      assertThat(bytes.length).isEqualTo(length);
      return ByteBuffer.wrap(bytes);
    }
  }

  private static SSLContext trustingTheServer() throws Exception {
    KeyStore trusted = KeyStore.getInstance(KeyStore.getDefaultType());
    trusted.load(null, null);
    trusted.setCertificateEntry("server", credentials.certificate());
    TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(trusted);
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(null, trust.getTrustManagers(), null);
    return context;
  }
}
