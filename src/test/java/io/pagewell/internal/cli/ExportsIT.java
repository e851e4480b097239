package io.pagewell.internal.cli;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.cli.Order.Verb;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import io.pagewell.testing.Server;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.Proxy;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A real server with several exports. Its orders come from this JVM, which saves many starts. */
class ExportsIT {
  private static final int MIB = 1 << 20;

  @TempDir private Path folder;
  private Path socket;
  private Path first;
  private Path second;

  @BeforeEach
  void makeImages() throws IOException {
    socket = folder.resolve("s");
    first = sparseFile(folder.resolve("a.img"), 16 * MIB);
    second = sparseFile(folder.resolve("b.img"), 8 * MIB);
  }

  private static List<String> words(String line, Object... values) {
    return Arrays.stream(line.formatted(values).split(" ")).map(w -> w.replace("''", "")).toList();
  }

  private static Run run(String line, Object... values) {
    List<String> words = words(line, values);
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    int exitCode =
        Main.commandLine()
            .setOut(new PrintWriter(out))
            .setErr(new PrintWriter(err))
            .execute(words.toArray(String[]::new));
    return new Run(words, exitCode, out.toString(), err.toString());
  }

  private Run order(String line, Object... values) {
    return run("control " + socket + " " + line, values);
  }

  private String said(String line, Object... values) {
    return order(line, values).succeeded().out();
  }

  private ProcessBuilder serve(String line, Object... values) {
    String launcher = Path.of("pagewell").toAbsolutePath().toString();
    List<String> words = words("serve --socket s " + line, values);
    ProcessBuilder server = Run.builder(launcher, words.toArray()).directory(folder.toFile());
    // These servers end before the optimising compiler has earned its time.
    server.environment().merge("JAVA_OPTS", " -XX:TieredStopAtLevel=1", String::concat);
    return server;
  }

  private String uri(String name) {
    return "nbd+unix:///" + name + "?socket=" + socket;
  }

  /** The total, and then each export's. */
  private List<String> field(String name) throws IOException {
    String json = new Order(Verb.JSON, "", null).send(socket);
    return Pattern.compile("\"" + name + "\" : \"?([^\",\n]*)")
        .matcher(json)
        .results()
        .map(found -> found.group(1))
        .toList();
  }

  private void awaitNoClients() throws Exception {
    Task.await("all have left", () -> field("clients").stream().allMatch("0"::equals));
  }

  @Test
  void realClientsUseTwoExportsAtOnceAndEachIsCountedApart() throws Exception {
    String exports = "--export a=a.img --export b=b.img --set b:mode=write-through";
    try (Server server = new Server(serve(exports + " --cache 2M --metrics 0"))) {
      assertThat(server.uri).isEqualTo(uri("a"));
      assertThat(Run.tool("nbdinfo", "--list", uri("")).succeeded().out())
          .containsSubsequence("export=\"a\"", "16777216", "export=\"b\"", "8388608");
      String job =
          "--ioengine=nbd --rw=randwrite --iodepth=16 --verify=crc32c --verify_state_save=0";
      String jobs = " --name=a --uri=%s --size=16M --name=b --uri=%s --size=8M";
      Run.tool("fio", words(job + jobs, uri("a"), uri("b")).toArray()).succeeded();

      assertThat(field("name")).containsExactly("a", "b");
      assertThat(field("mode")).containsExactly("mixed", "write-back", "write-through");
      assertThat(field("accesses")).containsExactly("12288", "8192", "4096");
      List<Long> resident = field("resident_pages").stream().map(Long::valueOf).toList();
      assertThat(resident.get(1) + resident.get(2)).isEqualTo(resident.get(0)).isEqualTo(512);
      assertThat(run("stats %s --export b", socket).succeeded().out()).contains("4096, of which");
      assertThat(metricsOf(server))
          .contains(
              "pagewell_capacity_pages 512.0",
              "pagewell_size_bytes{export=\"b\"} 8388608.0",
              "pagewell_write_misses_total{export=\"a\"} 4096.0",
              "pagewell_cache_info{export=\"b\",mode=\"write-through\",policy=\"frd\"} 1",
              "pagewell_request_duration_seconds_count{command=\"write\",export=\"b\"} 2048");
      Path copy = folder.resolve("copy.img");
      Run.tool("nbdcopy", uri("a"), copy).succeeded();
      Path other = folder.resolve("other.img");
      Run.tool("qemu-img", "convert", "-f", "raw", "-O", "raw", uri("b"), other).succeeded();
      assertThat(server.signal("TERM").succeeded().out()).containsPattern("\n *b +8 MiB");
      assertThat(Files.mismatch(first, copy)).isEqualTo(-1);
      assertThat(Files.mismatch(second, other)).isEqualTo(-1);
    }
  }

