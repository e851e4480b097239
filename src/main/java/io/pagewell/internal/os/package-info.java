/** System calls. */
@NullMarked
package io.pagewell.internal.os;

import org.jspecify.annotations.NullMarked;
