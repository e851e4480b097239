/**
 * The library on the module path. The command line is no part of it, and so this is compiled apart
 * from the sources, which use the command line's optional libraries too.
 */
module io.pagewell {
  requires it.unimi.dsi.fastutil.core;
  requires jdk.management;
  requires jdk.unsupported;
  requires jffi;
  requires org.jnrproject.ffi;
  requires static org.jspecify;

  // jnr-ffi needs these, but it has no descriptor of its own to say so.
  requires java.logging;
  requires org.objectweb.asm;
  requires org.objectweb.asm.commons;
  requires org.objectweb.asm.tree.analysis;
  requires org.objectweb.asm.util;

  // Only for traces that are compressed with zstd, xz or bzip2.
  requires static com.github.luben.zstd_jni;
  requires static org.apache.commons.compress;
  requires static org.tukaani.xz;

  exports io.pagewell;
  exports io.pagewell.analysis;
  exports io.pagewell.device;
  exports io.pagewell.policy;
  exports io.pagewell.trace;

  // jnr-ffi implements the C library's interface in a class loader of its own.
  opens io.pagewell.internal.os;

  uses io.pagewell.policy.PolicyProvider;
}
