/** Splits a text trace into lines, fields and numbers, without knowing their meaning. */
@NullMarked
package io.pagewell.internal.trace.text;

import org.jspecify.annotations.NullMarked;
