package io.pagewell.e2e;

import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.BlockCache;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The locale, Java's options, the limits of the process, and other programs that touch images. */
@EnabledOnOs(OS.LINUX)
class SurroundingsIT {
  private static final int MIB = 1 << 20;
  private static final String DENY = "--sun-misc-unsafe-memory-access=deny";
  private static final String ALLOW = "--sun-misc-unsafe-memory-access=allow";

  @TempDir Path folder;
  private Path image;
  private Path socket;

  @BeforeEach
  void makeTheImage() throws IOException {
    image = Files.write(folder.resolve("disk.img"), random(1, MIB));
    socket = folder.resolve("s");
  }

  /** The shell makes the name beyond ASCII, $e, so that the locale of this JVM does not matter. */
  private ProcessBuilder shell(String script) {
    ProcessBuilder shell = Run.builder("sh", "-c", "e=$(printf 'caf\\303\\251'); " + script);
    shell.environment().keySet().removeIf(name -> name.matches("LANG.*|LC_.*"));
    shell.environment().put("PAGEWELL", Path.of("pagewell").toAbsolutePath().toString());
    shell.environment().put("JAR", Path.of("target/pagewell-cli.jar").toAbsolutePath().toString());
    shell.environment().put("JAVA", System.getProperty("java.home") + "/bin/java");
    shell.environment().put("TESTS", System.getProperty("java.class.path"));
    shell.environment().put("OPENER", Opener.class.getName());
    return shell.directory(folder.toFile());
  }

  @Test
  void aTruncatedImageCannotBeCopied() throws Exception {
    try (Server server = Server.start(image, socket)) {
      sparseFile(image, MIB / 2);
      assertThat(Run.tool("nbdcopy", server.uri, folder.resolve("copy")).exitCode()).isNotZero();
      assertThat(server.errors()).contains(image + " was truncated");
    }
  }

  @Test
  void serveWarnsOfADeletedImageAndExitsWithOne() throws Exception {
    try (Server server = Server.start(image, socket)) {
      Files.delete(image);
      try (NbdClient client = NbdClient.connect(socket)) {
        assertThat(client.write(0, pageOf(1))).isZero();
        assertThat(client.call(NbdClient.FLUSH, 0, 0, 0)).isZero();
      }
      assertThat(server.errors()).contains("was deleted", "copy it out");
      Run run = server.signal("TERM");
      assertThat(run.exitCode()).isOne();
      assertThat(run.err()).hasLineCount(2).contains("is gone; restore it");
    }
  }

  @Test
  void theLauncherServesNamesBeyondAsciiWithoutALocale() throws Exception {
    assumeTrue(
        Run.of(shell("LC_ALL=C.UTF-8 locale charmap")).out().startsWith("UTF-8"), "needs C.UTF-8");
    String serve = "exec $PAGEWELL serve $e.img --socket $e.sock --state $e.state --record $e.pwt";
    try (Server server =
        new Server(shell("mkdir $e; cd $e; mv ../disk.img $e.img; export LC_ALL=C; " + serve))) {
      Run.tool("nbdcopy", server.uri, "null:").succeeded();
      Run.of(shell("LANG=xx_XX.UTF-8 $PAGEWELL control $e/$e.sock flush")).succeeded();
      server.stop();
    }
    Run.of(shell("test -s $e/$e.state && $PAGEWELL analyze $e/$e.pwt")).succeeded();
  }

  @Test
  void whereANameDoesNotFitTheLocaleTheErrorSaysSo() {
    String java = "mkdir -p $e; LC_ALL=C $JAVA -XX:TieredStopAtLevel=1 -jar $JAR ";
    for (String words : List.of("serve $e --socket s", "convert in $e", "control s record $e")) {
      Run.of(shell(java + words)).failedWith(2, "locale", "LC_ALL");
    }
    Run.of(shell("cd $e; echo 1 >in; " + java + "analyze in")).failedWith(1, "locale", "LC_ALL");
    Run.of(shell("$PAGEWELL record --file $e --to run.pwt true")).failedWith(2, "locale");
    Run.of(shell("$PAGEWELL serve $(printf '\\351') --create 1M --socket s"))
        .failedWith(2, "locale");
  }

