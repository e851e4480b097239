/* What the wrappers in wrappers.c do before and after a call. None of it changes errno. */
#ifndef PAGEWELL_OBSERVE_H
#define PAGEWELL_OBSERVE_H

#include <stdbool.h>
#include <sys/types.h>

#include "channel.h"

/* In place of an offset, as in preadv2: the call uses the descriptor's own position. */
enum { AT_POSITION = -1 };

struct call {
  uint32_t name; /* 0 if the call is not recorded. */
  enum kind kind;
  int64_t offset_bytes;
  int64_t start_nanos;
  _Atomic int64_t *lease;
  int64_t lease_nanos;
};

void attach(void);

/* `flags` are pwritev2's. */
struct call begin(int fd, enum kind kind, int64_t offset_bytes, int flags);

void end(const struct call *call, ssize_t result);

#endif
