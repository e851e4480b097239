package io.pagewell.internal.memory;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Field;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Reads and writes at an address, with no checks, through {@code sun.misc.Unsafe}.
 *
 * <p>Naming that class draws a compiler warning that nothing can suppress, so it is called through
 * method handles. They are constants, which the JIT compiler turns into the bare instructions. This
 * class starts only after a mapping has been made, which checks that the JVM allows the access.
 */
final class RawAccess {
  /** In place of an object, this makes the offset beside it an address. */
  private static final @Nullable Object NO_OBJECT = null;

  private static final Object UNSAFE = unsafe();
  private static final MethodHandle GET_LONG = find("getLong", long.class, long.class);
  private static final MethodHandle PUT_LONG = find("putLong", void.class, long.class, long.class);
  private static final MethodHandle GET_LONG_VOLATILE =
      find("getLongVolatile", long.class, Object.class, long.class);
  private static final MethodHandle PUT_LONG_RELEASE =
      find("putOrderedLong", void.class, Object.class, long.class, long.class);
  private static final MethodHandle COMPARE_AND_SET =
      find("compareAndSwapLong", boolean.class, Object.class, long.class, long.class, long.class);
  private static final MethodHandle GET_INT = find("getInt", int.class, long.class);
  private static final MethodHandle PUT_INT = find("putInt", void.class, long.class, int.class);
  private static final MethodHandle GET_INT_VOLATILE =
      find("getIntVolatile", int.class, Object.class, long.class);
  private static final MethodHandle PUT_INT_RELEASE =
      find("putOrderedInt", void.class, Object.class, long.class, int.class);
  private static final MethodHandle GET_BYTE = find("getByte", byte.class, long.class);
  private static final MethodHandle PUT_BYTE = find("putByte", void.class, long.class, byte.class);
  private static final MethodHandle GET_FIELD =
      find("getLong", long.class, Object.class, long.class);
  private static final MethodHandle COPY =
      find(
          "copyMemory", void.class, Object.class, long.class, Object.class, long.class, long.class);

  /** Where the elements of a byte array begin. */
  private static final long BYTES_OFFSET;

  /** Where a direct buffer keeps its address. The buffer's own accessor needs JVM flags. */
  private static final long BUFFER_ADDRESS_OFFSET;

  static {
    try {
      BYTES_OFFSET =
          (int) find("arrayBaseOffset", int.class, Class.class).invokeExact(byte[].class);
      Field address = Buffer.class.getDeclaredField("address");
      BUFFER_ADDRESS_OFFSET =
          (long) find("objectFieldOffset", long.class, Field.class).invokeExact(address);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  private RawAccess() {}

  static long getLong(long address) {
    try {
      return (long) GET_LONG.invokeExact(address);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static void putLong(long address, long value) {
    try {
      PUT_LONG.invokeExact(address, value);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static long getLongVolatile(long address) {
    try {
      return (long) GET_LONG_VOLATILE.invokeExact(NO_OBJECT, address);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static void putLongRelease(long address, long value) {
    try {
      PUT_LONG_RELEASE.invokeExact(NO_OBJECT, address, value);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static boolean compareAndSetLong(long address, long expected, long value) {
    try {
      return (boolean) COMPARE_AND_SET.invokeExact(NO_OBJECT, address, expected, value);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static int getInt(long address) {
    try {
      return (int) GET_INT.invokeExact(address);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static void putInt(long address, int value) {
    try {
      PUT_INT.invokeExact(address, value);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static int getIntVolatile(long address) {
    try {
      return (int) GET_INT_VOLATILE.invokeExact(NO_OBJECT, address);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static void putIntRelease(long address, int value) {
    try {
      PUT_INT_RELEASE.invokeExact(NO_OBJECT, address, value);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static byte getByte(long address) {
    try {
      return (byte) GET_BYTE.invokeExact(address);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static void putByte(long address, byte value) {
    try {
      PUT_BYTE.invokeExact(address, value);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static long addressOf(ByteBuffer direct) {
    try {
      return (long) GET_FIELD.invokeExact((Object) direct, BUFFER_ADDRESS_OFFSET);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  static void copy(long fromAddress, long toAddress, int length) {
    copy(NO_OBJECT, fromAddress, NO_OBJECT, toAddress, length);
  }

  static void copy(long fromAddress, byte[] target, int index, int length) {
    copy(NO_OBJECT, fromAddress, target, BYTES_OFFSET + index, length);
  }

  static void copy(byte[] source, int index, long toAddress, int length) {
    copy(source, BYTES_OFFSET + index, NO_OBJECT, toAddress, length);
  }

  private static void copy(
      @Nullable Object source, long from, @Nullable Object target, long to, long length) {
    try {
      COPY.invokeExact(source, from, target, to, length);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  private static Object unsafe() {
    try {
      Field instance = Class.forName("sun.misc.Unsafe").getDeclaredField("theUnsafe");
      instance.setAccessible(true);
      return instance.get(null);
    } catch (ReflectiveOperationException e) {
      throw unchecked(e);
    }
  }

  private static MethodHandle find(String name, Class<?> result, Class<?>... parameters) {
    try {
      return MethodHandles.lookup().bind(UNSAFE, name, MethodType.methodType(result, parameters));
    } catch (ReflectiveOperationException e) {
      throw unchecked(e);
    }
  }

  private static Error unchecked(Throwable e) {
    if (e instanceof RuntimeException exception) {
      throw exception;
    }
    return e instanceof Error error
        ? error
        : new LinkageError("this JVM's sun.misc.Unsafe is not as expected", e);
  }
}
