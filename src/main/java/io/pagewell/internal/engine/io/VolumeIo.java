package io.pagewell.internal.engine.io;

import io.pagewell.internal.engine.directory.VolumePages;

/** What the jobs of one volume work with. The buffers are the pool's, and the rest its own. */
public record VolumeIo(
    VolumePages pages,
    Store store,
    RangeClaims claims,
    TransferBuffers readBuffers,
    TransferBuffers writeBuffers) {}
