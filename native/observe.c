/*
 * Finds the file and the offset of a call, and puts it in the channel.
 *
 * It keeps no table of descriptors, and asks the kernel on every call instead. That costs a few
 * system calls, but a table would go wrong with each way of opening, copying, moving or closing a
 * descriptor that passes no wrapper: stdio, close_range, a socket, a parent, a vfork child.
 * After attach() all of this is async-signal-safe, and allocates nothing.
 */
#include "observe.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

enum { PAUSE_NANOS = 50000, LEASE_NANOS = 1000000000, FULL_RING_NANOS = 2000000000 };

static struct channel *_Atomic channel;
static atomic_bool attached;
/* Keeps a signal handler from waiting for a lease that its own thread holds. */
static _Thread_local volatile bool leasing __attribute__((tls_model("initial-exec")));

static struct channel *map_channel(void) {
  Dl_info library;
  char path[PATH_MAX];
  const char *slash = dladdr(&attached, &library) ? strrchr(library.dli_fname, '/') : NULL;
  size_t folder_bytes = slash ? (size_t)(slash + 1 - library.dli_fname) : sizeof path;
  if (folder_bytes + sizeof CHANNEL_FILE > sizeof path) {
    return NULL;
  }
  memcpy(path, library.dli_fname, folder_bytes);
  memcpy(path + folder_bytes, CHANNEL_FILE, sizeof CHANNEL_FILE);
  int fd = open(path, O_RDWR | O_CLOEXEC);
  if (fd < 0) {
    return NULL;
  }
  void *memory = mmap(NULL, sizeof *channel, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  flock(fd, LOCK_SH | LOCK_NB); /* It lasts as long as the mapping, for has_users(). */
  close(fd);
  return memory == MAP_FAILED ? NULL : memory;
}

void attach(void) {
  if (!attached && !atomic_exchange(&attached, true)) {
    int saved = errno;
    channel = map_channel();
    if (channel) {
      channel->programs++;
    }
    errno = saved;
  }
}

/* Not nanosleep(), in which a thread could be cancelled after its call has moved data. */
static void pause_briefly(void) {
  syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = PAUSE_NANOS}, NULL);
}

static uint32_t mix(uint64_t value) { return (uint32_t)(value * 0x9e3779b97f4a7c15u >> 40); }

static uint32_t store_name(const char *name) {
  uint32_t bytes = (uint32_t)strlen(name) + 1;
  uint32_t place = channel->names_end;
  do {
    if (place > NAMES_BYTES - bytes || channel->name_count >= MAX_NAMES) {
      return 0;
    }
  } while (!atomic_compare_exchange_weak(&channel->names_end, &place, place + bytes));
  channel->name_count++;
  memcpy(channel->names + place, name, bytes);
  return place;
}

/* The one place of a name in the channel. If there is no room, 0, and the event is dropped. */
static uint32_t intern(const char *name) {
  uint64_t hash = 0;
  for (const char *next = name; *next; next++) {
    hash = hash * 131 + (unsigned char)*next;
  }
  uint32_t stored = 0;
  for (uint32_t index = mix(hash);; index++) {
    _Atomic uint32_t *slot = &channel->name_table[index % NAME_SLOTS];
    uint32_t place = *slot;
    if (!place && !stored && !(stored = store_name(name))) {
      channel->dropped++;
      return 0;
    }
    if (!place && atomic_compare_exchange_strong(slot, &place, stored)) {
      return stored;
    }
    if (strcmp(channel->names + place, name) == 0) {
      return place;
    }
  }
}

static ssize_t read_path(int fd, char path[MAX_NAME_BYTES]) {
  /* Not /proc/self, which has no descriptors once the main thread has ended. */
  static const char folder[] = "/proc/thread-self/fd/";
  char link[sizeof folder + 10];
  char *start = link + sizeof link - 1;
  *start = '\0';
  do {
    *--start = (char)('0' + fd % 10);
  } while (fd /= 10);
  start -= sizeof folder - 1;
  memcpy(start, folder, sizeof folder - 1);
  return readlink(start, path, MAX_NAME_BYTES - 1);
}

static bool is_within(const char *path, const char *chosen) {
  size_t bytes = strlen(chosen);
  return strncmp(path, chosen, bytes) == 0 && (!path[bytes] || path[bytes] == '/' || bytes == 1);
}

