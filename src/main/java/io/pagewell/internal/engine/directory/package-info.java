/**
 * Which page is in which frame, and what the policy makes of it. {@code Directory}, {@code
 * VolumePages} and {@code Reshaper} are the ways in. They take the lock, which no other package
 * sees, and the classes behind them assume that it is held.
 */
@NullMarked
package io.pagewell.internal.engine.directory;

import org.jspecify.annotations.NullMarked;
