/** Simulation, OPT and replay. */
@NullMarked
package io.pagewell.internal.analysis;

import org.jspecify.annotations.NullMarked;
