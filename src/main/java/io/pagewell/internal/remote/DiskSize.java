package io.pagewell.internal.remote;

/**
 * How much of the export is in use, and how much the latest connection offers. No connection is
 * admitted that offers less than is in use, and no more is put to use than it offers.
 */
final class DiskSize {
  private volatile long usedBytes;
  private long offeredBytes;

  DiskSize(long bytes) {
    usedBytes = bytes;
    offeredBytes = bytes;
  }

  long usedBytes() {
    return usedBytes;
  }

  /** For a new connection, once the last one has retired. */
  synchronized boolean tryAdmit(long exportBytes) {
    if (exportBytes < usedBytes) {
      return false;
    }
    offeredBytes = exportBytes;
    return true;
  }

  synchronized boolean tryGrowTo(long bytes) {
    if (bytes > offeredBytes) {
      return false;
    }
    usedBytes = Math.max(usedBytes, bytes);
    return true;
  }
}
