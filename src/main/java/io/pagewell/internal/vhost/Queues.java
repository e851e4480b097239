package io.pagewell.internal.vhost;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/** Starts and stops one guest's queues, and owns their workers. */
final class Queues implements AutoCloseable {
  private final Device device;
  private final GuestMemory memory;
  private final Consumer<Throwable> connectionFailure;
  private final Map<Integer, QueueSetup> setups = new HashMap<>();
  private final List<Worker> workers = new ArrayList<>();

  /** Whether a ring that is in use, and comes with no in-flight region, must count as lost. */
  private final boolean followsCrash;

  Queues(
      Device device,
      GuestMemory memory,
      boolean followsCrash,
      Consumer<Throwable> connectionFailure) {
    this.device = device;
    this.memory = memory;
    this.followsCrash = followsCrash;
    this.connectionFailure = connectionFailure;
  }

  /** Stops a queue, so that its setup may be changed. */
  QueueSetup stop(int number) throws Refusal {
    if (number < 0 || number >= Limits.QUEUES) {
      throw new Refusal("a disk has " + Limits.QUEUES + " queues at most");
    }
    QueueSetup setup = setups.computeIfAbsent(number, QueueSetup::new);
    stop(List.of(setup));
    return setup;
  }

  /** Stops them all, so that what they share may be changed. */
  Collection<QueueSetup> stopAll() {
    stop(setups.values());
    return setups.values();
  }

  private static void stop(Collection<QueueSetup> some) {
    List<QueueSetup> running = some.stream().filter(setup -> setup.running != null).toList();
    for (QueueSetup setup : running) {
      Virtqueue queue = Objects.requireNonNull(setup.running);
      queue.worker.stop(queue, Objects.requireNonNull(setup.kick));
    }
    for (QueueSetup setup : running) {
      Virtqueue queue = Objects.requireNonNull(setup.running);
      queue.awaitEnd();
      setup.base = queue.nextAvailable();
      setup.running = null;
    }
  }

  /** Starts each queue that has all it needs. One whose memory has been taken away waits. */
  void startReady() throws IOException {
    for (QueueSetup setup : setups.values()) {
      boolean enabled = setup.enabled || !device.has(VhostUser.F_PROTOCOL_FEATURES);
      QueueSetup.Rings rings =
          setup.running == null && setup.kick != null && enabled ? setup.findRings(memory) : null;
      if (rings != null) {
        start(setup, rings);
      }
    }
  }

  private void start(QueueSetup setup, QueueSetup.Rings rings) throws IOException {
    Worker worker = workerOf(setup.number);
    SplitRing ring =
        new SplitRing(setup.size, rings.available(), rings.used(), device.has(Virtio.F_EVENT_IDX));
    InflightMarks marks = device.region().marksOf(setup.number, setup.size);
    int[] leftOver = marks.recover(ring);
    // A monitor that has lost its back end can only guess at the base.
    boolean resumes = marks.noteStart() && !setup.knowsRegion;
    ring.startAt(resumes ? ring.nextUsed() + leftOver.length : setup.base);
    if (followsCrash && !setup.hasRun && !device.region().isShared() && ring.nextUsed() != 0) {
      device.declareLost("the monitor has kept no record of whether writes were lost");
    }
    if (!everStarted()) {
      device.onFirstStart(ring.nextUsed() == 0);
    }
    Chain chain = new Chain(memory.map(), rings.descriptors());
    Virtqueue queue = new Virtqueue(device, worker, chain, ring, marks, leftOver, setup.call);
    worker.start(queue, Objects.requireNonNull(setup.kick));
    setup.running = queue;
    setup.knowsRegion = true;
    setup.hasRun = true;
  }

  private Worker workerOf(int queue) throws IOException {
    int number = queue % Limits.WORKERS;
    while (workers.size() <= number) {
      workers.add(new Worker(connectionFailure));
    }
    return workers.get(number);
  }

  boolean everStarted() {
    return setups.values().stream().anyMatch(setup -> setup.hasRun);
  }

  boolean isAnyRunning() {
    return setups.values().stream().anyMatch(setup -> setup.running != null);
  }

  @Override
  public void close() {
    for (QueueSetup setup : stopAll()) {
      setup.setKick(null);
      setup.setCall(null);
    }
    workers.forEach(Worker::close);
    workers.clear();
  }
}
