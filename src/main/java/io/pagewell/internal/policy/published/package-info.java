/** The policies from the literature, one class for each, and their close variants. */
@NullMarked
package io.pagewell.internal.policy.published;

import org.jspecify.annotations.NullMarked;
