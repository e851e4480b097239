/** The recorder, and a reader for each trace format. */
@NullMarked
package io.pagewell.internal.trace;

import org.jspecify.annotations.NullMarked;
