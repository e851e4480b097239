/** Recognises sequential reads, and loads ahead of them. */
@NullMarked
package io.pagewell.internal.engine.readahead;

import org.jspecify.annotations.NullMarked;
