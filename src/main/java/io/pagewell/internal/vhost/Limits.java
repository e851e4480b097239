package io.pagewell.internal.vhost;

/** What one monitor and its guest may use. docs/vhost-user.md states these. */
final class Limits {
  /** Messages have 8 bits for a queue's number. QEMU wants a queue for each virtual processor. */
  static final int QUEUES = 256;

  /** The most that virtio allows. */
  static final int QUEUE_SIZE = 32_768;

  static final int WORKERS = Math.min(8, Runtime.getRuntime().availableProcessors());

  /** As many as KVM has slots for. */
  static final int REGIONS = 509;

  /** Mappings take address space, which all exports share. */
  static final long MEMORY_BYTES = 16L << 40;

  /** What guests are told. With its header and status, such a request fits QEMU's usual queue. */
  static final int ADVISED_SEGMENTS = 126;

  static final int ADVISED_SEGMENT_BYTES = 2 << 20;

  /** What is accepted, since some monitors hide that advice: a header, IOV_MAX, and a status. */
  static final int DESCRIPTORS = 1026;

  static final int REQUEST_BYTES = 256 << 20;

  /** In one request to discard or zero. */
  static final int RANGES = 32;

  /** Requests that are not hits. Further ones stay in their queues. */
  static final int REQUESTS_PER_WORKER = 512;

  /** For each worker, and each direction. */
  static final int BOUNCE_BYTES = 8 << 20;

  /** The most that a request moves through a bounce buffer at a time. */
  static final int CHUNK_BYTES = 2 << 20;

  private Limits() {}
}
