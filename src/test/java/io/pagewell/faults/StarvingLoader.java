package io.pagewell.faults;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Set;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Handle;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;

/**
 * Loads a copy of Pagewell and its tests in which any allocation of the cache's can fail: each new
 * object, array and lambda, and each call that may grow a collection or slice a buffer.
 */
final class StarvingLoader extends ClassLoader {
  private static final String SHORTAGES = "io/pagewell/faults/Shortages";
  private static final List<String> STARVED =
      List.of("engine", "threads", "front", "policy").stream()
          .map(name -> "io.pagewell.internal." + name + ".")
          .toList();
  private static final Set<String> GROWING_CALLS =
      Set.of("copyOf", "slice", "allocate", "wrap", "toLongArray", "ensureCapacity", "addAll");

  StarvingLoader() {
    super(StarvingLoader.class.getClassLoader());
  }

  @Override
  protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
    if (!name.startsWith("io.pagewell.")) {
      return super.loadClass(name, resolve);
    }
    synchronized (getClassLoadingLock(name)) {
      Class<?> loaded = findLoadedClass(name);
      return loaded == null ? define(name) : loaded;
    }
  }

  private Class<?> define(String name) throws ClassNotFoundException {
    try (InputStream in = getResourceAsStream(name.replace('.', '/') + ".class")) {
      if (in == null) {
        throw new ClassNotFoundException(name);
      }
      byte[] code = in.readAllBytes();
      if (STARVED.stream().anyMatch(name::startsWith)) {
        ClassWriter writer = new ClassWriter(0);
        new ClassReader(code).accept(new Rewriter(writer), 0);
        code = writer.toByteArray();
      }
      return defineClass(name, code, 0, code.length);
    } catch (IOException e) {
      throw new ClassNotFoundException(name, e);
    }
  }

  private static final class Rewriter extends ClassVisitor {
    Rewriter(ClassVisitor next) {
      super(Opcodes.ASM9, next);
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String name, String descriptor, String signature, String[] exceptions) {
      return new Starver(super.visitMethod(access, name, descriptor, signature, exceptions));
    }
  }

  /** The check follows a "new", since stack maps name that instruction by its place. */
  private static final class Starver extends MethodVisitor {
    Starver(MethodVisitor next) {
      super(Opcodes.ASM9, next);
    }

    private void check() {
      super.visitMethodInsn(Opcodes.INVOKESTATIC, SHORTAGES, "onAllocation", "()V", false);
    }

    @Override
    public void visitTypeInsn(int opcode, String type) {
      super.visitTypeInsn(opcode, type);
      if (opcode == Opcodes.NEW || opcode == Opcodes.ANEWARRAY) {
        check();
      }
    }

    @Override
    public void visitIntInsn(int opcode, int operand) {
      super.visitIntInsn(opcode, operand);
      if (opcode == Opcodes.NEWARRAY) {
        check();
      }
    }

    @Override
    public void visitInvokeDynamicInsn(
        String name, String descriptor, Handle bootstrap, Object... arguments) {
      check();
      super.visitInvokeDynamicInsn(name, descriptor, bootstrap, arguments);
    }

    @Override
    public void visitMethodInsn(
        int opcode, String owner, String name, String descriptor, boolean onInterface) {
      boolean growsAList = owner.endsWith("List") && (name.equals("add") || name.equals("push"));
      if (!owner.startsWith("io/pagewell/") && (growsAList || GROWING_CALLS.contains(name))) {
        check();
      }
      super.visitMethodInsn(opcode, owner, name, descriptor, onInterface);
    }
  }
}
