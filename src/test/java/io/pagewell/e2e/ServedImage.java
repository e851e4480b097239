package io.pagewell.e2e;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** The folder, and the names of an image and a socket in it, that a test of the server needs. */
abstract class ServedImage {
  static final int MIB = 1 << 20;

  @TempDir Path folder;
  Path image;
  Path socket;

  @BeforeEach
  void nameTheFiles() {
    image = folder.resolve("disk.img");
    socket = folder.resolve("s");
  }
}
