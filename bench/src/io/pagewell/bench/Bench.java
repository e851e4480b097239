package io.pagewell.bench;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** One part's scratch folders, processes and mounts, which go when it closes or is interrupted. */
final class Bench implements AutoCloseable {
  static final Path ROOT = Path.of(System.getProperty("root"));
  static final Path LAUNCHER = Path.of(System.getProperty("launcher"));
  static final long MIB = 1 << 20;
  static final long TIB = 1L << 40;
  private static final int LIMIT_MINUTES = 10;
  private static final int START_SECONDS = 60;
  private static final int STOP_SECONDS = 10;

  /** This machine lacks something that a part needs. */
  static final class Unavailable extends Exception {
    Unavailable(String reason) {
      super(reason);
    }
  }

  /** A server on a Unix socket. */
  record Server(Process process, Path socket) {
    String uri() {
      return "nbd+unix:///?socket=" + socket;
    }

    void stop() {
      end(process);
    }
  }

  final Path folder = Files.createTempDirectory(ROOT.resolve("target"), "bench");

  /** Apart from the images, since a socket's path must be short. */
  final Path sockets = Files.createTempDirectory("bench");

  /** What closing must undo, newest first, so that each client goes before its server. */
  private final Deque<AutoCloseable> undo = new ArrayDeque<>();

  private boolean closed;
  private int servers;

  Bench() throws IOException {
    onClose(() -> remove(folder));
    onClose(() -> remove(sockets));
    Runtime.getRuntime().addShutdownHook(new Thread(this::close));
  }

  static Path trace(String name) throws Unavailable {
    Path file = Path.of(System.getProperty("traces"), name);
    if (!Files.exists(file)) {
      throw new Unavailable(name + " is not in the folder that TRACES names");
    }
    return file;
  }

  /** A file with no hole, on the device. */
  Path image(String name, long bytes) throws IOException {
    byte[] content = new byte[(int) MIB];
    new SplittableRandom(1).nextBytes(content);
    try (FileChannel file = FileChannel.open(folder.resolve(name), CREATE_NEW, WRITE)) {
      while (file.position() < bytes) {
        file.write(ByteBuffer.wrap(content));
      }
      file.force(true);
    }
    return folder.resolve(name);
  }

  /** If closing has begun, as it may on Ctrl-C, the step is taken at once. */
  synchronized void onClose(AutoCloseable step) {
    undo.push(step);
    if (closed) {
      close();
    }
  }

  void runOnClose(Object... words) {
    onClose(
        () -> {
          Process process = command(words).inheritIO().start();
          if (!process.waitFor(STOP_SECONDS, TimeUnit.SECONDS) || process.exitValue() != 0) {
            process.destroyForcibly();
            throw new IOException(command(words).command() + " failed");
          }
        });
  }

  private synchronized Process start(ProcessBuilder builder) throws IOException, Unavailable {
    if (closed) {
      throw new IOException("interrupted");
    }
    try {
      Process process = builder.redirectError(Redirect.INHERIT).start();
      onClose(() -> end(process));
      return process;
    } catch (IOException e) {
      throw new Unavailable(builder.command().get(0) + " is not installed");
    }
  }

  /** Asks first, so that a server can release what it holds outside itself. */
  private static void end(Process process) {
    if (process.isAlive()) {
      List<ProcessHandle> children = process.descendants().toList();
      process.destroy();
      process.onExit().completeOnTimeout(process, STOP_SECONDS, TimeUnit.SECONDS).join();
      children.forEach(ProcessHandle::destroyForcibly);
      process.destroyForcibly();
      process.onExit().completeOnTimeout(process, STOP_SECONDS, TimeUnit.SECONDS).join();
    }
  }

  static ProcessBuilder command(Object... words) {
    return new ProcessBuilder(Stream.of(words).flatMap(Bench::flatten).toList());
  }

  private static Stream<String> flatten(Object word) {
    return word instanceof Object[] many
        ? Stream.of(many).flatMap(Bench::flatten)
        : Stream.of(word.toString());
  }

  /** A class of the benchmarks in a JVM of its own. */
  static ProcessBuilder java(List<String> options, Class<?> main, Object... arguments) {
    List<Object> words = new ArrayList<>(List.of(System.getProperty("java.home") + "/bin/java"));
    words.addAll(options);
    words.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
    return command(words.toArray(), arguments);
  }

  String output(ProcessBuilder builder) throws Exception {
    Path out = Files.createTempFile(sockets, "out", "");
    Process process = start(builder.redirectOutput(out.toFile()));
    if (!process.waitFor(LIMIT_MINUTES, TimeUnit.MINUTES) || process.exitValue() != 0) {
      throw new IOException(builder.command() + " failed: " + Files.readString(out));
    }
    return Files.readString(out);
  }

  /** Starts a process that runs until it is stopped, and waits until it is ready. */
  Process startAndAwait(ProcessBuilder builder, Callable<Boolean> ready) throws Exception {
    Process process = start(builder.redirectOutput(Redirect.DISCARD));
    for (int tries = 0; !ready.call(); tries++) {
      if (tries > 100 * START_SECONDS || !process.isAlive()) {
        throw new IOException(builder.command() + " did not start");
      }
      Thread.sleep(10);
    }
    return process;
  }

  /** Starts a server, with its socket in place of the word SOCKET. */
  Server serve(Object... words) throws Exception {
    Path socket = sockets.resolve(servers++ + ".sock");
    List<String> command =
        command(words).command().stream().map(w -> w.equals("SOCKET") ? "" + socket : w).toList();
    return new Server(
        startAndAwait(new ProcessBuilder(command), () -> Files.exists(socket)), socket);
  }

  Server pagewell(Object backing, Object... options) throws Exception {
    String more = System.getenv().getOrDefault("SERVE_OPTS", "").strip();
    Object[] extra = more.isEmpty() ? new Object[0] : more.split(" +");
    return serve(LAUNCHER, "serve", backing, "--socket", "SOCKET", options, extra);
  }

  /** Requests a second. The options are split at spaces. No two runs share a random sequence. */
  double fio(String where, String options) throws Exception {
    Object[] terse = {"--name=job", "--output-format=terse", "--terse-version=3", "--randrepeat=0"};
    String out = output(command("fio", terse, where, options.split(" ")));
    String[] fields = out.substring(out.indexOf("3;fio")).split(";");
    return Double.parseDouble(fields[7]) + Double.parseDouble(fields[48]);
  }

  double fio(Server server, String options) throws Exception {
    return fio("--ioengine=nbd", "--uri=" + server.uri() + " " + options);
  }

  /** Leaves nothing dirty in the server or below it, to be written during another's turn. */
  double fioThenFlush(Server server, String options) throws Exception {
    double rate = fio(server, options);
    if (options.contains("write")) {
      // QEMU leaves out a flush unless it has written something itself.
      output(command("qemu-io", "-f", "raw", "-c", "write 0 4k", "-c", "flush", server.uri()));
    }
    return rate;
  }

  private static void remove(Path scratch) throws IOException {
    try (Stream<Path> files = Files.walk(scratch)) {
      files.sorted(Comparator.reverseOrder()).forEach(file -> file.toFile().delete());
    }
  }

  @Override
  public synchronized void close() {
    closed = true;
    while (!undo.isEmpty()) {
      try {
        undo.pop().close();
      } catch (Exception e) {
        System.err.println("cannot clean up: " + e.getMessage());
      }
    }
  }
}
