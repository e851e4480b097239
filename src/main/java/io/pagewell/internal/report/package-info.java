/** Results as tables, CSV, JSON and HTML. */
@NullMarked
package io.pagewell.internal.report;

import org.jspecify.annotations.NullMarked;
