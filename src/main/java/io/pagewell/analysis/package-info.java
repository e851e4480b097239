/** The simulator: policies and OPT over a trace. */
@NullMarked
package io.pagewell.analysis;

import org.jspecify.annotations.NullMarked;
