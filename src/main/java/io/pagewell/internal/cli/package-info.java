/** The command line. */
@NullMarked
package io.pagewell.internal.cli;

import org.jspecify.annotations.NullMarked;
