package io.pagewell.bench;

import static io.pagewell.bench.Bench.MIB;

import io.pagewell.bench.Bench.Server;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Comparator;
import java.util.concurrent.Callable;
import java.util.stream.Stream;

/** One PostgreSQL server, with its data on ext4 on an NBD disk. */
final class Pgbench {
  private static final long DISK_BYTES = 1024 * MIB;
  private static final int RAMP_SECONDS = Turns.setting("RAMP_SECONDS", 10);
  private static final int TURN_SECONDS = Turns.setting("TURN_SECONDS", 5);

  /** PostgreSQL refuses to run as root. */
  private static final Object[] AS_POSTGRES = {
    "setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"
  };

  private final Bench bench;
  private final Path programs;
  private final Path home;

  /** This holds the server's only socket too, so that no other user can connect. */
  private final Path data;

  static void run(Bench bench) throws Exception {
    Server behind = Peers.distantDisk(bench, bench.image("ours", DISK_BYTES));
    Server alone = Peers.distantDisk(bench, bench.image("direct", DISK_BYTES));
    Callable<Double> ours = turnsOn(bench, bench.pagewell(behind.uri(), "--cache", "256M"));
    Callable<Double> direct = turnsOn(bench, alone);
    System.err.println("pgbench, transactions a second: Pagewell, then the disk directly");
    double[] rates = Turns.medians(ours, direct);
    String work = "Disk 2 ms away, pgbench with one client on ext4";
    new Row(work, "the disk directly", rates[0], rates[1], "/s").atLeast(0.95);
  }

  /** Sets a database up on the disk, and warms it. Each call is then a turn, and gives its rate. */
  static Callable<Double> turnsOn(Bench bench, Server disk) throws Exception {
    if (!System.getProperty("user.name").equals("root")) {
      throw new Bench.Unavailable("it mounts a file system, so run it as root");
    }
    Pgbench database = new Pgbench(bench, programs(), disk);
    database.transactionsPerSecond(RAMP_SECONDS);
    return () -> database.transactionsPerSecond(TURN_SECONDS);
  }

  /** Debian keeps the server's programs off the PATH, in a folder for each version. */
  private static Path programs() throws IOException, Bench.Unavailable {
    Path installed = Path.of("/usr/lib/postgresql");
    try (Stream<Path> versions = Files.exists(installed) ? Files.list(installed) : Stream.empty()) {
      return versions
          .map(version -> version.resolve("bin"))
          .filter(bin -> Files.exists(bin.resolve("postgres")))
          .max(Comparator.naturalOrder())
          .orElseThrow(() -> new Bench.Unavailable("install the package postgresql"));
    }
  }

  private Pgbench(Bench bench, Path programs, Server disk) throws Exception {
    this.bench = bench;
    this.programs = programs;
    home = Files.createTempDirectory(bench.sockets, "pg");
    for (Path above : new Path[] {bench.sockets, home}) {
      Files.setPosixFilePermissions(above, PosixFilePermissions.fromString("rwx--x--x"));
    }
    data = mount(disk).resolve("data");
    bench.output(Bench.command("install", "-d", "-o", "postgres", "-m", "700", data));
    bench.output(program("initdb", "--no-sync", "--auth=trust", "--no-locale"));
    // A vacuum or a timed checkpoint could fall into the other side's turn.
    Object[] quiet = {"--autovacuum=off", "--checkpoint_timeout=1d", "--log_min_messages=fatal"};
    bench.startAndAwait(
        program("postgres", "--listen_addresses=", "-k", data, "--log_checkpoints=off", quiet),
        this::isReady);
    bench.output(program("pgbench", "--initialize", "--scale=10", "--quiet"));
    bench.output(program("psql", "--no-psqlrc", "--command=checkpoint"));
    sync();
  }

  private Path mount(Server disk) throws Exception {
    Path fuse = Files.createDirectory(home.resolve("fuse"));
    Path mounted = Files.createDirectory(home.resolve("ext4"));
    Path file = fuse.resolve("nbd");
    bench.startAndAwait(Bench.command("nbdfuse", fuse, disk.uri()), () -> Files.exists(file));
    unmountOnClose(fuse);
    // Left lazy, the kernel would be zeroing inode tables during the turns.
    String eager = "nodiscard,lazy_itable_init=0,lazy_journal_init=0";
    bench.output(Bench.command("mkfs.ext4", "-q", "-b", "4096", "-E", eager, file));
    unmountOnClose(mounted);
    bench.output(Bench.command("mount", "-o", "loop", file, mounted));
    return mounted;
  }

  private void unmountOnClose(Path folder) {
    String script = "! grep -qF \" $0 \" /proc/mounts || umount \"$0\" || umount --lazy \"$0\"";
    bench.runOnClose("sh", "-c", script, folder);
  }

  private boolean isReady() throws IOException {
    Path status = data.resolve("postmaster.pid");
    return Files.exists(status) && Files.readString(status).contains("\nready");
  }

  private ProcessBuilder program(String name, Object... arguments) {
    ProcessBuilder builder = Bench.command(AS_POSTGRES, programs.resolve(name), arguments);
    // The caller's own settings must not lead pgbench to a real database.
    builder.environment().keySet().removeIf(variable -> variable.startsWith("PG"));
    builder.environment().put("PGDATA", data.toString());
    builder.environment().put("PGHOST", data.toString());
    builder.environment().put("PGOPTIONS", "--client_min_messages=warning");
    return builder.directory(home.toFile());
  }

  private double transactionsPerSecond(int seconds) throws Exception {
    String out = bench.output(program("pgbench", "--client=1", "--no-vacuum", "--time=" + seconds));
    sync();
    return Double.parseDouble(out.replaceFirst("(?s).*\ntps = ([\\d.]+).*", "$1"));
  }

  /** Leaves nothing dirty in any layer, to be written during the other side's turn. */
  private void sync() throws Exception {
    bench.output(Bench.command("sync", "--file-system", data));
  }
}
