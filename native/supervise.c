/*
 * The side of `pagewell record` that runs in the JVM: it starts the command, passes signals on, and
 * reads the channel. Java's own ProcessBuilder would close the descriptors that the command
 * inherits and re-encode its arguments, and Java cannot tell who sent a signal.
 *
 * One thread calls these, for one command in the life of the process.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "channel.h"

#define EXPORT __attribute__((visibility("default")))

/* In calls, not in time, so that a job that was suspended as a whole loses nothing. */
enum { PATIENCE_CALLS = 300 };

static struct channel *channel;
static int channel_fd;
static int calls_waited;
static _Atomic pid_t child; /* 0 before it starts, and -1 after it ends. */
static atomic_int early_signal;
static struct sigaction jvm_usr2;

EXPORT const char *describe(int error) { return strerror(error); }

/* `chosen` is as in the channel. Returns 0 or an errno. */
EXPORT int open_channel(const char *folder, const char *chosen, int chosen_bytes) {
  char *path;
  if (chosen_bytes >= CHOSEN_BYTES || asprintf(&path, "%s/" CHANNEL_FILE, folder) < 0) {
    return E2BIG;
  }
  int fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  /* With holes in the file, a full disk would kill the command with SIGBUS. */
  int error = fd < 0 ? errno : posix_fallocate(fd, 0, sizeof *channel);
  if (!error) {
    channel = mmap(NULL, sizeof *channel, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    error = channel == MAP_FAILED ? errno : 0;
  }
  if (!error) {
    memcpy(channel->chosen, chosen, (size_t)chosen_bytes);
    channel->names_end = 1;
    channel->open = 1;
  }
  channel_fd = fd;
  free(path);
  return error;
}

EXPORT void close_channel(void) { channel->open = 0; }

/* Moves events out, and returns how many. After an empty call, pause for a millisecond or two. */
EXPORT int take(struct event *events, int most) {
  int count = 0;
  uint64_t tail = channel->tail;
  for (uint64_t head = channel->head; count < most && tail < head; tail++) {
    struct slot *slot = &channel->ring[tail % RING_EVENTS];
    if (slot->filled == tail + 1) {
      events[count++] = slot->event;
    } else if (++calls_waited < PATIENCE_CALLS) {
      break;
    } else {
      channel->dropped++; /* Its writer died between claiming the slot and filling it. */
    }
    calls_waited = 0;
  }
  channel->tail = tail;
  return count;
}

EXPORT int64_t pending_events(void) { return (int64_t)(channel->head - channel->tail); }

EXPORT int64_t dropped_events(void) { return (int64_t)channel->dropped; }

EXPORT int64_t programs(void) { return channel->programs; }

/* Whether a process still has the channel mapped. It looks again, as one in mid-exec has not. */
EXPORT int has_users(void) {
  for (int look = 0; look < 5; look++) {
    if (flock(channel_fd, LOCK_EX | LOCK_NB) != 0) {
      return errno == EWOULDBLOCK;
    }
    flock(channel_fd, LOCK_UN);
    usleep(5000);
  }
  return 0;
}

/* Returns the name's length. The command can write to the channel, so nothing in it is trusted. */
EXPORT int copy_name(int64_t place, char name[MAX_NAME_BYTES]) {
  if (place <= 0 || place >= NAMES_BYTES) {
    return 0;
  }
  size_t room = (size_t)(NAMES_BYTES - place);
  size_t bytes = strnlen(channel->names + place, room < MAX_NAME_BYTES ? room : MAX_NAME_BYTES);
  memcpy(name, channel->names + place, bytes);
  return (int)bytes;
}

static void pass_on(int signal, siginfo_t *info, void *context) {
  int saved = errno;
  pid_t target = child;
  /* A terminal signals the whole job, save that a hang-up goes to the session's leader alone. */
  int child_has_it = info->si_code == SI_KERNEL && !(signal == SIGHUP && getsid(0) == getpid());
  if (signal == SIGUSR2 && info->si_pid == getpid() && jvm_usr2.sa_flags & SA_SIGINFO) {
    jvm_usr2.sa_sigaction(signal, info, context); /* The JVM suspends its threads so. */
  } else if (target == 0) {
    early_signal = signal;
    if (child > 0 && atomic_exchange(&early_signal, 0)) {
      kill(child, signal);
    }
  } else if (target > 0 && !child_has_it) {
    kill(target, signal);
  }
  errno = saved;
}

static void catch_signals(void) {
  static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
  struct sigaction action = {.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO | SA_RESTART};
  sigaction(SIGUSR2, NULL, &jvm_usr2);
  for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
    struct sigaction before;
    /* One that is ignored, as under nohup, stays so for the command. */
    if (sigaction(signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN) {
      sigaction(signals[i], &action, NULL);
    }
  }
  signal(SIGCHLD, SIG_DFL); /* While it is ignored, exit codes are thrown away. */
}

/* The pointers to `count` strings that lie end to end, and then NULL. */
static char **split(char *strings, int count) {
  char **all = calloc((size_t)count + 1, sizeof *all);
  for (int i = 0; all && i < count; strings += strlen(strings) + 1) {
    all[i++] = strings;
  }
  return all;
}

/* Returns 0 or an errno. `own_fds` are the JVM's, which the command must not get. */
EXPORT int start(char *arguments, int argument_count, char *variables, int variable_count,
                 const int *own_fds, int own_fd_count) {
  char **argv = split(arguments, argument_count);
  char **envp = split(variables, variable_count);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int i = 0; i < own_fd_count; i++) {
    posix_spawn_file_actions_addclose(&actions, own_fds[i]);
  }
  sigset_t none; /* The JVM's threads block SIGQUIT. */
  sigemptyset(&none);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);

  catch_signals();
  pid_t pid;
  int error = argv && envp ? posix_spawnp(&pid, *argv, &actions, &attributes, argv, envp) : ENOMEM;
  child = error ? -1 : pid;
  int missed = atomic_exchange(&early_signal, 0);
  if (missed && !error) {
    kill(pid, missed);
  }
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  free(argv);
  free(envp);
  return error;
}

/* -1 while the command runs; then its exit code, or 128 plus the signal that ended it. */
EXPORT int exit_code(void) {
  siginfo_t info = {0};
  /* It is reaped only when no more signals can be passed to its id. */
  if (waitid(P_PID, (id_t)child, &info, WEXITED | WNOHANG | WNOWAIT) == 0 && info.si_pid == 0) {
    return -1;
  }
  waitpid(atomic_exchange(&child, -1), NULL, 0);
  return info.si_code == CLD_EXITED ? info.si_status : 128 + info.si_status;
}
