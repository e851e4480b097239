package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.Data;
import io.pagewell.testing.Gate;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WarmRestartTest {
  private static final Logger LOG = Logger.getLogger("io.pagewell");
  private final List<String> warnings = new CopyOnWriteArrayList<>();
  private final ScriptedDevice device = new ScriptedDevice(1000);
  @TempDir private Path folder;
  private Path state;

  @BeforeEach
  void listenForWarnings() {
    state = folder.resolve("state");
    LOG.setFilter(record -> !warnings.add(record.getMessage()));
  }

  @AfterEach
  void stopListening() {
    LOG.setFilter(null);
  }

  private BlockCache warm(int pages, ScriptedDevice store) throws Exception {
    BlockCache cache = Caches.ofPages(pages).stateFile(state).open(store);
    Task.await("it is warm", () -> !cache.stats().warmingUp());
    return cache;
  }

  /** Leaves pages 100 to 179 in the state file, and 140 to 149 as the best of them. */
  private void saveAState() throws Exception {
    try (BlockCache cache = warm(100, device)) {
      cache.write(100L * PAGE, ByteBuffer.wrap(Data.filled(80 * PAGE, 7)));
      cache.read(140L * PAGE, ByteBuffer.allocate(10 * PAGE));
    }
  }

  @Test
  void thePagesComeBackFromTheStoreAndNotFromTheFile() throws Exception {
    saveAState();
    device.write(120L * PAGE, ByteBuffer.wrap(pageOf(8)));
    try (BlockCache cache = warm(100, device)) {
      assertThat(readPage(cache, 120)).isEqualTo(pageOf(8));
      cache.read(100L * PAGE, ByteBuffer.allocate(80 * PAGE));

      assertThat(cache.stats().misses()).isZero();
      assertThat(cache.stats().prefetchedPages()).isEqualTo(80);
      assertThat(cache.stats().deviceReads()).isLessThan(16);
    }
    assertThat(Files.size(state)).isLessThan(PAGE);
    assertThat(folder.toFile().list()).containsExactly("state");
    assertThat(warnings).isEmpty();
  }

  @Test
  void aSmallerCacheLoadsTheBestPages() throws Exception {
    saveAState();
    try (BlockCache cache = warm(11, device)) {
      cache.read(140L * PAGE, ByteBuffer.allocate(10 * PAGE));
      assertThat(cache.stats().hits()).isEqualTo(10);
    }
  }

  @Test
  void theFirstVersionOfTheFileOpens() throws Exception {
    try (InputStream sample = getClass().getResourceAsStream("version-1.state")) {
      Files.copy(sample, state);
    }
    try (BlockCache cache = warm(100, device)) {
      cache.read(100L * PAGE, ByteBuffer.allocate(80 * PAGE));
      assertThat(cache.stats().hits()).isEqualTo(80);
    }
  }

  @Test
  void anyDamageCostsAWarningAndAColdStart() throws Exception {
    saveAState();
    byte[] whole = Files.readAllBytes(state);
    for (int at = 0; at < whole.length; at++) {
      byte[] flipped = whole.clone();
      flipped[at] ^= (byte) (1 << at % 8);
      for (byte[] damaged : List.of(flipped, Arrays.copyOf(whole, at))) {
        Files.write(state, damaged);
        warnings.clear();
        try (BlockCache cache = warm(100, device)) {
          assertThat(cache.stats().residentPages()).isZero();
          assertThat(warnings).singleElement().asString().startsWith("starting cold");
        }
      }
    }
  }

  @Test
  void theStateOfAnotherStoreIsNotUsed() throws Exception {
    saveAState();
    try (BlockCache cache = warm(100, new ScriptedDevice(2000))) {
      assertThat(cache.stats().residentPages()).isZero();
    }
    assertThat(warnings).singleElement().asString().contains("another backing store");
  }

  /** Opens stores of 1,000 pages and more, in the order of these extra lengths. */
  private List<Long> residentAfterWarming(int capacity, int... stores) throws Exception {
    try (CachePool pool = Caches.ofPages(capacity).stateFile(state).openPool()) {
      List<BlockCache> caches = new ArrayList<>();
      for (int store : stores) {
        caches.add(BlockCache.builder().pool(pool).open(new ScriptedDevice(1000 + store)));
      }
      Task.await("it is warm", () -> !pool.stats().warmingUp());
      return caches.stream().map(cache -> cache.stats().residentPages()).toList();
    }
  }

  /** Stores 1 to 3 have 20, 40 and 60 pages; the second closes early, and the third is given up. */
  private void saveAPoolsState() throws Exception {
    CacheBuilder builder = Caches.ofPages(200).stateFile(state);
    try (CachePool pool = builder.openPool()) {
      for (int store = 1; store <= 3; store++) {
        BlockCache cache = builder.pool(pool).open(new ScriptedDevice(1000 + store));
        cache.read(100L * store * PAGE, ByteBuffer.allocate(20 * store * PAGE));
        if (store == 2) {
          cache.close();
        } else if (store == 3) {
          cache.abandon();
        }
      }
    }
  }

  @Test
  void aPoolsFileWarmsEachStoreAndRemembersThoseThatAreNotOpened() throws Exception {
    saveAPoolsState();
    assertThat(residentAfterWarming(200, 3, 2)).containsExactly(0L, 40L);
    assertThat(residentAfterWarming(200)).isEmpty();
    assertThat(residentAfterWarming(200, 2, 1, 4)).containsExactly(40L, 20L, 0L);
    assertThat(residentAfterWarming(30, 2, 1)).containsExactly(20L, 10L);
    assertThat(warnings).isEmpty();
  }

  @Test
  void aPoolForgetsTheStoresThatClosedFirstOnceTheyWouldNotFit() throws Exception {
    try (CachePool pool = Caches.ofPages(50).stateFile(state).openPool()) {
      for (int store = 1; store <= 10; store++) {
        try (BlockCache cache =
            BlockCache.builder().pool(pool).open(new ScriptedDevice(1000 + store))) {
          cache.read(0, ByteBuffer.allocate(20 * PAGE));
        }
      }
    }
    assertThat(residentAfterWarming(200, 7, 8, 9, 10)).containsExactly(0L, 10L, 20L, 20L);
  }

  @Test
  void aPoolOpensBothVersionsOfTheFile() throws Exception {
    try (InputStream sample = getClass().getResourceAsStream("version-1.state")) {
      Files.copy(sample, state);
    }
    assertThat(residentAfterWarming(200, 0)).containsExactly(80L);
    try (InputStream sample = getClass().getResourceAsStream("version-2.state")) {
      Files.copy(sample, state, StandardCopyOption.REPLACE_EXISTING);
    }
    assertThat(residentAfterWarming(200, 1, 2)).containsExactly(20L, 40L);
  }

  @Test
  void anyDamageToAPoolsFileCostsAWarningAndAColdStart() throws Exception {
    saveAPoolsState();
    byte[] whole = Files.readAllBytes(state);
    for (int at = 0; at < whole.length; at += 3) {
      byte[] flipped = whole.clone();
      flipped[at] ^= (byte) (1 << at % 8);
      Files.write(state, flipped);
      warnings.clear();
      assertThat(residentAfterWarming(200, 1, 2)).containsOnly(0L);
      assertThat(warnings.get(0)).startsWith("starting cold");
    }
  }

  @Test
  void aFileOfAnotherKindIsKept() throws Exception {
    Files.writeString(state, "my thesis");
    saveAState();
    assertThat(folder.resolve("state.old")).hasContent("my thesis");
    try (BlockCache cache = warm(100, device)) {
      assertThat(cache.stats().residentPages()).isEqualTo(80);
    }
  }

  @Test
  void aPathThatCannotHoldTheStateIsRefused() throws IOException {
    Path image = Data.sparseFile(folder.resolve("disk.img"), PAGE);
    assertThatThrownBy(() -> Caches.ofPages(1).stateFile(image).open(image))
        .hasMessageContaining("is the image");
    assertThatThrownBy(() -> Caches.ofPages(1).stateFile(state).recordTo(state).open(image))
        .hasMessageContaining("is the recording");
    assertThatThrownBy(() -> Caches.ofPages(1).stateFile(folder).open(image))
        .hasMessageContaining("not a regular file");
    assertThatThrownBy(() -> Caches.ofPages(1).stateFile(state.resolve("s")).open(image))
        .hasMessageContaining("folder must exist");
  }

  @Test
  void theReloadEvictsNothingThatWasAskedFor() throws Exception {
    saveAState();
    Gate gate = new Gate();
    device.onRead = gate;
    try (BlockCache cache = Caches.ofPages(80).stateFile(state).open(device)) {
      gate.awaitArrival();
      cache.write(500L * PAGE, ByteBuffer.allocate(80 * PAGE));
      gate.open();
      Task.await("it is warm", () -> !cache.stats().warmingUp());
      cache.read(500L * PAGE, ByteBuffer.allocate(80 * PAGE));

      assertThat(cache.stats().hits()).isEqualTo(80);
    }
  }

  @Test
  void aReloadThatFailsLeavesTheListUntilThereIsABetterOne() throws Exception {
    saveAState();
    byte[] saved = Files.readAllBytes(state);
    device.onRead = ScriptedDevice.failWith(new IOException("Input/output error"));
    try (BlockCache cache = warm(100, device)) {
      Task.await("the reload has failed", () -> !cache.stats().warmingUp() && !warnings.isEmpty());
    }

    assertThat(state).hasBinaryContent(saved);
    assertThat(warnings).singleElement().asString().contains("Input/output error");

    try (BlockCache cache = warm(100, device)) {
      cache.write(500L * PAGE, ByteBuffer.allocate(90 * PAGE));
    }
    device.onRead = ScriptedDevice.NOTHING;
    try (BlockCache cache = warm(100, device)) {
      assertThat(cache.stats().residentPages()).isEqualTo(90);
    }
  }
}
