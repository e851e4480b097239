/** What a server's front ends share: the exports, their clients and their requests' latencies. */
@NullMarked
package io.pagewell.internal.export;

import org.jspecify.annotations.NullMarked;
