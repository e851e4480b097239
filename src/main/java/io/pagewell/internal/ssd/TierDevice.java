package io.pagewell.internal.ssd;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import io.pagewell.internal.device.AsyncDevice;
import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/** A store with an SSD tier before it, as the cache sees it. */
public final class TierDevice implements AsyncDevice {
  private final SystemHost host;
  private final TierFile file;
  private final BlockDevice store;
  private final Tier tier;

  /** A drain is no call of the cache's, so close has to wait for it here. */
  private final ReadWriteLock closing = new ReentrantReadWriteLock();

  private boolean closed;
  private volatile boolean drainsOnClose;

  private TierDevice(SystemHost host, TierFile file, BlockDevice store, Tier tier) {
    this.host = host;
    this.file = file;
    this.store = store;
    this.tier = tier;
    drainsOnClose = tier.settings.drainsOnClose();
  }

  /** Opens the tier, or makes it. If this succeeds, closing the result closes the store. */
  public static TierDevice open(
      Settings settings, BlockDevice store, Identity identity, boolean readOnly)
      throws IOException {
    SystemHost host = new SystemHost();
    TierFile file = null;
    try {
      file = TierFile.openOrMake(settings, host);
      Opener.Parts parts = Opener.Parts.real(host, settings, file, store, identity, readOnly);
      return new TierDevice(host, file, store, new Opener(parts).open());
    } catch (IOException | RuntimeException | Error e) {
      TierFile opened = file;
      try (opened;
          host) {
        throw e;
      }
    }
  }

  @Override
  public long sizeBytes() {
    return store.sizeBytes();
  }

  @Override
  public void setSize(long sizeBytes) throws IOException {
    if (sizeBytes != store.sizeBytes()) {
      new Resize(tier, sizeBytes).run();
    }
  }

  /** Declines a short last page, which needs a buffer of its own. */
  @Override
  public boolean tryStart(Transfer transfer) {
    int length = wholePages(transfer.buffer().limit());
    long page = Pages.containing(transfer.offsetBytes());
    ByteBuffer pages = transfer.buffer().slice(0, length);
    Transfer.Kind kind = transfer.kind();
    if (length == 0 && kind != Transfer.Kind.SYNC) {
      return false;
    }
    try {
      if (kind == Transfer.Kind.WRITE_DURABLE) {
        AtomicBoolean declined = new AtomicBoolean();
        host.start(
            writeDurably(page, transfer.buffer(), declined),
            failure -> transfer.end(failure != null || declined.get() ? 0 : length, failure));
      } else {
        Job job =
            switch (kind) {
              case READ -> tier.read(page, pages);
              case WRITE -> tier.write(page, pages);
              default -> tier.flush();
            };
        host.start(job, failure -> transfer.end(failure == null ? length : 0, failure));
      }
    } catch (IOException e) {
      transfer.end(0, e);
    }
    return true;
  }

  private static int wholePages(int lengthBytes) {
    return Math.min(lengthBytes & -Pages.BYTES, Pages.MAX_RUN * Pages.BYTES);
  }

  /** The log gains nothing from a durable write, since its flush costs no more. */
  private Job writeDurably(long page, ByteBuffer source, AtomicBoolean declined) {
    if (tier.mode.logsChanges() || wholePages(source.limit()) != source.limit()) {
      declined.set(true);
      return Job.ofNothing();
    }
    return tier.writeDurably(page, source, () -> declined.set(true));
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    int length = wholePages(destination.remaining());
    long page = Pages.containing(offsetBytes);
    if (length > 0) {
      host.run(tier.read(page, destination.slice(destination.position(), length)));
      return length;
    }
    ByteBuffer padded = newPage();
    host.run(tier.read(page, padded));
    destination.put(destination.position(), padded, 0, destination.remaining());
    return destination.remaining();
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    int length = wholePages(source.remaining());
    ByteBuffer pages =
        length > 0
            ? source.slice(source.position(), length)
            : newPage().put(0, source, source.position(), source.remaining());
    host.run(tier.write(Pages.containing(offsetBytes), pages));
    return length > 0 ? length : source.remaining();
  }

  private static ByteBuffer newPage() {
    return ByteBuffer.allocateDirect(2 * Pages.BYTES)
        .alignedSlice(Pages.BYTES)
        .slice(0, Pages.BYTES);
  }

  @Override
  public boolean tryWriteDurable(long offsetBytes, ByteBuffer source) throws IOException {
    AtomicBoolean declined = new AtomicBoolean();
    host.run(writeDurably(Pages.containing(offsetBytes), source.slice(), declined));
    return !declined.get();
  }

  @Override
  public void sync() throws IOException {
    host.run(tier.flush());
  }

  @Override
  public boolean keepsUnsyncedChanges() {
    return !tier.mode.logsChanges() && store.keepsUnsyncedChanges();
  }

  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    return tryErase(Erasure.zeroing(keepAllocated), offsetBytes, lengthBytes);
  }

  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) throws IOException {
    return tryErase(Erasure.TRIM, offsetBytes, lengthBytes);
  }

  private boolean tryErase(Erasure how, long offsetBytes, long lengthBytes) throws IOException {
    boolean whole = Pages.within(offsetBytes | lengthBytes) == 0;
    if (whole && lengthBytes > 0) {
      long endPage = Pages.containing(offsetBytes + lengthBytes);
      host.run(tier.erase(how, Pages.containing(offsetBytes), endPage));
    }
    return whole;
  }

  @Override
  public Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    return BlockStatus.extentAt(tier, store::extentAt, offsetBytes, maxLengthBytes);
  }

  @Override
  public boolean isReadOnly() {
    return store.isReadOnly();
  }

  @Override
  public boolean isDirect() {
    return store.isDirect();
  }

  public Figures figures() {
    return tier.figures();
  }

  /** Waits until the store has synced every change that had ended. */
  public void drain() throws IOException {
    Lock lock = closing.readLock();
    lock.lock();
    try {
      if (closed) {
        throw Failures.closed();
      }
      Closer.drain(tier);
    } finally {
      lock.unlock();
    }
  }

  /** Has {@link #close} leave dirty data in the tier. */
  public void keepDirtyData() {
    drainsOnClose = false;
  }

  @Override
  public void close() throws IOException {
    try (store) {
      closeTier();
    }
  }

  /** Closes all but the store. */
  public void closeTier() throws IOException {
    Lock lock = closing.writeLock();
    lock.lock();
    try {
      if (!closed) {
        closed = true;
        try (host) {
          // A file that was deleted keeps nothing beyond this close.
          Closer.close(tier, drainsOnClose || Files.notExists(tier.settings.path()));
        } finally {
          closeFile();
        }
      }
    } finally {
      lock.unlock();
    }
  }

  /** A file that was deleted or cut is a loss only if it was to keep dirty data. */
  private void closeFile() throws IOException {
    try {
      file.close();
    } catch (IOException e) {
      Figures figures = figures();
      if (figures.dirtyBytes() > 0 && !figures.failed()) {
        throw e;
      }
    }
  }
}
