package io.pagewell;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.Simulator;
import io.pagewell.internal.threads.Threads;
import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.internal.trace.record.RecordingHeader;
import io.pagewell.testing.Data;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.Task;
import io.pagewell.testing.Workloads;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The recorder and the simulator, when the system refuses them a thread or memory. */
class RecordingAndSimulationShortageTest {
  private static final RecordingHeader HEADER =
      new RecordingHeader(1 << 20, 16, "frd", "write-back", false);

  private final AtomicInteger refused = new AtomicInteger();

  private void refuseThreads() {
    Threads.startThrough(
        thread -> {
          refused.incrementAndGet();
          throw new OutOfMemoryError("unable to create native thread");
        });
  }

  @AfterEach
  void allowThreads() {
    Threads.startThrough(Thread::start);
  }

  @Test
  void aRecordingWithoutAThreadIsRefusedAndCanBeStartedLater(@TempDir Path folder)
      throws IOException {
    Path file = folder.resolve("run.pwt");
    try (BlockCache cache = Caches.ofPages(16).open(new MemoryDevice(1 << 20))) {
      refuseThreads();
      assertThatIOException()
          .isThrownBy(() -> cache.startRecording(file))
          .withMessageContainingAll("cannot record to", "ulimit -u");
      allowThreads();

      cache.writePage(0, Data.pageOf(1));
      cache.startRecording(file);
      assertThat(cache.stats().recording()).contains(file);
    }
  }

  @Test
  void aRecordingWithoutHeapForItsRingIsRefused() {
    OutputStream out = OutputStream.nullOutputStream();
    // A ring of this many events takes 16 GiB.
    int ringEvents = Integer.MAX_VALUE / 6;
    assumeTrue(Runtime.getRuntime().maxMemory() < 15L << 30, "needs a heap under 15 GiB");

    assertThatIOException()
        .isThrownBy(() -> Recorder.start("run.pwt", out, HEADER, ringEvents))
        .withMessageContainingAll("cannot record to run.pwt", "-Xmx");
  }

  @Test
  void aRecordingThatRunsOutOfHeapStopsAndSaysWhy() throws Exception {
    AtomicBoolean starved = new AtomicBoolean();
    OutputStream out =
        new OutputStream() {
          @Override
          public void write(int value) {
            if (starved.get()) {
              throw new OutOfMemoryError("Java heap space");
            }
          }
        };
    try (Recorder recorder = Recorder.start("run.pwt", out, HEADER, 16)) {
      starved.set(true);
      recorder.record(Operation.READ, 0, 0, 1, 0, System.nanoTime());
      Task.await("it stops", () -> recorder.failure() != null);
      recorder.record(Operation.READ, 0, 0, 1, 0, System.nanoTime());

      assertThat(recorder.failure()).hasMessageContaining("-Xmx");
      assertThat(recorder.droppedEvents()).isEqualTo(2);
    }
  }

  @Test
  void aSimulationWithoutThreadsGivesTheSameHits() throws IOException {
    List<Long> expected = simulatedHits();
    refuseThreads();

    assertThat(simulatedHits()).isEqualTo(expected);
    assertThat(refused).hasPositiveValue();
  }

  private static List<Long> simulatedHits() throws IOException {
    Simulator simulator =
        Simulator.builder().policies("lru", "frd").cachePages(2, 3).threads(4).build();
    return simulator.run(Workloads.reader(Workloads.reads(1, 2, 3, 1, 2, 3, 3))).results().stream()
        .map(SimulationResult::hits)
        .toList();
  }
}
