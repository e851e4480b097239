package io.pagewell.internal.trace;

import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.trace.Operation;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * How to read a trace, and which of its events to keep.
 *
 * @param format null to detect it
 * @param columns the meaning of a CSV file's columns, as {@code --columns} takes it
 * @param volume the name of the one volume to keep
 * @param limit the most events to keep
 */
public record ReadOptions(
    @Nullable TraceFormat format,
    @Nullable String columns,
    @Nullable String volume,
    Set<Operation> operations,
    long limit,
    boolean skipBadLines) {
  public static final ReadOptions DEFAULTS =
      new ReadOptions(null, null, null, Set.of(Operation.values()), Long.MAX_VALUE, false);
}
