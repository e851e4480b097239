/**
 * A disk on an NBD server, as a backing store. It needs the JDK alone.
 *
 * <h2>A request's way</h2>
 *
 * <p>{@code RemoteDevice} turns a transfer into a {@code Call}. {@code Link} lets it pass or holds
 * it back, and {@code ServerConnection} sends it, on the caller's thread if the socket has room.
 * The reader thread takes the reply and returns the call to {@code Link}, which ends it. Nothing on
 * that way waits or needs more memory; a blocking method just waits for its call's end. The only
 * other thread is the {@code Keeper}, which reconnects.
 *
 * <h2>Why a lost connection loses nothing</h2>
 *
 * <p>A server may forget any change that it has not flushed. {@code ChangeLog} holds those changes,
 * and {@code Link} keeps one rule: while calls are let pass, the server has all of the log.
 * Whatever casts doubt on that, a lost connection or a failed flush, ends the <i>epoch</i>. Calls
 * then wait until the log has been written again. An answer counts, and alters the log, only if the
 * epoch in which it was asked for still lasts; otherwise the request is made again. A durable
 * change, or a read of what the log holds, first waits to learn whether a flush or another durable
 * change in flight ends the epoch.
 *
 * <p>A trim that is sent again may leave other content than it did the first time. So a read of its
 * range waits for a flush, and nobody ever sees content that could change.
 *
 * <p>A change that has timed out may still be carried out, and would then undo a newer one. So no
 * new connection is used until the server has answered it, the old connection has ended, or that
 * connection's host has vanished.
 */
@NullMarked
package io.pagewell.internal.remote;

import org.jspecify.annotations.NullMarked;
