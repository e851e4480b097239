/** The NBD server. */
@NullMarked
package io.pagewell.internal.nbd;

import org.jspecify.annotations.NullMarked;
