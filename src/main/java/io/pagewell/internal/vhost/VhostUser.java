package io.pagewell.internal.vhost;

/** The numbers of the vhost-user specification, under its names. */
final class VhostUser {
  /** The bit among virtio's features which says that there are protocol features. */
  static final long F_PROTOCOL_FEATURES = 1L << 30;

  static final long PROTOCOL_F_MQ = 1L;
  static final long PROTOCOL_F_REPLY_ACK = 1L << 3;
  static final long PROTOCOL_F_BACKEND_REQ = 1L << 5;
  static final long PROTOCOL_F_CONFIG = 1L << 9;
  static final long PROTOCOL_F_INFLIGHT_SHMFD = 1L << 12;
  static final long PROTOCOL_F_CONFIGURE_MEM_SLOTS = 1L << 15;

  // The monitor's messages
  static final int GET_FEATURES = 1;
  static final int SET_FEATURES = 2;
  static final int SET_OWNER = 3;
  static final int RESET_OWNER = 4;
  static final int SET_MEM_TABLE = 5;
  static final int SET_VRING_NUM = 8;
  static final int SET_VRING_ADDR = 9;
  static final int SET_VRING_BASE = 10;
  static final int GET_VRING_BASE = 11;
  static final int SET_VRING_KICK = 12;
  static final int SET_VRING_CALL = 13;
  static final int SET_VRING_ERR = 14;
  static final int GET_PROTOCOL_FEATURES = 15;
  static final int SET_PROTOCOL_FEATURES = 16;
  static final int GET_QUEUE_NUM = 17;
  static final int SET_VRING_ENABLE = 18;
  static final int SET_BACKEND_REQ_FD = 21;
  static final int GET_CONFIG = 24;
  static final int SET_CONFIG = 25;
  static final int GET_INFLIGHT_FD = 31;
  static final int SET_INFLIGHT_FD = 32;
  static final int GET_MAX_MEM_SLOTS = 36;
  static final int ADD_MEM_REG = 37;
  static final int REM_MEM_REG = 38;

  /** The one message that goes the other way. */
  static final int BACKEND_CONFIG_CHANGE_MSG = 2;

  private VhostUser() {}
}
