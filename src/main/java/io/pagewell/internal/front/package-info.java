/** What the library and the servers share: a cached disk that checks and records each request. */
@NullMarked
package io.pagewell.internal.front;

import org.jspecify.annotations.NullMarked;