static bool is_same(const struct stat *file, const char *chosen) {
  struct stat other;
  if (stat(chosen, &other) != 0) {
    return false;
  }
  return S_ISBLK(file->st_mode) ? S_ISBLK(other.st_mode) && other.st_rdev == file->st_rdev
                                : other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

/* Not inlined, so that calls on pipes and terminals need no room for the path. */
__attribute__((noinline)) static uint32_t chosen_name(int fd, const struct stat *file) {
  static const char deleted[] = " (deleted)";
  char path[MAX_NAME_BYTES];
  ssize_t bytes = read_path(fd, path);
  path[bytes < 0 ? 0 : bytes] = '\0';
  ssize_t mark = bytes - (ssize_t)strlen(deleted);
  if (file->st_nlink == 0 && mark > 0 && strcmp(path + mark, deleted) == 0) {
    path[mark] = '\0';
  }
  bool may_have_other_names = file->st_nlink > 1 || S_ISBLK(file->st_mode) || bytes < 0;
  for (const char *chosen = channel->chosen; *chosen; chosen += strlen(chosen) + 1) {
    if (is_within(path, chosen)) {
      if (bytes < MAX_NAME_BYTES - 1) {
        return intern(path);
      }
      channel->dropped++;
      return 0;
    }
    if (may_have_other_names && is_same(file, chosen)) {
      return intern(chosen);
    }
  }
  return 0;
}

/* A lease is a lock that runs out, since its holder may have been killed. */
static void take_lease(struct call *call, int64_t key) {
  call->lease = NULL;
  if (leasing) {
    return;
  }
  leasing = true;
  call->lease = &channel->leases[mix((uint64_t)key * 31 + call->name) % LEASES];
  for (;; pause_briefly()) {
    int64_t taken = *call->lease;
    call->lease_nanos = now_nanos();
    bool is_free = !taken || taken > call->lease_nanos || call->lease_nanos - taken > LEASE_NANOS;
    if (is_free && atomic_compare_exchange_strong(call->lease, &taken, call->lease_nanos)) {
      return;
    }
  }
}

static void release_lease(const struct call *call) {
  if (call->lease) {
    int64_t taken = call->lease_nanos;
    atomic_compare_exchange_strong(call->lease, &taken, 0);
    leasing = false;
  }
}

/*
 * Threads and processes may share a position. Whoever is to move it from p holds p's lease, so the
 * position is still p when the call begins. Calls at other positions go on side by side.
 */
static int64_t hold_position(struct call *call, int fd) {
  int64_t position = lseek(fd, 0, SEEK_CUR);
  while (true) {
    take_lease(call, position);
    int64_t held = position;
    position = lseek(fd, 0, SEEK_CUR);
    if (position == held) {
      return position;
    }
    release_lease(call);
  }
}

/* Appends to a file take turns, as they do in the kernel. */
static int64_t hold_end(struct call *call, int fd) {
  struct stat file;
  take_lease(call, -1);
  return fstat(fd, &file) == 0 ? file.st_size : -1;
}

static void locate(struct call *call, int fd, bool is_regular, int flags) {
  int status = call->kind == WRITE ? fcntl(fd, F_GETFL) : 0;
  if (call->kind == WRITE && (status & O_DSYNC || flags & (RWF_DSYNC | RWF_SYNC))) {
    call->kind = DURABLE_WRITE;
  }
  /* On Linux even pwrite appends to a file that was opened with O_APPEND. */
  if (call->kind != READ && is_regular && (status & O_APPEND || flags & RWF_APPEND)) {
    call->offset_bytes = hold_end(call, fd);
  } else if (call->offset_bytes == AT_POSITION) {
    call->offset_bytes = hold_position(call, fd);
  }
}

struct call begin(int fd, enum kind kind, int64_t offset_bytes, int flags) {
  struct call call = {.kind = kind, .offset_bytes = offset_bytes};
  /* Another library's constructor may do I/O before ours has run. */
  attach();
  if (!channel || !channel->open) {
    return call;
  }
  int saved = errno;
  struct stat file;
  if (fstat(fd, &file) == 0 && (S_ISREG(file.st_mode) || S_ISBLK(file.st_mode))) {
    call.name = chosen_name(fd, &file);
  }
  if (call.name) {
    locate(&call, fd, S_ISREG(file.st_mode), flags);
    call.start_nanos = now_nanos();
  }
  errno = saved;
  return call;
}

/* Waits for room, but only once for a reader that has stopped or died. */
static bool claim(uint64_t *number) {
  for (int64_t since_nanos = 0;;) {
    uint64_t tail = channel->tail;
    *number = channel->head;
    if (*number - tail < RING_EVENTS) {
      if (atomic_compare_exchange_weak(&channel->head, number, *number + 1)) {
        return true;
      }
    } else if (!channel->open || channel->given_up_tail == tail + 1) {
      return false;
    } else if (!since_nanos) {
      since_nanos = now_nanos();
    } else if (now_nanos() - since_nanos > FULL_RING_NANOS) {
      channel->given_up_tail = tail + 1;
    } else {
      pause_briefly();
    }
  }
}

void end(const struct call *call, ssize_t result) {
  if (!call->name) {
    return;
  }
  int saved = errno;
  struct event event = {(int64_t)call->name * KINDS + call->kind, call->offset_bytes, result,
                        call->start_nanos, now_nanos() - call->start_nanos};
  release_lease(call);
  if (call->kind == FLUSH ? result == 0 : result > 0) {
    uint64_t number;
    if (claim(&number)) {
      struct slot *slot = &channel->ring[number % RING_EVENTS];
      slot->event = event;
      slot->filled = number + 1;
    } else {
      channel->dropped++;
    }
  }
  errno = saved;
}
