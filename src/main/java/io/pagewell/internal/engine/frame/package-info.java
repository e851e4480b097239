/** The memory of the pool: frames, their states, and the tables that lead to them. */
@NullMarked
package io.pagewell.internal.engine.frame;

import org.jspecify.annotations.NullMarked;
