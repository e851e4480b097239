package io.pagewell.internal.os;

import java.io.IOException;

/** A system call failed. The numbers are Linux's. */
public final class ErrnoException extends IOException {
  public static final int EPERM = 1;
  public static final int EINTR = 4;
  public static final int ENXIO = 6;
  public static final int EAGAIN = 11;
  public static final int ENOMEM = 12;
  public static final int EACCES = 13;
  public static final int EFAULT = 14;
  public static final int EBUSY = 16;
  public static final int ENODEV = 19;
  public static final int EINVAL = 22;
  public static final int ENFILE = 23;
  public static final int EMFILE = 24;
  public static final int ENOSPC = 28;
  public static final int EROFS = 30;
  public static final int ENOSYS = 38;
  public static final int EOPNOTSUPP = 95;
  public static final int EDQUOT = 122;
  public static final int ECANCELED = 125;

  private static final long serialVersionUID = 1;

  private final int errno;

  ErrnoException(int errno, String message) {
    super(message);
    this.errno = errno;
  }

  /** Whether a failure or any of its causes is for want of descriptors. The JDK gives only text. */
  public static boolean isOutOfDescriptors(Throwable failure) {
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if ((cause instanceof ErrnoException call && call.is(EMFILE, ENFILE))
          || String.valueOf(cause.getMessage()).contains("Too many open files")) {
        return true;
      }
    }
    return false;
  }

  /** Whether the error is one of these. */
  public boolean is(int... candidates) {
    for (int candidate : candidates) {
      if (errno == candidate) {
        return true;
      }
    }
    return false;
  }
}
