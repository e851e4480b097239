package io.pagewell.internal.os;

import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;

/** Whether Java allows the memory access of {@code sun.misc.Unsafe}, which our libraries need. */
public final class UnsafeAccess {
  /** The cause and the remedy. */
  public static final String ADVICE =
      "Java denies the memory access of sun.misc.Unsafe, which the cache needs; give Java"
          + " --sun-misc-unsafe-memory-access=allow";

  private static final int FIRST_JAVA_TO_DENY = 23;

  private UnsafeAccess() {}

  /** To be called before a library that needs it starts, since that fails with a bare error. */
  public static void require() throws IOException {
    if (isDenied()) {
      throw new IOException(ADVICE);
    }
  }

  /** Java does not publish the setting, so this tries a harmless call. */
  public static boolean isDenied() {
    if (Runtime.version().feature() < FIRST_JAVA_TO_DENY) {
      return false;
    }
    try {
      Class<?> type = Class.forName("sun.misc.Unsafe");
      Field instance = type.getDeclaredField("theUnsafe");
      instance.setAccessible(true);
      type.getMethod("arrayBaseOffset", Class.class).invoke(instance.get(null), byte[].class);
      return false;
    } catch (InvocationTargetException e) {
      return e.getCause() instanceof UnsupportedOperationException;
    } catch (ReflectiveOperationException e) {
      // The class is missing or has changed, which is another matter and has another remedy.
      return false;
    }
  }
}