  @Test
  void theLibraryOpensAPathThatTheLocaleCannotSpell() {
    String script = "mkdir in; mv disk.img in/$e; LC_ALL=C $JAVA -cp $TESTS $OPENER in";
    assertThat(Run.of(shell(script)).succeeded().out()).isEqualTo("opened\n");
  }

  @Test
  void aJavaThatDeniesUnsafeGivesTheRemedy() throws IOException {
    String prefix = "export JAVA_HOME=" + javaThatCanDeny() + " JAVA_OPTS=" + DENY + "; ";
    Run.of(shell(prefix + "$PAGEWELL serve disk.img --socket s")).failedWith(1, ALLOW);
    String library = "$JAVA_HOME/bin/java $JAVA_OPTS -cp $TESTS $OPENER .";
    assertThat(Run.of(shell(prefix + library)).succeeded().out()).hasLineCount(1).contains(ALLOW);
  }

  private static Path javaThatCanDeny() throws IOException {
    Path installed = Path.of(System.getProperty("java.home")).resolve("..");
    try (Stream<Path> homes = Files.list(installed)) {
      return homes
          .filter(home -> Files.isExecutable(home.resolve("bin/java")))
          .filter(home -> Run.of(Run.builder(home + "/bin/java", DENY, "-version")).exitCode() == 0)
          .findAny()
          .orElseGet(() -> abort("needs Java 23 or later beside this one"));
    }
  }

  @Test
  void runningOutOfMemoryIsOneLine() {
    String script = "JAVA_OPTS=-XX:MaxDirectMemorySize=1 $PAGEWELL serve disk.img --socket s";
    Run.of(shell(script)).failedWith(1, "has run out; raise -XX:MaxDirectMemorySize");
  }

  @Test
  void theJvmsOwnWarningsStayOutOfTheResults() {
    String quiet = Run.pagewell("--version").succeeded().out();
    // The JVM warns of a log selection that matches nothing as it does of a thread that it lacks.
    Run run = Run.of(shell("JAVA_OPTS=-Xlog:jni+gc+os:stderr $PAGEWELL --version")).succeeded();
    assertThat(run.out()).isEqualTo(quiet);
    assertThat(run.err()).contains("[warning]");
  }

  @Test
  void runningOutOfDescriptorsAtAnyStepOfOpenGivesTheRemedy() {
    // The jar goes first, since a class that is a file of its own takes a descriptor to load.
    Run run = Run.of(shell("ulimit -n 200; $JAVA -cp $JAR:$TESTS $OPENER . hoard")).succeeded();
    List<String> lines = run.out().lines().toList();
    assertThat(lines).hasSizeGreaterThan(3).startsWith("opened").endsWith("opened");
    assertThat(lines.subList(1, lines.size() - 1)).allMatch(line -> line.contains("ulimit -n"));
  }

  /** Opens the only file in a folder; and if asked, again with 0, 1, 2... descriptors to spare. */
  static final class Opener {
    public static void main(String[] args) throws IOException {
      Path file;
      try (Stream<Path> files = Files.list(Path.of(args[0]))) {
        file = files.findAny().orElseThrow();
      }
      open(file);
      if (args.length > 1) {
        Deque<FileInputStream> hoard = new ArrayDeque<>();
        try {
          while (true) {
            hoard.push(new FileInputStream("/dev/null"));
          }
        } catch (FileNotFoundException e) {
          while (!open(file)) {
            hoard.pop().close();
          }
        }
      }
    }

    private static boolean open(Path file) {
      try {
        BlockCache.builder().capacityBytes(MIB).open(file).close();
        System.out.println("opened");
        return true;
      } catch (IOException e) {
        System.out.println(e.getMessage());
        return false;
      }
    }
  }
}