  private static String metricsOf(Server server) throws IOException {
    URI url = URI.create(server.errors().strip().replaceFirst(".* ", ""));
    try (InputStream in = url.toURL().openConnection(Proxy.NO_PROXY).getInputStream()) {
      return new String(in.readAllBytes(), StandardCharsets.UTF_8);
    }
  }

  @Test
  void exportsComeGrowAndGoWhileAnotherIsInUse() throws Exception {
    Path fresh = folder.resolve("c.img");
    try (Server server = new Server(serve("a.img --read-only"));
        NbdClient bystander = NbdClient.connect(socket)) {
      assertThat(said("attach b=%s", second)).contains("8 MiB, read-only", uri("b"));
      assertThat(said("attach c=%s --create 6000 --read-only=false", fresh)).contains("write-back");
      try (NbdClient client = NbdClient.connect(socket, "c")) {
        client.write(0, pageOf(3));
        order("detach c").failedWith(1, "in use by 1 client");
        assertThat(said("grow 1M --export c")).contains("from 5.9 KiB to 1 MiB");
      }
      try (NbdClient client = NbdClient.connect(socket, "c")) {
        assertThat(client.read(PAGE, PAGE)).isEqualTo(pageOf(0));
        assertThat(client.write(MIB - PAGE, pageOf(4))).isZero();
      }
      wrongOrdersAreRefused(fresh);
      awaitClientsOfC();
      assertThat(said("detach c")).contains("flushed and detached export 'c'");
      assertThat(Files.readAllBytes(fresh)).hasSize(MIB).startsWith(pageOf(3)).endsWith(pageOf(4));
      assertThat(field("write_misses")).hasSize(3).first().isEqualTo("2");

      // So many that their figures pass the length of one piece on the control socket.
      for (int i = 0; i < 30; i++) {
        String image = folder.resolve("n" + i).toString();
        new Order(Verb.ATTACH, image, "n" + i, List.of("--create=4K")).send(socket);
      }
      assertThat(field("name")).hasSize(32).endsWith("n29");
      assertThat(said("flush")).contains("flushed 32 exports");
      assertThat(said("mode write-around --export b")).contains("export 'b' to write-around");
      assertThat(said("policy lru")).contains("is lru; it was frd");
      assertThat(said("resize 1M")).contains("is 1 MiB; it was 256 MiB");
      said("attach kept=%s --reserve 256K", fresh);
      try (NbdClient client = NbdClient.connect(socket, "kept")) {
        client.read(0, 64 * PAGE);
      }
      for (int page = 0; page < 512; page++) {
        assertThat(bystander.read(2L * page * PAGE, PAGE)).isEqualTo(pageOf(0));
      }
      assertThat(field("resident_pages")).endsWith("64");
      server.stop();
    }
  }

  private void awaitClientsOfC() throws Exception {
    Task.await("c is unused", () -> field("clients").get(2).equals("0"));
  }

  private void wrongOrdersAreRefused(Path imageOfC) throws IOException {
    Path link = Files.createLink(folder.resolve("link"), imageOfC);
    Path missing = folder.resolve("missing");
    order("attach c=%s --create 1M", missing).failedWith(2, "'c' exists already");
    order("attach d=%s", link).failedWith(2, "same disk as export 'c'");
    order("attach d=%s", uri("c")).failedWith(2, "same disk as export 'c'");
    order("attach d=%s", missing).failedWith(1, "missing");
    order("attach d=%s --create 1M --reserve 1G", missing).failedWith(2, "reserve");
    order("detach d").failedWith(2, "no export 'd'", "'b', 'c'");
    order("flush --export d").failedWith(2, "no export 'd'");
    order("grow 2M").failedWith(2, "--export NAME");
    order("grow 4K --export c").failedWith(2, "would lose data");
    order("grow 1G --export b").failedWith(1, "read-only");
    run("stats %s --export d", socket).failedWith(2, "no export 'd'");
    assertThat(missing).doesNotExist();
  }

  @Test
  void wrongArgumentsAreOneLineAndChangeNothing() throws IOException {
    Path link = Files.createSymbolicLink(folder.resolve("link"), first);
    String serve = "serve --socket " + socket + " --export a=" + first;
    run("serve --socket %s", socket).failedWith(2, "BACKING or --export");
    run(serve + " --export a=%s", second).failedWith(2, "'a' exists already");
    run(serve + " --export b=%s --read-only", link).failedWith(2, "same disk as export 'a'");
    run(serve + " %s", first).failedWith(2, "same disk as the unnamed export");
    run(serve + " --export %s", second).failedWith(2, "NAME=BACKING");
    run(serve + " --export nbd+unix:///?socket=x").failedWith(2, "NAME=BACKING");
    run(serve + " --export \t=%s", second).failedWith(2, "control characters");
    run(serve + " --set b:read-only").failedWith(2, "export 'b', which is not there");
    run(serve + " --set read-only").failedWith(2, "names no export");
    run(serve + " --set a:cache=1G").failedWith(2, "not an option of one export", "reserve");
    run(serve + " --set a:mode").failedWith(2, "mode=MODE");
    run(serve + " --set a:mode=fast").failedWith(2, "export 'a'", "'fast' is not a mode");
    run(serve + " --set a:remote-timeout=5").failedWith(2, "for an NBD URI");
    run(serve + " --export b=%s --state %s", second, second).failedWith(2, "is the image");
    Run.of(serve("--export n=new.img --set n:create=1M --export m=missing --record r"))
        .failedWith(1, "missing");
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder("a.img", "b.img", "link");
  }

