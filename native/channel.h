/*
 * The memory that `pagewell record` shares with every process that it records.
 *
 * It is a mapped file, so a process needs no descriptor for it, a forked child has it at once, and
 * what a process has put there outlives SIGKILL. Any writer may die or stop at any instruction, or
 * be entered again by a signal handler. So nothing here waits for ever, and nothing is published
 * until it is whole.
 */
#ifndef PAGEWELL_CHANNEL_H
#define PAGEWELL_CHANNEL_H

#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

/* The file's name, in the folder of the preloaded library. */
#define CHANNEL_FILE "channel"

enum {
  RING_EVENTS = 1 << 17,
  LEASES = 1 << 10,
  CHOSEN_BYTES = 1 << 18,
  NAME_SLOTS = 1 << 17,
  MAX_NAMES = NAME_SLOTS / 2,
  NAMES_BYTES = 8 << 20,
  /* A name is built on the caller's stack, which in a signal handler may be small. */
  MAX_NAME_BYTES = 1024,
};

/* Supervisor.java repeats these codes and two of the limits, and reads an event as five longs. */
enum kind { READ, WRITE, DURABLE_WRITE, FLUSH, KINDS };

struct event {
  int64_t name_and_kind; /* The name's place in `names`, times KINDS, plus the kind. */
  int64_t offset_bytes;
  int64_t length_bytes;
  int64_t start_nanos;
  int64_t latency_nanos;
};

struct slot {
  _Atomic uint64_t filled; /* The event's number plus 1, stored last. */
  struct event event;
};

struct channel {
  _Alignas(64) _Atomic uint64_t head; /* The next number for a writer to claim. */
  _Alignas(64) _Atomic uint64_t tail; /* The next number to be read. */
  _Alignas(64) _Atomic int open;
  _Atomic uint32_t programs;      /* Those that have loaded the library. */
  _Atomic uint64_t dropped;       /* Events. */
  _Atomic uint64_t given_up_tail; /* A tail that a writer has waited on in vain, plus 1. */
  _Atomic uint32_t name_count;
  _Atomic uint32_t names_end;
  _Atomic int64_t leases[LEASES];          /* When each was taken, or 0. */
  _Atomic uint32_t name_table[NAME_SLOTS]; /* Places in `names`; 0 is a free slot. */
  char chosen[CHOSEN_BYTES];               /* Real paths, each ended by NUL; then an empty one. */
  char names[NAMES_BYTES];
  struct slot ring[RING_EVENTS];
};

_Static_assert(ATOMIC_LLONG_LOCK_FREE == 2, "atomics must work between processes");

static inline int64_t now_nanos(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

#endif
