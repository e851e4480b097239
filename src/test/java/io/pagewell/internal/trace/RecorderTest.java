package io.pagewell.internal.trace;

import static io.pagewell.trace.Operation.FLUSH;
import static io.pagewell.trace.Operation.READ;
import static io.pagewell.trace.Operation.WRITE;
import static io.pagewell.trace.Operation.ZERO;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.tuple;

import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.internal.trace.record.RecordingHeader;
import io.pagewell.testing.Run;
import io.pagewell.trace.TraceEvent;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RecorderTest {
  static final RecordingHeader HEADER =
      new RecordingHeader(1L << 40, 256, "frd:history=4", "write-back", true);

  @TempDir Path folder;

  @Test
  void everyFieldOfARequestComesBack() throws IOException {
    Path file = folder.resolve("run.pwt");
    try (Recorder recorder = Recorder.create(file, HEADER)) {
      recorder.record(READ, 0, 8192, 8192, 2, System.nanoTime() - 5_000_000);
      recorder.record(WRITE, Recorder.DURABLE, 7, 9, 1, System.nanoTime());
      recorder.record(ZERO, Recorder.KEEP_ALLOCATED, 0, 1L << 40, 0, System.nanoTime());
      recorder.record(READ, Recorder.FAILED, -1, Long.MAX_VALUE, 0, System.nanoTime());
      recorder.record(FLUSH, 0, 0, 0, 0, System.nanoTime());
    }
    Read read = Read.file(file);
    assertThat(read.trace().recording()).isEqualTo(HEADER);
    assertThat(read.events())
        .extracting(
            TraceEvent::operation,
            TraceEvent::offsetBytes,
            TraceEvent::lengthBytes,
            TraceEvent::pagesHit,
            TraceEvent::isDurable,
            TraceEvent::keepsAllocated)
        .containsExactly(
            tuple(READ, 8192L, 8192L, 2L, false, false),
            tuple(WRITE, 7L, 9L, 1L, true, false),
            tuple(ZERO, 0L, 1L << 40, 0L, false, true),
            tuple(FLUSH, 0L, 0L, 0L, false, false));
    assertThat(read.events().get(0).latencyNanos()).isGreaterThanOrEqualTo(5_000_000);
    assertThat(read.warnings()).containsExactly("failed requests left out: 1");
  }

  @Test
  void eachThreadsEventsKeepTheirOrder() throws IOException {
    Path file = folder.resolve("run.pwt");
    Recorder recorder = Recorder.create(file, HEADER);
    IntStream.range(0, 4)
        .parallel()
        .forEach(
            thread -> {
              for (int i = 0; i < 50_000; i++) {
                recorder.record(READ, 0, i, thread + 1, 0, System.nanoTime());
              }
            });
    recorder.close();
    recorder.record(READ, 0, 0, 1, 0, System.nanoTime());
    recorder.close();

    assertThat(recorder.recordedEvents()).isEqualTo(200_000);
    assertThat(recorder.droppedEvents()).isZero();
    List<TraceEvent> events = Read.file(file).events();
    for (int thread = 1; thread <= 4; thread++) {
      int length = thread;
      assertThat(
              events.stream()
                  .filter(e -> e.lengthBytes() == length)
                  .mapToLong(TraceEvent::offsetBytes)
                  .toArray())
          .isEqualTo(LongStream.range(0, 50_000).toArray());
    }
  }

  @Test
  void recordingAllocatesNothing() throws IOException {
    var threads = (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
    try (Recorder recorder = Recorder.create(folder.resolve("run.pwt"), HEADER)) {
      recorder.record(READ, 0, 0, 1, 0, System.nanoTime());
      long before = threads.getCurrentThreadAllocatedBytes();
      for (int i = 0; i < 100_000; i++) {
        recorder.record(READ, 0, i, 1, 0, System.nanoTime());
      }
      assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(100_000);
    }
  }

  @Test
  void aFullBufferDropsEventsAndTheFileSaysHowMany() throws IOException {
    Semaphore disk = new Semaphore(2);
    ByteArrayOutputStream bytes =
        new ByteArrayOutputStream() {
          @Override
          public void write(byte[] block, int from, int length) {
            disk.acquireUninterruptibly();
            super.write(block, from, length);
          }
        };
    Recorder recorder = Recorder.start("slow", bytes, HEADER, 16);
    for (int i = 0; i < 100_000; i++) {
      recorder.record(READ, 0, i, 1, 0, System.nanoTime());
    }
    disk.release(1_000_000);
    recorder.close();

    Read read = Read.bytes(bytes.toByteArray());
    assertThat(recorder.droppedEvents()).isPositive().isEqualTo(100_000 - read.events().size());
    assertThat(read.trace().droppedEvents()).isEqualTo(recorder.droppedEvents());
    assertThat(read.warnings()).singleElement().asString().contains("dropped");
  }

  @Test
  void aFullDiskStopsTheRecordingWithOneWarning() throws IOException {
    OutputStream small =
        new OutputStream() {
          private int room = 100_000;

          @Override
          public void write(int value) throws IOException {
            if (room-- <= 0) {
              throw new IOException("No space left on device");
            }
          }
        };
    List<String> warnings = new ArrayList<>();
    Logger logger = Logger.getLogger(Recorder.class.getName());
    logger.setFilter(entry -> !warnings.add(entry.getMessage()));
    try {
      Recorder recorder = Recorder.start("run.pwt", small, HEADER, 1 << 16);
      for (int i = 0; i < 60_000; i++) {
        recorder.record(READ, 0, i, 1, 0, System.nanoTime());
      }
      recorder.close();
      assertThat(recorder.recordedEvents()).isBetween(1L, 59_999L);
      assertThat(recorder.recordedEvents() + recorder.droppedEvents()).isEqualTo(60_000);
    } finally {
      logger.setFilter(null);
    }
    assertThat(warnings).singleElement().asString().contains("run.pwt", "No space left");
  }

  @Test
  void eventsReachTheFileWithoutAClose() throws Exception {
    Path file = folder.resolve("run.pwt");
    try (Recorder recorder = Recorder.create(file, HEADER)) {
      recorder.record(READ, 0, 0, 1, 0, System.nanoTime());
      for (int i = 0; i < 1000 && recorder.recordedEvents() == 0; i++) {
        Thread.sleep(20);
      }
      Read read = Read.file(file);
      assertThat(read.events()).hasSize(1);
      assertThat(read.warnings()).singleElement().asString().contains("cut short");
    }
  }

  @Test
  void onlyAnEmptyFileOrAnOldRecordingIsReplaced() throws IOException {
    Path image = Files.writeString(folder.resolve("disk.img"), "data");
    assertThatIOException()
        .isThrownBy(() -> Recorder.create(image, HEADER))
        .withMessageContaining("not a Pagewell recording");
    assertThat(image).hasContent("data");
    assertThatIOException()
        .isThrownBy(() -> Recorder.create(folder, HEADER))
        .withMessageContaining("not a regular file");

    Path file = Files.createFile(folder.resolve("run.pwt"));
    try (Recorder recorder = Recorder.create(file, HEADER)) {
      recorder.record(READ, 0, 0, 1, 0, System.nanoTime());
    }
    Recorder.create(file, HEADER).close();
    assertThat(Read.file(file).events()).isEmpty();
  }

  @Test
  void aRecordingInProgressIsRefusedToThisProcessAndOthers() throws IOException {
    Path file = folder.resolve("run.pwt");
    try (Recorder recorder = Recorder.create(file, HEADER)) {
      recorder.record(READ, 0, 0, 1, 0, System.nanoTime());
      assertThatIOException()
          .isThrownBy(() -> Recorder.create(file, HEADER))
          .withMessageContaining("in use");
      assertThat(Run.java(List.of(), SecondRecorder.class, file).err()).contains("in use");
    }
    assertThat(Read.file(file).events()).hasSize(1);
  }

  static final class SecondRecorder {
    public static void main(String[] args) throws IOException {
      Recorder.create(Path.of(args[0]), new RecordingHeader(1, 1, "lru", "write-back", false))
          .close();
    }
  }
}
