/**
 * Turns a study of a trace into advice. {@code Advisor} picks a size and a policy from {@code
 * Trials}, and {@code Rehearsal} then follows each request through that cache to the store.
 */
@NullMarked
package io.pagewell.internal.analysis.advice;

import org.jspecify.annotations.NullMarked;
