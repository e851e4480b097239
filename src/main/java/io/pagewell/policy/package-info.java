/** The interface of a replacement policy, for those who write their own. */
@NullMarked
package io.pagewell.policy;

import org.jspecify.annotations.NullMarked;
