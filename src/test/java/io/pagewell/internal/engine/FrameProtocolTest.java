package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.NONE;
import static org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt.forClasses;

import io.pagewell.internal.memory.NativeMemory;
import it.unimi.dsi.fastutil.ints.IntList;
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
    PageTable table = new Cache().directory.table;
    int other = 2;
    while (table.home(PageTable.hash(other)) != table.home(PageTable.hash(1))) {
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
    private static final EngineConfig CONFIG =
        new EngineConfig(
            2,
            "lru",
            EngineConfig.WriteMode.WRITE_BACK,
            new EngineConfig.Fixed(false, 100, 1, 4, false, 0, false));
    private final Directory directory;
    private final Frames frames;
    private final HitPath hits;
    private final int[] stored = IntStream.range(0, PAGES).toArray();

    public Cache() throws IOException {
      directory = new Directory(CONFIG, new Counters(), new Wakeup());
      frames = directory.frames;
      hits = new HitPath(directory, new HitLog(directory));
    }

    public int read(int page) {
      ByteBuffer value = ByteBuffer.allocate(4);
      if (!hits.read(Pages.start(page), value, 0, 4)) {
        miss(new Request(Access.READ, Pages.start(page), Pages.start(page) + 4, value, 0));
      }
      return value.getInt(0);
    }

    public void write(int page, int value) {
      ByteBuffer data = ByteBuffer.allocate(4).putInt(0, value);
      if (!hits.write(Pages.start(page), data, 0, 4)) {
        miss(new Request(Access.WRITE, Pages.start(page), Pages.start(page) + 4, data, 0));
      }
    }

    public void zero(int page) {
      directory.lock.lock();
      int frame = directory.table.find(page);
      stored[page] = 0;
      directory.dropAll(frame == NONE ? IntList.of() : IntList.of(frame), true);
      directory.lock.unlock();
    }

    private void miss(Request request) {
      directory.lock.lock();
      int page = (int) request.page();
      int frame = directory.table.find(page);
      if (frame == NONE) {
        frame = directory.beginLoad(page, true);
        frames.copyIn(frame, 0, ByteBuffer.allocate(4).putInt(0, stored[page]), 0, 4);
        directory.publish(frame, false);
      }
      long state = frames.latch(frame);
      request.servePage(frames, frame);
      boolean write = request.access.writes();
      directory.settle(
          frame, write ? directory.markDirty(frame, state) + Frames.ONE_VERSION : state);
      directory.lock.unlock();
    }

    public void validate() {
      int dirty = 0;
      for (int frame = 0; frame < CONFIG.frameCount(); frame++) {
        dirty += Frames.has(frames.state(frame), Frames.DIRTY) ? 1 : 0;
      }
      if (dirty != directory.dirty.count() || dirty != directory.dirty.pages().length) {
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
