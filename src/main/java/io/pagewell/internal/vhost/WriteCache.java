package io.pagewell.internal.vhost;

/** Where the guest believes the disk's switch for its write cache to stand. */
enum WriteCache {
  /** The monitor asked an earlier server, and nothing says what it has chosen since. */
  UNKNOWN(0),
  OFF(1),
  ON(2);

  /** Its number in the in-flight region. */
  final byte code;

  WriteCache(int code) {
    this.code = (byte) code;
  }

  static WriteCache of(byte code) {
    return code == ON.code ? ON : code == OFF.code ? OFF : UNKNOWN;
  }
}