  @Test
  void oneStateFileAndOneRecordingCoverAllExports() throws Exception {
    String options = "--export a=a.img --export b=b.img --state state --record run.pwt";
    try (Server server = new Server(serve(options));
        NbdClient a = NbdClient.connect(socket, "a");
        NbdClient b = NbdClient.connect(socket, "b")) {
      a.read(0, 30 * PAGE);
      b.read(0, 25 * PAGE);
      b.read(25 * PAGE, 25 * PAGE);
      server.stop();
    }
    assertThat(run("analyze %s --output json", folder.resolve("run.pwt")).succeeded().out())
        .contains("\"volumes\" : 2,")
        .containsSubsequence("\"name\" : \"b\"", "\"name\" : \"a\"");
    try (Server server = new Server(serve("--export renamed=b.img --state state"))) {
      said("attach a=%s", first);
      Task.await("it is warm", () -> field("warming_up").contains("false"));
      assertThat(field("resident_pages")).containsExactly("80", "50", "30");
      server.stop();
    }
  }

  @Test
  void aRemoteDiskThatHangsHoldsUpNoOrderForAnotherNorItsStop() throws Exception {
    try (Peer peer = Peer.nbdkit(folder, "file", second);
        Server server =
            new Server(serve("--export b=%s --export a=a.img --remote-timeout 600", peer.uri));
        NbdClient healthy = NbdClient.connect(socket, "a")) {
      assertThat(run("stats %s --export b", socket).out()).contains("remote").doesNotContain("I/O");
      peer.signal("STOP");
      try (NbdClient client = NbdClient.connect(socket, "b")) {
        client.write(0, pageOf(2));
      }
      Queue<String> refusals = new ConcurrentLinkedQueue<>();
      List<Task> flushes = new ArrayList<>();
      Stream.generate(() -> Task.start(() -> flushB(refusals))).limit(33).forEach(flushes::add);
      Task.await("one is refused", () -> !refusals.isEmpty());
      assertThat(refusals.element()).contains("still under way");

      healthy.write(0, pageOf(1));
      assertThat(said("flush --export a")).contains("4 KiB was dirty");
      assertThat(field("dirty_pages")).containsExactly("1", "1", "0");
      healthy.write(0, pageOf(5));
      server.process.destroy();
      healthy.awaitHangUp();
      Task.await("the healthy one is stored", () -> Files.readAllBytes(first)[0] == 5);
      assertThat(server.process.isAlive()).isTrue();

      peer.signal("CONT");
      assertThat(server.process.waitFor()).isZero();
      for (Task flush : flushes) {
        flush.join();
      }
    }
    assertThat(Files.readAllBytes(second)).startsWith(pageOf(2));
  }

  private void flushB(Queue<String> refusals) {
    try {
      new Order(Verb.FLUSH, "", "b").send(socket);
    } catch (IOException e) {
      refusals.add(e.getMessage());
    }
  }

  @Test
  void dataThatCannotBeStoredIsGivenUpOnlyOnRequestAndItsLossIsNamedAtAStop() throws Exception {
    ProcessBuilder limited = serve("--export a=a.img --export b=b.img");
    // The kernel then refuses every write beyond 4 MiB at most.
    limited.command().addAll(0, List.of("sh", "-c", "ulimit -f 4096; exec \"$@\"", "sh"));
    try (Server server = new Server(limited)) {
      for (String name : List.of("a", "b")) {
        try (NbdClient client = NbdClient.connect(socket, name)) {
          client.write(6 * MIB, pageOf(1));
        }
      }
      awaitNoClients();
      order("flush").failedWith(1, "export 'a': ", "export 'b': ");
      order("detach a").failedWith(1, "stays attached", "--discard");
      assertThat(said("detach a --discard")).contains("discarded 4 KiB");

      Run stopped = server.signal("TERM");
      assertThat(stopped.err()).contains("export 'b': 4096 bytes in 1 page could not be stored");
      assertThat(stopped.exitCode()).isOne();
    }
  }
}
