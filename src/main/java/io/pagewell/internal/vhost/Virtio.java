package io.pagewell.internal.vhost;

/** The numbers of the virtio specification, under its names. */
final class Virtio {
  static final int SECTOR_BYTES = 512;

  // Features
  static final long BLK_F_SIZE_MAX = 1L << 1;
  static final long BLK_F_SEG_MAX = 1L << 2;
  static final long BLK_F_RO = 1L << 5;
  static final long BLK_F_BLK_SIZE = 1L << 6;
  static final long BLK_F_FLUSH = 1L << 9;
  static final long BLK_F_TOPOLOGY = 1L << 10;
  static final long BLK_F_CONFIG_WCE = 1L << 11;
  static final long BLK_F_MQ = 1L << 12;
  static final long BLK_F_DISCARD = 1L << 13;
  static final long BLK_F_WRITE_ZEROES = 1L << 14;
  static final long F_INDIRECT_DESC = 1L << 28;
  static final long F_EVENT_IDX = 1L << 29;
  static final long F_VERSION_1 = 1L << 32;
  static final long F_RING_PACKED = 1L << 34;

  // A descriptor
  static final int DESCRIPTOR_BYTES = 16;
  static final int DESC_F_NEXT = 1;
  static final int DESC_F_WRITE = 2;
  static final int DESC_F_INDIRECT = 4;

  // Types of request
  static final int BLK_T_IN = 0;
  static final int BLK_T_OUT = 1;
  static final int BLK_T_FLUSH = 4;
  static final int BLK_T_GET_ID = 8;
  static final int BLK_T_DISCARD = 11;
  static final int BLK_T_WRITE_ZEROES = 13;

  // A request's status
  static final byte BLK_S_OK = 0;
  static final byte BLK_S_IOERR = 1;
  static final byte BLK_S_UNSUPP = 2;

  private Virtio() {}
}
