package io.pagewell.bench;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** One part's scratch folder and processes, which go when it closes or is interrupted. */
final class Bench implements AutoCloseable {
  static final Path ROOT = Path.of(System.getProperty("root"));
  static final int ROUNDS = Integer.getInteger("rounds");
  static final long MIB = 1 << 20;
  private static final int LIMIT_MINUTES = 10;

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

    void stop() throws InterruptedException {
      process.destroy();
      if (!process.waitFor(1, TimeUnit.MINUTES)) {
        process.destroyForcibly().waitFor();
      }
    }
  }

  final Path folder = Files.createTempDirectory(ROOT.resolve("target"), "bench");

  /** Apart from the images, since a socket's path must be short. */
  private final Path sockets = Files.createTempDirectory("bench");

  private final List<Process> processes = new CopyOnWriteArrayList<>();

  Bench() throws IOException {
    Runtime.getRuntime().addShutdownHook(new Thread(this::close));
  }

  static Path trace(String name) throws Unavailable {
    Path file = Path.of(System.getProperty("traces"), name);
    if (!Files.exists(file)) {
      throw new Unavailable(name + " is not in the folder that TRACES names");
    }
    return file;
  }

  /** Runs each side once a round, and returns the median of each. */
  @SafeVarargs
  static double[] inTurns(Callable<Double>... sides) throws Exception {
    return inTurns(ROUNDS, sides);
  }

  @SafeVarargs
  static double[] inTurns(int rounds, Callable<Double>... sides) throws Exception {
    double[][] figures = new double[sides.length][rounds];
    for (int round = 0; round < rounds; round++) {
      for (int side = 0; side < sides.length; side++) {
        figures[side][round] = sides[side].call();
      }
    }
    System.err.println(
        "  each round: " + Arrays.deepToString(figures).replaceAll("\\.\\d{4,}", ""));
    return Stream.of(figures).mapToDouble(Bench::median).toArray();
  }

  static double median(double[] figures) {
    double[] sorted = Arrays.stream(figures).sorted().toArray();
    return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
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

  private Process start(ProcessBuilder builder) throws Unavailable {
    try {
      Process process = builder.redirectError(Redirect.INHERIT).start();
      processes.add(process);
      return process;
    } catch (IOException e) {
      throw new Unavailable(builder.command().get(0) + " is not installed");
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

  /** Starts a server, with its socket in place of the word SOCKET. */
  Server serve(Object... words) throws Exception {
    Path socket = sockets.resolve(processes.size() + ".sock");
    List<String> command =
        command(words).command().stream().map(w -> w.equals("SOCKET") ? "" + socket : w).toList();
    Process process = start(new ProcessBuilder(command).redirectOutput(Redirect.DISCARD));
    for (int tries = 0; !Files.exists(socket); tries++) {
      if (tries > 3000 || !process.isAlive()) {
        throw new IOException(command + " did not start");
      }
      Thread.sleep(10);
    }
    return new Server(process, socket);
  }

  Server pagewell(Object backing, Object... options) throws Exception {
    return serve(ROOT.resolve("pagewell"), "serve", backing, "--socket", "SOCKET", options);
  }

  /** Requests a second. The options are split at spaces. */
  double fio(String where, String options) throws Exception {
    Object[] terse = {"--name=job", "--output-format=terse", "--terse-version=3", "--randrepeat=0"};
    String out = output(command("fio", terse, where, options.split(" ")));
    String[] fields = out.substring(out.indexOf("3;fio")).split(";");
    return Double.parseDouble(fields[7]) + Double.parseDouble(fields[48]);
  }

  double fio(Server server, String options) throws Exception {
    return fio("--ioengine=nbd", "--uri=" + server.uri() + " " + options);
  }

  @Override
  public synchronized void close() {
    processes.forEach(process -> process.destroyForcibly().onExit().join());
    for (Path scratch : List.of(folder, sockets)) {
      try (Stream<Path> files = Files.exists(scratch) ? Files.walk(scratch) : Stream.empty()) {
        files.sorted(Comparator.reverseOrder()).forEach(file -> file.toFile().delete());
      } catch (IOException e) {
        System.err.println("cannot remove " + scratch + ": " + e);
      }
    }
  }
}
