/* The C library's functions that the preloaded library stands in front of. */
#undef _FORTIFY_SOURCE /* It would define some of them inline, */
#undef _FILE_OFFSET_BITS /* and this would rename some. */
#include <dlfcn.h>
#include <errno.h>
#include <sys/sendfile.h>
#include <sys/uio.h>
#include <unistd.h>

#include "observe.h"

static void *find_next(const char *name) {
  int saved = errno;
  void *function = dlsym(RTLD_NEXT, name);
  errno = saved;
  return function;
}

/*
 * Declares `name`, and next_`name`() for the function that it hides. That is looked up at load
 * time, because the first call may come from a signal handler or a vfork child.
 */
#define DECLARE(type, name, parameters)                                                            \
  __attribute__((visibility("default"))) type name parameters;                                     \
  static __typeof__(name) *next_##name(void) {                                                     \
    static void *_Atomic found;                                                                    \
    if (!found) {                                                                                  \
      found = find_next(#name);                                                                    \
    }                                                                                              \
    return (__typeof__(name) *)found;                                                              \
  }                                                                                                \
  __attribute__((constructor)) static void find_##name(void) { next_##name(); }

#define WRAP(type, name, parameters, arguments, kind, offset, flags)                               \
  DECLARE(type, name, parameters)                                                                  \
  type name parameters {                                                                           \
    struct call call = begin(fd, kind, offset, flags);                                             \
    type result = next_##name() arguments;                                                         \
    end(&call, result);                                                                            \
    return result;                                                                                 \
  }

#define PLAIN(name, kind, data_type, count_type)                                                   \
  WRAP(ssize_t, name, (int fd, data_type data, count_type count), (fd, data, count), kind,         \
       AT_POSITION, 0)

#define AT(name, kind, data_type, count_type, offset_type)                                         \
  WRAP(ssize_t, name, (int fd, data_type data, count_type count, offset_type at),                  \
       (fd, data, count, at), kind, at, 0)

#define WITH_FLAGS(name, kind, offset_type)                                                        \
  WRAP(ssize_t, name, (int fd, const struct iovec *data, int count, offset_type at, int flags),    \
       (fd, data, count, at, flags), kind, at, flags)

#define FORTIFIED_AT(name, offset_type)                                                            \
  WRAP(ssize_t, name, (int fd, void *data, size_t count, offset_type at, size_t room),             \
       (fd, data, count, at, room), READ, at, 0)

/*
 * A copy inside the kernel. The offsets are read only after it has succeeded, so that a bad pointer
 * still gives EFAULT.
 */
#define COPY(name, parameters, arguments, to_at)                                                   \
  DECLARE(ssize_t, name, parameters)                                                               \
  ssize_t name parameters {                                                                        \
    struct call source = begin(from, READ, from_at ? 0 : AT_POSITION, 0);                          \
    struct call target = begin(to, WRITE, to_at ? 0 : AT_POSITION, 0);                             \
    ssize_t result = next_##name() arguments;                                                      \
    source.offset_bytes = result > 0 && from_at ? *from_at - result : source.offset_bytes;         \
    target.offset_bytes = start_of(to_at, result, target.offset_bytes);                            \
    end(&source, result);                                                                          \
    end(&target, result);                                                                          \
    return result;                                                                                 \
  }

static int64_t start_of(const off64_t *moved, ssize_t result, int64_t otherwise) {
  return result > 0 && moved ? *moved - result : otherwise;
}

PLAIN(read, READ, void *, size_t)
PLAIN(write, WRITE, const void *, size_t)
PLAIN(readv, READ, const struct iovec *, int)
PLAIN(writev, WRITE, const struct iovec *, int)

AT(pread, READ, void *, size_t, off_t)
AT(pread64, READ, void *, size_t, off64_t)
AT(pwrite, WRITE, const void *, size_t, off_t)
AT(pwrite64, WRITE, const void *, size_t, off64_t)
AT(preadv, READ, const struct iovec *, int, off_t)
AT(preadv64, READ, const struct iovec *, int, off64_t)
AT(pwritev, WRITE, const struct iovec *, int, off_t)
AT(pwritev64, WRITE, const struct iovec *, int, off64_t)

WITH_FLAGS(preadv2, READ, off_t)
WITH_FLAGS(preadv64v2, READ, off64_t)
WITH_FLAGS(pwritev2, WRITE, off_t)
WITH_FLAGS(pwritev64v2, WRITE, off64_t)

WRAP(ssize_t, __read_chk, (int fd, void *data, size_t count, size_t room), (fd, data, count, room),
     READ, AT_POSITION, 0)
FORTIFIED_AT(__pread_chk, off_t)
FORTIFIED_AT(__pread64_chk, off64_t)

WRAP(int, fsync, (int fd), (fd), FLUSH, 0, 0)
WRAP(int, fdatasync, (int fd), (fd), FLUSH, 0, 0)

COPY(copy_file_range,
     (int from, off64_t *from_at, int to, off64_t *to_at, size_t count, unsigned flags),
     (from, from_at, to, to_at, count, flags), to_at)
COPY(sendfile, (int to, int from, off_t *from_at, size_t count), (to, from, from_at, count), NULL)
COPY(sendfile64, (int to, int from, off64_t *from_at, size_t count), (to, from, from_at, count),
     NULL)

__attribute__((constructor)) static void load(void) { attach(); }
