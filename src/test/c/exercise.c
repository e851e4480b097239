/* Does I/O on the file "data" in the ways that RecordIT checks. Any wrong result is exit code 99. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : (fputs(#condition "\n", stderr), _exit(99)))

ssize_t __read_chk(int, void *, size_t, size_t);
ssize_t __pread_chk(int, void *, size_t, off_t, size_t);
ssize_t __pread64_chk(int, void *, size_t, off64_t, size_t);

static char buffer[4096];
static struct iovec halves[] = {{buffer, 4}, {buffer + 4, 6}};
static int fd;
static atomic_int ticks;

static void calls(void) {
  errno = EDOM;
  CHECK(write(fd, buffer, 1000) == 1000 && writev(fd, halves, 2) == 10);
  CHECK(pwrite(fd, buffer, 1, 1) == 1 && pwrite64(fd, buffer, 1, 2) == 1);
  CHECK(pwritev(fd, halves, 2, 3) == 10 && pwritev64(fd, halves, 2, 4) == 10);
  CHECK(pwritev2(fd, halves, 2, -1, 0) == 10 && pwritev64v2(fd, halves, 2, 5, RWF_DSYNC) == 10);
  CHECK(fsync(fd) == 0 && fdatasync(fd) == 0);
  CHECK(lseek(fd, 100, SEEK_SET) == 100 && read(fd, buffer, 7) == 7 && readv(fd, halves, 2) == 10);
  CHECK(pread(fd, buffer, 1, 1) == 1 && pread64(fd, buffer, 1, 2) == 1);
  CHECK(preadv(fd, halves, 2, 3) == 10 && preadv64(fd, halves, 2, 4) == 10);
  CHECK(preadv2(fd, halves, 2, -1, 0) == 10 && preadv64v2(fd, halves, 2, 5, 0) == 10);
  CHECK(__read_chk(fd, buffer, 2, 9) == 2 && __pread_chk(fd, buffer, 2, 6, 9) == 2);
  CHECK(__pread64_chk(fd, buffer, 2, 7, 9) == 2);
  CHECK(pread(fd, buffer, 4096, 1000) == 20 && pread(fd, buffer, 1, 5000) == 0);
  off64_t from = 10, to = 2000;
  CHECK(copy_file_range(fd, &from, fd, &to, 30, 0) == 30);
  CHECK(sendfile(open("/dev/null", O_WRONLY), fd, NULL, 3) == 3);
  CHECK(errno == EDOM);
  CHECK(pread(fd, buffer, 1, -1) == -1 && errno == EINVAL);
  CHECK(write(open("data", O_RDONLY), buffer, 1) == -1 && errno == EBADF);
  CHECK(copy_file_range(fd, (off64_t *)8, fd, NULL, 1, 0) == -1 && errno == EFAULT);
  CHECK(read(-1, buffer, 1) == -1 && errno == EBADF);
}

static void put(int to, size_t bytes) { CHECK(write(to, buffer, bytes) == (ssize_t)bytes); }

static void await(pid_t child) {
  int status;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

/* Each write has a length of its own, in order from 1. */
static void descriptors(void) {
  put(dup(fd), 1);
  put(dup2(fd, 50), 2);
  put(dup3(fd, 51, O_CLOEXEC), 3);
  put(fcntl(fd, F_DUPFD, 60), 4);
  put(dup2(open("other", O_CREAT | O_WRONLY, 0600), 50), 1000);
  put(fileno(fopen("data", "a")), 5);
  CHECK(pwrite(open("data", O_WRONLY | O_APPEND), buffer, 6, 0) == 6);
  pid_t child = fork();
  if (child == 0) {
    put(fd, 7);
    _exit(0);
  }
  await(child);
  if ((child = vfork()) == 0) {
    dup2(fd, 1);
    close(fd);
    execlp("dd", "dd", "if=/dev/zero", "bs=8", "count=1", "status=none", (char *)NULL);
    _exit(99);
  }
  await(child);
  put(fd, 9);
  CHECK(link("data", "link") == 0);
  put(open("link", O_WRONLY), 10);
  for (int each = 0; each < 1024; each++) {
    close(each);
  }
  fd = open("data", O_WRONLY);
  CHECK(fd == 0 && unlink("link") == 0 && unlink("data") == 0);
  put(fd, 11);
  close(fd);
  /* It gets the same descriptor, and on most file systems the same inode. */
  put(open("another", O_CREAT | O_WRONLY, 0600), 1000);
  put(open("data", O_CREAT | O_WRONLY, 0600), 12);
  raise(SIGKILL);
}

static void *put_many(void *to) {
  for (int i = 0; i < 25000; i++) {
    put(*(int *)to, 8);
  }
  return NULL;
}

/* Two threads in each of two processes share one position, then append. The ring wraps round. */
static void contention(void) {
  for (int flags = 0; flags <= O_APPEND; flags += O_APPEND) {
    CHECK(fcntl(fd, F_SETFL, flags) == 0);
    pid_t child = fork();
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, put_many, &fd) == 0);
    put_many(&fd);
    pthread_join(thread, NULL);
    if (child == 0) {
      _exit(0);
    }
    await(child);
  }
}

static void tick(int signal) {
  (void)signal;
  put(fd, 1);
  ticks++;
}

/* A handler appends to the file that its own thread is appending to. */
static void handlers(void) {
  CHECK(fcntl(fd, F_SETFL, O_APPEND) == 0);
  signal(SIGALRM, tick);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
  while (ticks < 500) {
    put(fd, 1);
  }
  signal(SIGALRM, SIG_IGN);
}

int main(int argc, char **argv) {
  CHECK(argc == 2 && errno == 0);
  fd = open("data", O_CREAT | O_RDWR | O_EXCL, 0600);
  CHECK(fd == 3);
  const char *names[] = {"calls", "descriptors", "contention", "handlers"};
  void (*cases[])(void) = {calls, descriptors, contention, handlers};
  for (int i = 0; i < 4; i++) {
    if (strcmp(argv[1], names[i]) == 0) {
      cases[i]();
    }
  }
}
