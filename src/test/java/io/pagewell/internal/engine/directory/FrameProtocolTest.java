package io.pagewell.internal.engine.directory;

import static org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt.forClasses;

import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.engine.frame.PageTable;
import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jetbrains.kotlinx.lincheck.Actor;
import org.jetbrains.kotlinx.lincheck.execution.ExecutionScenario;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.junit.jupiter.api.Test;

/**
 * Lincheck explores the interleavings of the page table and the frame states, and checks that each
 * outcome is one that a plain map could have given.
 */
public class FrameProtocolTest {
  private static final int PAGES = 64;

  @Test
  void aReadHitRacesWithEvictionAndTheReuseOfItsFrame() {
    check(
        List.of(call("read", 1), call("read", 2)),
        List.of(call("read", 1)),
        List.of(call("read", 3), call("read", 4)));
  }

  @Test
  void aReadHitRacesWithAWriteHit() {
    check(List.of(call("read", 1)), List.of(call("read", 1)), List.of(call("write", 1, 70)));
  }

  @Test
  void aWriteHitRacesWithEvictionAndZeroing() {
    check(
        List.of(call("read", 1), call("read", 2)),
        List.of(call("write", 1, 70), call("write", 2, 80)),
        List.of(call("read", 3), call("zero", 2)));
  }

  @Test
  void aLookUpRacesWithARemovalThatMovesItsEntry() throws IOException {
    PageTable table = new Cache().directory.life.table;
    int other = 2;
    while (table.home(Pages.hash(other)) != table.home(Pages.hash(1))) {
      other++;
    }
    check(
        List.of(call("write", 1, 70), call("write", other, 80)),
        List.of(call("read", other), call("write", other, 90)),
        List.of(call("zero", 1), call("read", other)));
  }

  private static void check(List<Actor> before, List<Actor> one, List<Actor> two) {
    List<Actor> after = List.of(call("read", 1), call("read", 2), call("read", 3));
    new ModelCheckingOptions()
        .addCustomScenario(
            new ExecutionScenario(before, List.of(one, two), after, call("validate")))
        .iterations(0)
        .invocationsPerIteration(150)
        // Lincheck cannot follow raw addresses, so each access is one step to it.
        .addGuarantee(forClasses(NativeMemory.class.getName()).allMethods().treatAsAtomic())
        .addGuarantee(forClasses(Counters.class.getName()).allMethods().ignore())
        .sequentialSpecification(PlainMap.class)
        .check(Cache.class);
  }

  private static Actor call(String name, Integer... arguments) {
    Method method =
        Arrays.stream(Cache.class.getMethods())
            .filter(candidate -> candidate.getName().equals(name))
            .findFirst()
            .orElseThrow();
    return new Actor(method, List.of(arguments));
  }

  /** The real directory and hit path, with a map in place of the device. */
  public static class Cache {
    private static final PoolConfig CONFIG = new PoolConfig(2, "lru", 100, 4, false, false, false);
    private final Directory directory;
    private final VolumePages volume;
    private final Frames frames;
    private final HitPath hits;
    private final int[] stored = IntStream.range(0, PAGES).toArray();

    public Cache() throws IOException {
      directory = new Directory(CONFIG, new Counters(), () -> {});
      volume = directory.addVolume(Pages.start(PAGES), 0);
      frames = volume.frames();
      hits = volume.newHitPath();
    }

    public int read(int page) throws IOException {
      ByteBuffer value = ByteBuffer.allocate(4);
      if (!hits.read(Pages.start(page), value, 0, 4)) {
        miss(new MissCursor(Access.READ, Pages.start(page), Pages.start(page) + 4, value, 0));
      }
      return value.getInt(0);
    }

    public void write(int page, int value) throws IOException {
      ByteBuffer data = ByteBuffer.allocate(4).putInt(0, value);
      if (!hits.write(Pages.start(page), data, 0, 4)) {
        miss(new MissCursor(Access.WRITE, Pages.start(page), Pages.start(page) + 4, data, 0));
      }
    }

    public void zero(int page) {
      directory.lock.lock();
      stored[page] = 0;
      volume.drop(page, page + 1, true, 0);
      directory.lock.close();
    }

    /** It holds the lock throughout, in place of a claim, and so never has to wait. */
    private void miss(MissCursor cursor) throws IOException {
      FrameRun run = new FrameRun(1);
      directory.lock.lock();
      if (volume.advance(cursor, run, null) == VolumePages.Outcome.RESERVED) {
        ByteBuffer old = ByteBuffer.allocate(4).putInt(0, stored[(int) cursor.page()]);
        frames.copyIn(run.frame(0), 0, old, 0, 4);
        cursor.servePage(frames, run.frame(0));
        volume.publish(run, cursor);
      }
      directory.lock.close();
    }

    public void validate() {
      int dirty = 0;
      for (int frame = 0; frame < CONFIG.frameCount(); frame++) {
        dirty += FrameState.isDirty(frames.state(frame)) ? 1 : 0;
      }
      if (dirty != directory.life.holdings.dirty.get()
          || dirty != volume.dirty().list(0, PAGES, PAGES).size()) {
        throw new IllegalStateException(dirty + " frames are dirty");
      }
    }
  }

  public static class PlainMap {
    private final Map<Integer, Integer> values = new HashMap<>();

    public int read(int page) {
      return values.getOrDefault(page, page);
    }

    public void write(int page, int value) {
      values.put(page, value);
    }

    public void zero(int page) {
      values.put(page, 0);
    }
  }
}
