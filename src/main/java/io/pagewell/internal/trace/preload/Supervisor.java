package io.pagewell.internal.trace.preload;

import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;

/**
 * The functions of native/supervise.c, which documents them. Public only because jnr-ffi generates
 * the implementation in another class loader.
 */
public interface Supervisor {
  int EVENT_LONGS = 5;
  int MAX_NAME_BYTES = 1024;
  int CHOSEN_BYTES = 1 << 18;
  int READ = 0;
  int DURABLE_WRITE = 2;
  int FLUSH = 3;
  int KINDS = 4;

  String describe(int errno);

  int openChannel(@In byte[] folder, @In byte[] chosen, int chosenBytes);

  void closeChannel();

  int take(@Out long[] events, int most);

  long pendingEvents();

  long droppedEvents();

  long programs();

  int hasUsers();

  int copyName(long place, @Out byte[] name);

  int start(
      @In byte[] arguments,
      int argumentCount,
      @In byte[] variables,
      int variableCount,
      @In int[] ownFds,
      int ownFdCount);

  int exitCode();
}
