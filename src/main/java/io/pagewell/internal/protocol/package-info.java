/** What the NBD server and the NBD client share: the protocol's numbers, and TLS credentials. */
@NullMarked
package io.pagewell.internal.protocol;

import org.jspecify.annotations.NullMarked;
