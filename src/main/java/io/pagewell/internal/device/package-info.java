/** Files and raw devices as backing stores. */
@NullMarked
package io.pagewell.internal.device;

import org.jspecify.annotations.NullMarked;
