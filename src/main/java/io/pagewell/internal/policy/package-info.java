/**
 * The registry, which makes a policy from its specification. No policy has I/O, locks or threads.
 */
@NullMarked
package io.pagewell.internal.policy;

import org.jspecify.annotations.NullMarked;
