/** What every reader takes in and gives out: a trace's unpacked bytes, and checked events. */
@NullMarked
package io.pagewell.internal.trace.io;

import org.jspecify.annotations.NullMarked;
