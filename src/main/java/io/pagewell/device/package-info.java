/** The interface of a backing store, for those who write their own. */
@NullMarked
package io.pagewell.device;

import org.jspecify.annotations.NullMarked;
