/** The policy {@code auto}, which learns how soon pages of each kind return. */
@NullMarked
package io.pagewell.internal.policy.auto;

import org.jspecify.annotations.NullMarked;
