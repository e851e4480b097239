package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.BlockCache;
import io.pagewell.Caches;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Run;
import io.pagewell.testing.Served;
import io.pagewell.testing.Server;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class HeapShortageTest {
  @TempDir Path folder;

  /** A server whose heap is quite full for a while, once its standard input says so. */
  static final class Starved {
    private static Object[] hoard;

    public static void main(String[] arguments) throws Exception {
      BlockCache cache = Caches.ofPages(4).open(new MemoryDevice(1 << 20));
      cache.write(0, ByteBuffer.wrap(pageOf(1)));
      try (NbdServer server = NbdServer.bind(UnixDomainSocketAddress.of(arguments[0]))) {
        System.out.println(Served.start(server, cache));
        pause();
        System.in.read();
        // The pauses let the event loops run into the full heap, however busy the machine is.
        for (int round = 0; round < 8; round++) {
          fillTheHeap();
          pause();
        }
        hoard = null;
        Files.createFile(Path.of(arguments[1]));
        System.in.read();
      }
    }

    private static void pause() {
      LockSupport.parkNanos(50_000_000);
    }

    private static void fillTheHeap() {
      for (int length = 1 << 16; length > 0; length /= 16) {
        try {
          while (true) {
            Object[] more = new Object[length];
            more[0] = hoard;
            hoard = more;
          }
        } catch (OutOfMemoryError e) {
          continue;
        }
      }
    }
  }

  @Test
  void everyEventLoopOutlivesAFullHeapAndNoClientIsLeftWaiting() throws Exception {
    Path socket = folder.resolve("s");
    Path over = folder.resolve("over");
    ProcessBuilder java =
        Run.builder(
            System.getProperty("java.home") + "/bin/java",
            "-Xmx24m",
            "-XX:+UseSerialGC",
            "-XX:ActiveProcessorCount=2",
            "-cp",
            System.getProperty("java.class.path"),
            Starved.class.getName(),
            socket,
            over);
    try (Server server = new Server(java)) {
      List<Task> readers = new ArrayList<>();
      for (int i = 0; i < 4; i++) {
        NbdClient.connect(socket).close();
        NbdClient client = NbdClient.connect(socket);
        assertThat(client.read(0, PAGE)).isEqualTo(pageOf(1));
        readers.add(Task.start(() -> readUntil(over, client)));
        NbdClient.connect(socket).close();
      }
      server.process.outputWriter().append('1').flush();
      Task.await("the shortage is over", () -> Files.exists(over));
      for (Task reader : readers) {
        reader.join();
      }

      for (int i = 0; i < 4; i++) {
        try (NbdClient client = NbdClient.connect(socket)) {
          assertThat(client.read(0, PAGE)).isEqualTo(pageOf(1));
        }
      }
      server.process.getOutputStream().close();
      assertThat(server.process.waitFor()).as(server.errors()).isZero();
      assertThat(server.errors()).contains("the Java heap has run out");
    }
  }

  /** Each read must be answered rightly, or with ENOMEM, or by a hang-up. */
  private static void readUntil(Path over, NbdClient client) {
    try (client) {
      while (!Files.exists(over)) {
        int error = client.call(NbdClient.READ, 0, 0, PAGE);
        assertThat(error).isIn(0, 12);
        if (error == 0) {
          assertThat(client.receive(PAGE).array()).isEqualTo(pageOf(1));
        }
      }
    } catch (IOException hungUp) {
      return;
    }
  }
}
