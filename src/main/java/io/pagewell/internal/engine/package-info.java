/**
 * The cache itself: a {@code Pool} of frames under one policy, and a {@code Volume} for each disk.
 * {@code docs/architecture.md} follows a read and a write through the packages below this one.
 *
 * <h2>Why it is correct</h2>
 *
 * <p>Whatever is not a hit is a {@code Job}, which holds no thread while it waits. Jobs exclude
 * each other through these, which each takes in this order only.
 *
 * <ol>
 *   <li>A <b>permit</b>: the turn to sync, a place in the depth of write-back or read-ahead, and
 *       then a transfer buffer. Only the permit for a crew's thread comes after the claim, and its
 *       holder waits for nothing but the device.
 *   <li>A <b>claim</b> on a range of pages ({@code RangeClaims}) is held for every device transfer.
 *       So the device never has two operations in flight on one page, and old data cannot overtake
 *       new. Hits never need a claim.
 *   <li>The <b>directory's lock</b> guards the policy, changes to the page table, the indexes and
 *       the free frames. It is held within one step of a job, and never across I/O.
 *   <li>A frame's <b>latch</b> is one bit of its state word. Every change to the word or to a valid
 *       frame's data is made under it. Only the holder of the lock takes two at once.
 * </ol>
 *
 * <p>A job that waits for a frame or for room under the dirty limit holds none of the four. So
 * write-back, which makes that room, never waits for it.
 *
 * <p>A read hit takes none of them either. It reads the state word, copies, and reads the word
 * again; the copy counts only if the latch was free and the version unchanged. Every write and
 * every reuse of the frame raises the version. A fence after the taking of a latch, and one before
 * the reader's second look, make that hold on any processor. A write hit takes the latch alone.
 * Either may come to any frame by a stale entry, and goes on only if the header says that the page
 * is resident.
 *
 * <p>A page has at most one frame in the table. While it has one, that frame is the truth; while it
 * has none, the device is. So a frame leaves the table only when it is clean, or when the device
 * has zeroed its page under a claim. A page that the policy evicts while it is dirty, loading or
 * viewed is <i>retired</i>: it keeps its frame and stays in the table, but a use of it is a miss.
 *
 * <p>A page that was read ahead is like a clean retired one, but it keeps its frame until it is
 * used or newer ones push it out. A page may also <i>move</i> to another frame, away from its views
 * or out of memory that is given back. That happens under the lock and both frames' latches.
 *
 * <p>A write that makes a page dirty marks its frame, and whoever lists dirty pages first files the
 * marked ones in their volumes' indexes. Write-back copies a page out and writes the copy. The page
 * stays dirty during the write, and becomes clean afterwards only if its version is the same. A
 * flush therefore sees every page that is not yet on the device, writes each at most once, and
 * syncs.
 *
 * <p>A volume's size changes under a claim on every page whose length changes, and under the lock.
 * So a transfer, which has a claim, and a miss, which has the lock, each see one size, and check
 * their range against it again. The part of a frame beyond the end may hold anything, and is zeroed
 * when the volume grows.
 *
 * <p>Any allocation may fail. So a change to the directory allocates before it alters anything, a
 * job notes what it holds in its fields, and its clean-up allocates nothing.
 */
@NullMarked
package io.pagewell.internal.engine;

import org.jspecify.annotations.NullMarked;
