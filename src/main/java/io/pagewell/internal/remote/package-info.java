/**
 * A disk on an NBD server, as a backing store. It needs the JDK alone.
 *
 * <h2>Why a lost connection loses nothing</h2>
 *
 * <p>A server may forget any change that it has not flushed. {@code ChangeLog} holds those changes,
 * and {@code Link} keeps one rule: while callers have a connection, the server has all of the log.
 * Whatever casts doubt on that, a lost connection or a failed flush, ends the <i>epoch</i>. Callers
 * then wait until the log has been written again. An answer counts, and alters the log, only if the
 * epoch in which it was asked for still lasts; otherwise the request is made again. A durable
 * change, or a read of what the log holds, first waits to learn whether a flush or another durable
 * change in flight ends the epoch.
 *
 * <p>A change that has timed out may still be carried out, and would then undo a newer one. So no
 * new connection is made until the server has answered it or the old connection has ended.
 */
@NullMarked
package io.pagewell.internal.remote;

import org.jspecify.annotations.NullMarked;
