/**
 * The vhost-user-blk back end: a virtual machine's monitor shares the guest's memory, and the
 * guest's requests are taken straight from its virtqueues. It follows QEMU's vhost-user
 * specification and the chapters on split virtqueues and block devices of virtio 1.2.
 *
 * <p>One thread for each socket reads the monitor's messages ({@code Session}), and a few {@code
 * Worker} threads serve the queues. A {@code Virtqueue} runs with settings and a {@code MemoryMap}
 * that never change. A message that would change either first stops the queue, which waits for its
 * requests, and a new one starts afterwards. So the workers need no lock, and memory is never
 * unmapped under a request.
 *
 * <p>The guest is not trusted. Whatever is in its memory is read once, checked, and reached only
 * through buffers that end where that memory ends. The cache never fills a page from a buffer that
 * the guest has given for reading into, and never copies a page there unless it holds that page
 * still.
 */
@NullMarked
package io.pagewell.internal.vhost;

import org.jspecify.annotations.NullMarked;
