/**
 * The SSD tier: a store that wraps another. docs/ssd.md describes its format.
 *
 * <h2>The parts</h2>
 *
 * <p>{@code Log} is a ring of blocks, each with a position that is never used twice, and {@code
 * Contents} tells what the log says of each page. {@code Tier} holds both, and its monitor guards
 * all state. Requests and the standing workers are jobs, which wait for conditions on that state.
 * They reach the disks and the clock only through {@code Medium} and {@code Host}, so a test can
 * run the whole tier on one thread and cut the power between any two events.
 *
 * <h2>Why a power cut loses nothing</h2>
 *
 * <ol>
 *   <li>The state in memory never runs ahead of the superblock. The log's tail and its mark move
 *       only once a superblock with the new values is durable.
 *   <li>A summary or a superblock describes only blocks that have been synced. A record's header
 *       travels with its data, and recovery checks that data unless it is known to be synced.
 *   <li>The store is changed only after the log has synced a record that outdates every copy of the
 *       pages: the change itself, or in write-through mode a {@code FORGET}.
 *   <li>The mark passes a change only after the store has synced it. In write-through mode, it
 *       passes a copy only after the store has synced what that is a copy of, and recovery
 *       distrusts the copies beyond it.
 * </ol>
 *
 * <p>The cache never has two transfers in flight on one page, and a copy is appended before the
 * transfer that yields it ends. So no write can come between a read and its copy. Only {@code
 * Reclaimer} appends copies on its own, and it looks again under the lock.
 */
@NullMarked
package io.pagewell.internal.ssd;

import org.jspecify.annotations.NullMarked;
