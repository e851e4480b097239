/** Opens a trace of any format, detecting which it is, and writes one in another format. */
@NullMarked
package io.pagewell.internal.trace;

import org.jspecify.annotations.NullMarked;
