package io.pagewell.testing;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/** Holds the first call that comes to it until it is opened. Later calls pass. */
public final class Gate implements ScriptedDevice.Step {
  private final AtomicBoolean used = new AtomicBoolean();
  private final CompletableFuture<Boolean> reached = new CompletableFuture<>();
  private final CompletableFuture<Boolean> opened = new CompletableFuture<>();

  @Override
  public void run() {
    if (!used.getAndSet(true)) {
      reached.complete(true);
      opened.orTimeout(60, TimeUnit.SECONDS).join();
    }
  }

  public void awaitArrival() {
    reached.orTimeout(60, TimeUnit.SECONDS).join();
  }

  public void open() {
    opened.complete(true);
  }
}
