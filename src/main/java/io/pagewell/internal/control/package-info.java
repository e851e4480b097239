/** What an operator uses on a running server: the control socket and the metrics. */
@NullMarked
package io.pagewell.internal.control;

import org.jspecify.annotations.NullMarked;
