/** Estimates of the hit ratio at other sizes and under other policies. */
@NullMarked
package io.pagewell.internal.engine.advice;

import org.jspecify.annotations.NullMarked;
