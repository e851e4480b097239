package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;

/** The server answered a request with an error. The connection is as good as before. */
final class Refusal extends IOException {
  private static final long serialVersionUID = 1;

  final int error;
  final String reason;

  Refusal(Command command, int error, String text) {
    super(
        "the server failed " + command + ": " + name(error) + (text.isEmpty() ? "" : "; " + text));
    this.error = error;
    reason = name(error);
  }

  /** The specification has an unknown error count as {@code NBD_EINVAL}. */
  boolean mayBeForLength() {
    return switch (error) {
      case Nbd.EPERM, Nbd.EIO, Nbd.ENOMEM, Nbd.ENOSPC, Nbd.ENOTSUP -> false;
      default -> true;
    };
  }

  private static String name(int error) {
    return switch (error) {
      case Nbd.EPERM -> "Operation not permitted";
      case Nbd.EIO -> "Input/output error";
      case Nbd.ENOMEM -> "Cannot allocate memory";
      case Nbd.EINVAL -> "Invalid argument";
      case Nbd.ENOSPC -> "No space left on device";
      case Nbd.EOVERFLOW -> "Value too large";
      case Nbd.ENOTSUP -> "Operation not supported";
      default -> "error " + Integer.toUnsignedString(error);
    };
  }
}
