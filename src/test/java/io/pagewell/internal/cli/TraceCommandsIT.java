package io.pagewell.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Outside;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The trace commands with what lies outside Java: pipes, signals, fio and a browser. */
class TraceCommandsIT {
  private static final String LRU_COLOUR = "#56b4e9";

  /** Those of lru, frd, bars and the hottest cell of a heat map. */
  private static final String[] DATA_COLOURS = {LRU_COLOUR, "#0072b2", "#4a5866", "rgb(68,1,84)"};

  @TempDir Path folder;

  @Test
  void aPublicTraceReplaysToItsKnownHits() {
    Run run =
        Run.pagewell(
            "replay", Outside.shared("traces/oltp.txt.gz"), "--cache", "4000K", "--output", "json");
    assertThat(run.succeeded().out().replaceAll("[\\s\"]", ""))
        .contains(
            "accesses:914145,hits:{recorded:null,replayed:369631,simulated:369631,opt:490093}");
  }

  @Test
  void tracesComeFromPipesAndGoToThem() {
    String script =
        "printf '1\\n2\\n1\\n' | ./pagewell convert - --to pagewell | gzip"
            + " | ./pagewell analyze /dev/stdin --output json";
    assertThat(Run.tool("sh", "-c", script).succeeded().out().replaceAll("[\\s\"]", ""))
        .contains("format:pagewell,", "accesses:3,distinct_pages:2,");
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void aKilledReplayLeavesNoScratchImage() throws Exception {

    Path trace =
        Files.writeString(folder.resolve("t.csv"), "time,op,offset,size\n0,w,0,9\n120,r,0,9\n");
    Process replay =
        Run.builder("./pagewell", "replay", trace, "--speed", 1, "--scratch", folder).start();
    try {
      boolean running = false;
      for (int i = 0; i < 1200 && !running && replay.isAlive(); i++) {
        Thread.sleep(50);
        running =
            Run.tool("ls", "-l", "/proc/" + replay.pid() + "/fd").out().contains(".img (deleted)");
      }
      assertThat(running).isTrue();
    } finally {
      replay.destroyForcibly().waitFor();
    }
    assertThat(folder.toFile().list()).containsExactly("t.csv");
  }

  @Test
  void fioReplaysAConvertedTrace() throws IOException {
    Path trace =
        Files.writeString(
            folder.resolve("t.csv"),
            """
            time_us,volume,op,offset,size
            10,/dev/first,write,4096,8192
            30,/dev/second,write,0,512
            20,/dev/first,flush,0,0
            40,/dev/first,read,8192,4096
            """);
    Run.pagewell("convert", trace, folder.resolve("t.iolog")).succeeded();
    assertThat(folder.resolve("t.iolog")).content().doesNotContain("/dev/");
    Path first = Files.write(folder.resolve("volume-0.img"), new byte[16384]);
    Path second = Files.write(folder.resolve("volume-1.img"), new byte[1024]);

    ProcessBuilder fio =
        Run.builder(
            Outside.tool("fio"), "--name=t", "--read_iolog=t.iolog", "--buffer_pattern=0x78");
    assertThat(Run.of(fio.directory(folder.toFile())).succeeded().out())
        .contains("issued rwts: total=1,2,0,1");
    assertThat(first).hasContent("\0".repeat(4096) + "x".repeat(8192) + "\0".repeat(4096));
    assertThat(second).hasContent("x".repeat(512) + "\0".repeat(512));
  }

  @Test
  void eachReportIsDrawnInChromiumWithNamesAsText() throws IOException {
    String markup = "</script><img src=x onerror=console.error(1)></script>";
    StringBuilder text = new StringBuilder("time,volume,op,offset,size\n");
    Random random = new Random(1);
    for (int i = 0; i < 2000; i++) {
      long page = random.nextInt(1 + random.nextInt(300));
      text.append(
          "%s,%s,%s,%s,4096\n"
              .formatted(i, i % 2 == 0 ? markup : "b", i % 3 == 0 ? "w" : "r", page << 12));
    }
    Path trace = Files.writeString(folder.resolve("<b>&.csv"), text);

    for (String command : List.of("analyze", "simulate", "replay")) {
      Path report = folder.resolve(command + ".html");
      Run.pagewell(command, trace, "--report", report).succeeded();
      Run browser = open(report);
      String page = browser.out().replaceAll("(?s)<script.*?</script>", "");

      assertThat(browser.err()).doesNotContain("CONSOLE");
      assertThat(page)
          .contains("<h1>&lt;b&gt;&amp;.csv</h1>", "Use a cache of", "&lt;/script&gt;")
          .contains(">auto</text>", ">requests a second</text>", "busiest volumes")
          .containsPattern(">advised: [^<]+</text>")
          .contains(">cache size</text>", ">hit ratio, %</text>", ">OPT</text>", ">frd</text>")
          .doesNotContain("<img", "NaN");
      List<String> drawings =
          Pattern.compile("(?s)<svg.*?</svg>").matcher(page).results().map(m -> m.group()).toList();
      assertThat(drawings)
          .hasSize(command.equals("analyze") ? 10 : 11)
          .allMatch(svg -> Stream.of(DATA_COLOURS).anyMatch(svg::contains), "has data drawn")
          .filteredOn(svg -> svg.contains(">lru</text>"))
          .hasSizeGreaterThan(2)
          .allMatch(svg -> svg.contains(LRU_COLOUR), "keeps lru's colour");
    }
  }

  @Test
  void theBrowserCheckSeesAConsoleError() throws IOException {
    assertThat(open(Files.writeString(folder.resolve("bad.html"), "<script>nope()</script>")).err())
        .contains("CONSOLE");
  }

  private Run open(Path page) {
    List<Object> arguments = new ArrayList<>();
    Stream.of(
            "headless",
            "disable-background-networking",
            "disable-component-update",
            "no-first-run",
            "host-resolver-rules=MAP * ~NOTFOUND",
            "user-data-dir=" + folder.resolve("profile"),
            "enable-logging=stderr",
            "window-size=1200,900",
            "dump-dom")
        .forEach(flag -> arguments.add("--" + flag));
    if ("root".equals(System.getProperty("user.name"))) {
      arguments.add("--no-sandbox");
    }
    arguments.add(page.toUri());
    return Run.tool("chromium", arguments.toArray()).succeeded();
  }
}
