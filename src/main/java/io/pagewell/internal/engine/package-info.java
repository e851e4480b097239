/**
 * The page table, loading and write-back.
 *
 * <h2>Why it is correct</h2>
 *
 * <p>Three things exclude threads from each other. A thread takes them in this order only.
 *
 * <ol>
 *   <li>A <b>claim</b> on a range of pages ({@code RangeClaims}) is held for every device transfer.
 *       So the device never has two operations in flight on one page, and old data cannot overtake
 *       new. Hits never need a claim.
 *   <li>The <b>directory's lock</b> guards the policy, changes to the page table, and the free
 *       frames. It is never held across I/O.
 *   <li>A frame's <b>latch</b> is one bit of its state word. Every change to the word or to a valid
 *       frame's data is made under it, and it is held for one page's copy at most.
 * </ol>
 *
 * <p>A read hit takes none of them. It reads the state word, copies, and reads the word again; the
 * copy counts only if the latch was free and the version unchanged. Every write and every reuse of
 * the frame raises the version. A write hit takes the latch alone. Either may come to any frame, by
 * a stale entry or a wrong guess, and goes on only if the header says that the page is resident.
 *
 * <p>A load that no thread waits for ({@code AsyncReads}) holds its claim, its buffer and its
 * frames as any other does. It takes them only if they are free, and gives them up before it runs
 * any of the caller's code or tries again in the usual way.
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
 * <p>Write-back copies a page out and writes the copy. The page stays dirty during the write, and
 * becomes clean afterwards only if its version is the same. A flush therefore sees every page that
 * is not yet on the device, writes each at most once, and syncs.
 */
@NullMarked
package io.pagewell.internal.engine;

import org.jspecify.annotations.NullMarked;
