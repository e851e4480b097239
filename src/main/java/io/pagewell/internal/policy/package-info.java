/** Which page goes next. No I/O, locks or threads. */
@NullMarked
package io.pagewell.internal.policy;

import org.jspecify.annotations.NullMarked;
