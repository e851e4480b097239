package io.pagewell.testing;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A device that logs its calls, and lets a test fail them or hold them in flight. */
public final class ScriptedDevice extends MemoryDevice {
  public static final Step NOTHING = () -> {};

  /** Such as {@code read 3+2}, with the first page and the number of pages. */
  public final List<String> calls = new CopyOnWriteArrayList<>();

  /** Runs after the data is read, so a read that is held in flight has the old data. */
  public volatile Step onRead = NOTHING;

  /** Runs before the data is stored, so a write that is held in flight has yet to land. */
  public volatile Step onWrite = NOTHING;

  public volatile Step onZero = NOTHING;
  public volatile Step onSync = NOTHING;

  public interface Step {
    void run() throws IOException;
  }

  public ScriptedDevice(long pages) {
    super(pages * 4096);
  }

  public static Step failWith(IOException failure) {
    return () -> {
      throw failure;
    };
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    log("read", offsetBytes, destination.remaining());
    int count = super.read(offsetBytes, destination);
    onRead.run();
    return count;
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    log("write", offsetBytes, source.remaining());
    onWrite.run();
    return super.write(offsetBytes, source);
  }

  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    log("zero", offsetBytes, lengthBytes);
    onZero.run();
    return super.tryZero(offsetBytes, lengthBytes, keepAllocated);
  }

  @Override
  public void sync() throws IOException {
    calls.add("sync");
    onSync.run();
  }

  @Override
  public void close() {
    calls.add("close");
  }

  private void log(String call, long offsetBytes, long lengthBytes) {
    calls.add(call + " " + offsetBytes / 4096 + "+" + lengthBytes / 4096);
  }
}
