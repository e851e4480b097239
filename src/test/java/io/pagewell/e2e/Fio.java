package io.pagewell.e2e;

import io.pagewell.testing.Run;
import java.util.ArrayList;
import java.util.List;

/** Runs fio against an export. */
final class Fio {
  /** Random writes of mixed sizes, each read back and checked. */
  static final String VERIFY = "--rw=randwrite --bsrange=512-128k --verify=crc32c --verify_fatal=1";

  private Fio() {}

  static Run run(String uri, String options) {
    List<String> arguments =
        new ArrayList<>(List.of("--name=job", "--ioengine=nbd", "--uri=" + uri));
    arguments.add("--verify_state_save=0");
    arguments.addAll(List.of(options.split(" ")));
    return Run.tool("fio", arguments.toArray()).succeeded();
  }
}
