package io.pagewell.e2e;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Monitor.payload;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.internal.os.Libc;
import io.pagewell.testing.Data;
import io.pagewell.testing.Guest;
import io.pagewell.testing.GuestQueue;
import io.pagewell.testing.Monitor;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import io.pagewell.testing.Task;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

/** {@code serve --vhost-user} beside NBD and other exports. */
class VhostIT extends ServedImage {
  @Test
  void guestsAndNbdClientsShareAServerThatOutlivesAMonitorWhoseMemoryVanishes() throws Exception {
    assumeTrue(Libc.IS_SUPPORTED, "needs 64-bit Linux");
    Path first = folder.resolve("first");
    Path second = folder.resolve("second");
    Object[] options = {
      "--vhost-user=" + first,
      "--export=vm=" + Data.sparseFile(folder.resolve("vm.img"), MIB),
      "--set=vm:vhost-user=" + second
    };
    try (Server server = Server.start(Data.sparseFile(image, MIB), socket, options);
        Guest guest = new Guest();
        Guest reckless = new Guest()) {
      Task.await("both sockets are there", () -> Files.exists(first) && Files.exists(second));
      GuestQueue queue = guest.boot(first);
      queue.write(0, pageOf(1));
      Run.tool("qemu-io", "-f", "raw", "-c", "read -P 1 0 4k", "-c", "write -P 2 4k 4k", server.uri)
          .succeeded();
      assertThat(queue.read(PAGE, PAGE)).isEqualTo(pageOf(2));

      Run.pagewell("control", socket, "grow", "2M", "--export", "").succeeded();
      assertThat(guest.monitor.config().getLong(0)).isEqualTo(4096);
      queue.write(MIB, pageOf(3));

      assertThat(Files.size(image)).isEqualTo(2 * MIB);

      reckless.boot(second).write(0, pageOf(4));
      reckless.file.setSize(0);
      // A queue touches its rings as it stops.
      reckless.monitor.send(Monitor.GET_VRING_BASE, payload(0, 0));
      String stats = Run.pagewell("stats", socket, "--output", "json").succeeded().out();
      assertThat(stats).containsPattern("\"write_misses\" ?: ?4");
      assertThat(queue.read(MIB, PAGE)).isEqualTo(pageOf(3));
    }
  }
}
