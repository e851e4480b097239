package io.pagewell.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** A real nbdkit or qemu-nbd on a Unix socket, which can be killed and started again. */
public final class Peer implements AutoCloseable {
  public final Path socket;
  public final URI uri;
  private final Path pidFile;
  private final Path output;
  private final List<Object> program;
  private Process process;

  private Peer(Path folder, String tool, String socketOption, String pidOption, String mode) {
    socket = folder.resolve("peer.sock");
    pidFile = folder.resolve("peer.pid");
    output = folder.resolve("peer.out");
    uri = URI.create("nbd+unix:///?socket=" + socket);
    program = List.of(Outside.tool(tool), socketOption, socket, pidOption, pidFile, mode);
  }

  public static Peer nbdkit(Path folder, Object... arguments) throws Exception {
    return new Peer(folder, "nbdkit", "-U", "-P", "--foreground").start(arguments);
  }

  public static Peer qemuNbd(Path folder, Object... arguments) throws Exception {
    return new Peer(folder, "qemu-nbd", "-k", "--pid-file", "--persistent").start(arguments);
  }

  public Peer start(Object... arguments) throws Exception {
    Files.deleteIfExists(socket);
    Files.deleteIfExists(pidFile);
    List<Object> all = new ArrayList<>(program.subList(1, program.size()));
    all.addAll(List.of(arguments));
    ProcessBuilder builder = Run.builder(program.get(0).toString(), all.toArray());
    // A killed server leaves its temporary files, and the test's folder gets cleaned.
    builder.environment().put("TMPDIR", socket.getParent().toString());
    process = builder.redirectErrorStream(true).redirectOutput(output.toFile()).start();
    Task.await("the peer listens", () -> !process.isAlive() || Files.exists(pidFile));
    assertThat(process.isAlive()).as(Files.readString(output)).isTrue();
    return this;
  }

  public void signal(String name) {
    Run.tool("sh", "-c", "kill -" + name + " " + process.pid()).succeeded();
  }

  public void stop() throws Exception {
    process.destroy();
    assertThat(process.waitFor(30, TimeUnit.SECONDS)).as("the peer ends").isTrue();
  }

  /** It asks the system, since Java never notes an exit that came while its heap was full. */
  public void kill() {
    ProcessHandle handle = process.destroyForcibly().toHandle();
    while (handle.isAlive()) {
      LockSupport.parkNanos(1_000_000);
    }
  }

  @Override
  public void close() {
    kill();
  }
}
