package io.pagewell.internal.engine.io;

import io.pagewell.internal.engine.directory.VolumePages;

/** What the jobs of one volume work with. Its buffers come from the pool's. */
public record VolumeIo(
    VolumePages pages,
    Store store,
    RangeClaims claims,
    TransferBuffers.Lender readBuffers,
    TransferBuffers.Lender writeBuffers) {}
