/** A volume's way to its device: transfers, the claims that order them, and their buffers. */
@NullMarked
package io.pagewell.internal.engine.io;

import org.jspecify.annotations.NullMarked;
