package io.pagewell.internal.engine.access;

import io.pagewell.internal.engine.directory.HitPath;
import io.pagewell.internal.engine.directory.MissCursor;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Job;

/** A job that takes a request's cursor to its end. */
public abstract class CursorJob extends Job {
  final VolumeIo io;
  final HitPath hitPath;
  final MissCursor cursor;

  CursorJob(VolumeIo io, HitPath hitPath, MissCursor cursor) {
    this.io = io;
    this.hitPath = hitPath;
    this.cursor = cursor;
  }

  /** Once it has ended: how many of the request's pages were hits. */
  public final int hits() {
    return cursor.hits();
  }
}
