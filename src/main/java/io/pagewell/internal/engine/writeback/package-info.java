/** Getting dirty pages to the device, and making them durable. */
@NullMarked
package io.pagewell.internal.engine.writeback;

import org.jspecify.annotations.NullMarked;
