package io.pagewell;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Data;
import io.pagewell.testing.Run;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** An application server loads the library anew for each deployment, and must get rid of it. */
class ClassLoaderTest {
  @Test
  void aClosedCacheLeavesNeitherAThreadNorItsClassLoaderBehind(@TempDir Path folder)
      throws IOException {
    Path image = Data.sparseFile(folder.resolve("disk.img"), 8 << 20);
    Run run = Run.java(List.of(), Host.class, image).succeeded();

    assertThat(run.out()).isEqualTo("loaders: 0, threads: []");
  }

  /**
   * Runs {@link Guest} twice, each time in a class loader of its own, on a thread that lives on.
   */
  static final class Host {
    public static void main(String[] args) throws Exception {
      Set<Thread> before = Thread.getAllStackTraces().keySet();
      List<WeakReference<ClassLoader>> loaders = new ArrayList<>();
      for (int i = 0; i < 2; i++) {
        loaders.add(deploy(Path.of(args[0])));
      }
      long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(30);
      Set<Thread> threads;
      do {
        System.gc();
        Thread.sleep(20);
        loaders.removeIf(loader -> loader.get() == null);
        threads = new HashSet<>(Thread.getAllStackTraces().keySet());
        threads.removeAll(before);
      } while (!(loaders.isEmpty() && threads.isEmpty()) && System.nanoTime() < deadline);
      System.out.print("loaders: " + loaders.size() + ", threads: " + threads);
    }

    @SuppressWarnings("unchecked")
    private static WeakReference<ClassLoader> deploy(Path image) throws Exception {
      List<URL> urls = new ArrayList<>();
      for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
        urls.add(Path.of(entry).toUri().toURL());
      }
      Thread thread = Thread.currentThread();
      ClassLoader former = thread.getContextClassLoader();
      try (URLClassLoader loader =
          new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
        thread.setContextClassLoader(loader);
        Class<?> guest = loader.loadClass("io.pagewell.ClassLoaderTest$Guest");
        ((Consumer<Path>) guest.getConstructor().newInstance()).accept(image);
        return new WeakReference<>(loader);
      } finally {
        thread.setContextClassLoader(former);
      }
    }
  }

  /** Uses each part of the library that has a thread or calls native code. */
  public static final class Guest implements Consumer<Path> {
    @Override
    public void accept(Path image) {
      CacheBuilder builder =
          BlockCache.builder()
              .capacityBytes(1 << 20)
              .readAhead(true)
              .advice(true)
              .stateFile(image.resolveSibling("state"))
              .recordTo(image.resolveSibling("run.pwt"));
      try (BlockCache cache = builder.open(image)) {
        cache.write(0, ByteBuffer.allocate(2 << 20));
        cache.flush();
        cache.read(4 << 20, ByteBuffer.allocateDirect(1 << 20));
        cache.readAsync(7 << 20, ByteBuffer.allocate(4096)).join();
        cache.trim(0, 1 << 20);
        cache.resize(2 << 20);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
