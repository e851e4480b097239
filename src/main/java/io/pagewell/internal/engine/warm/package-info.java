/** Saves which pages a volume has cached, and loads them again after a restart. */
@NullMarked
package io.pagewell.internal.engine.warm;

import org.jspecify.annotations.NullMarked;
