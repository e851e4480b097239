/*
 * A small vhost-user-blk client, since no packaged one works without a guest. It behaves as a
 * guest's driver does: one split queue with an event index, kicks only when the back end wants
 * them, and sleep until an interrupt comes.
 *
 *   client SOCKET check IMAGE
 *       writes, flushes, and compares both what it reads back and the image with what it wrote
 *   client SOCKET warm
 *       reads the whole disk once
 *   client SOCKET read|write|randread|randwrite|commit BLOCK_BYTES DEPTH RAMP_SECONDS SECONDS
 *       prints requests a second; commit is a random write and then a flush, counted as one
 */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <linux/virtio_blk.h>
#include <linux/virtio_ring.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

enum { QUEUE_SIZE = 256, MAX_DEPTH = 64, PAGE = 4096, PATIENCE_MILLIS = 60000 };
enum { DATA_BYTES = 16 << 20, CHECKED_BLOCKS = 500 };
enum {
  GET_FEATURES = 1, SET_FEATURES = 2, SET_OWNER = 3, SET_VRING_NUM = 8, SET_VRING_ADDR = 9,
  SET_VRING_BASE = 10, SET_VRING_KICK = 12, SET_VRING_CALL = 13, SET_PROTOCOL_FEATURES = 16,
  SET_VRING_ENABLE = 18, GET_CONFIG = 24, ADD_MEM_REG = 37
};
enum { F_PROTOCOL_FEATURES = 30, F_REPLY_ACK = 3, F_CONFIG = 9, F_CONFIGURE_MEM_SLOTS = 15 };
enum { VERSION = 1, NEEDS_REPLY = 8 };

/* All that the back end sees. An address is the same for it as for us. */
static struct {
  _Alignas(PAGE) char rings[4 * PAGE];
  struct { _Alignas(64) struct virtio_blk_outhdr header; uint8_t status; } slots[MAX_DEPTH];
  _Alignas(PAGE) char data[DATA_BYTES];
} *shared;

static struct vring ring;
static int connection, kick, call;
static uint32_t message_flags = VERSION;
static uint16_t offered, published, taken;
static uint64_t disk_bytes, block_bytes, random_state;

static void send_message(uint32_t type, const void *payload, uint32_t size, int fd) {
  uint32_t header[] = {type, message_flags, size};
  struct iovec parts[] = {{header, sizeof header}, {(void *) payload, size}};
  _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof fd)] = {0};
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2};
  if (fd >= 0) {
    message.msg_control = control;
    message.msg_controllen = sizeof control;
    struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
    *rights = (struct cmsghdr) {
        .cmsg_len = CMSG_LEN(sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(rights), &fd, sizeof fd);
  }
  if (sendmsg(connection, &message, 0) < 0) err(1, "message %u", type);
}

static void receive_reply(uint32_t type, void *payload, uint32_t size) {
  uint32_t header[3];
  if (recv(connection, header, sizeof header, MSG_WAITALL) != sizeof header || header[0] != type
      || header[2] != size || recv(connection, payload, size, MSG_WAITALL) != size) {
    errx(1, "no proper reply to message %u", type);
  }
}

static void order(uint32_t type, const void *payload, uint32_t size, int fd) {
  uint64_t failure = 0;
  send_message(type, payload, size, fd);
  if (message_flags & NEEDS_REPLY) receive_reply(type, &failure, sizeof failure);
  if (failure) errx(1, "the back end refused message %u", type);
}

static void negotiate(const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
  connection = socket(AF_UNIX, SOCK_STREAM, 0);
  if (connect(connection, (struct sockaddr *) &address, sizeof address)) err(1, "%s", path);
  uint64_t features, wanted = 1ULL << VIRTIO_F_VERSION_1 | 1ULL << F_PROTOCOL_FEATURES
      | 1ULL << VIRTIO_RING_F_EVENT_IDX | 1ULL << VIRTIO_BLK_F_FLUSH;
  uint64_t protocol = 1 << F_REPLY_ACK | 1 << F_CONFIG | 1 << F_CONFIGURE_MEM_SLOTS;
  order(SET_OWNER, NULL, 0, -1);
  send_message(GET_FEATURES, NULL, 0, -1);
  receive_reply(GET_FEATURES, &features, sizeof features);
  if (wanted & ~features) errx(1, "the back end lacks a feature");
  order(SET_FEATURES, &wanted, sizeof wanted, -1);
  order(SET_PROTOCOL_FEATURES, &protocol, sizeof protocol, -1);
  message_flags |= NEEDS_REPLY;
  struct __attribute__((packed)) { uint32_t offset, size, flags; uint64_t sectors; } config = {
      .size = sizeof config.sectors};
  send_message(GET_CONFIG, &config, sizeof config, -1);
  receive_reply(GET_CONFIG, &config, sizeof config);
  disk_bytes = config.sectors * 512;
}

static void start_queue(void) {
  int memory = memfd_create("guest", 0);
  if (ftruncate(memory, sizeof *shared)) err(1, "memory");
  shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
  if (shared == MAP_FAILED) err(1, "memory");
  vring_init(&ring, QUEUE_SIZE, shared->rings, PAGE);
  kick = eventfd(0, EFD_NONBLOCK);
  call = eventfd(0, EFD_NONBLOCK);
  uint64_t start = (uintptr_t) shared, queue = 0;
  uint64_t region[] = {0, start, sizeof *shared, start, 0};
  uint64_t rings[] = {0, (uintptr_t) ring.desc, (uintptr_t) ring.used, (uintptr_t) ring.avail, 0};
  order(ADD_MEM_REG, region, sizeof region, memory);
  order(SET_VRING_NUM, (uint32_t[]) {0, QUEUE_SIZE}, 8, -1);
  order(SET_VRING_BASE, (uint32_t[]) {0, 0}, 8, -1);
  order(SET_VRING_ADDR, rings, sizeof rings, -1);
  order(SET_VRING_CALL, &queue, sizeof queue, call);
  order(SET_VRING_KICK, &queue, sizeof queue, kick);
  order(SET_VRING_ENABLE, (uint32_t[]) {0, 1}, 8, -1);
}

static uint64_t next_random(void) {
  random_state ^= random_state << 13;
  random_state ^= random_state >> 7;
  return random_state ^= random_state << 17;
}

static char *data_of(int slot) {
  return shared->data + slot * block_bytes;
}

static void fill(char *data, uint64_t bytes) {
  for (uint64_t i = 0; i < bytes / 8; i++) ((uint64_t *) data)[i] = next_random();
}

/* Each slot has four descriptors of its own, which is a cache line. */
static void offer(int slot, uint32_t type, uint64_t offset) {
  uint16_t head = 4 * slot, last = head + 2;
  shared->slots[slot].header = (struct virtio_blk_outhdr) {.type = type, .sector = offset / 512};
  shared->slots[slot].status = 0xff;
  ring.desc[head] = (struct vring_desc) {(uintptr_t) &shared->slots[slot].header,
      sizeof(struct virtio_blk_outhdr), VRING_DESC_F_NEXT,
      type == VIRTIO_BLK_T_FLUSH ? last : head + 1};
  ring.desc[head + 1] = (struct vring_desc) {(uintptr_t) data_of(slot), block_bytes,
      VRING_DESC_F_NEXT | (type == VIRTIO_BLK_T_IN ? VRING_DESC_F_WRITE : 0), last};
  ring.desc[last] =
      (struct vring_desc) {(uintptr_t) &shared->slots[slot].status, 1, VRING_DESC_F_WRITE, 0};
  ring.avail->ring[offered++ % QUEUE_SIZE] = head;
}

static void publish(void) {
  __atomic_store_n(&ring.avail->idx, offered, __ATOMIC_SEQ_CST);
  uint16_t event = __atomic_load_n(&vring_avail_event(&ring), __ATOMIC_SEQ_CST);
  if (vring_need_event(event, offered, published)) eventfd_write(kick, 1);
  published = offered;
}

/* Returns how many answers there are, which is at least one. */
static int await_answers(void) {
  for (bool asked = false;; asked = true) {
    uint16_t count = __atomic_load_n(&ring.used->idx, __ATOMIC_SEQ_CST) - taken;
    if (count) return count;
    if (asked) {
      struct pollfd sources[] = {{call, POLLIN, 0}, {connection, POLLIN, 0}};
      eventfd_t events;
      if (poll(sources, 2, PATIENCE_MILLIS) < 1 || sources[1].revents) errx(1, "no answer");
      eventfd_read(call, &events);
    }
    __atomic_store_n(&vring_used_event(&ring), taken, __ATOMIC_SEQ_CST);
  }
}

static int take_answer(void) {
  uint32_t slot = ring.used->ring[taken++ % QUEUE_SIZE].id / 4;
  if (slot >= MAX_DEPTH || shared->slots[slot].status != VIRTIO_BLK_S_OK) {
    errx(1, "a request failed");
  }
  return slot;
}

static void request(int slot, uint32_t type, uint64_t offset) {
  offer(slot, type, offset);
  publish();
  await_answers();
  take_answer();
}

static void check(const char *path) {
  int image = open(path, O_RDONLY);
  if (image < 0) err(1, "%s", path);
  for (int i = 0; i < CHECKED_BLOCKS; i++) {
    block_bytes = PAGE << next_random() % 6;
    uint64_t offset = next_random() % (disk_bytes / block_bytes) * block_bytes;
    fill(data_of(0), block_bytes);
    request(0, VIRTIO_BLK_T_OUT, offset);
    request(0, VIRTIO_BLK_T_FLUSH, 0);
    request(1, VIRTIO_BLK_T_IN, offset);
    if (pread(image, data_of(2), block_bytes, offset) != (ssize_t) block_bytes
        || memcmp(data_of(0), data_of(1), block_bytes)
        || memcmp(data_of(0), data_of(2), block_bytes)) {
      errx(1, "wrong data at offset %llu", (unsigned long long) offset);
    }
  }
  /* Cached pages would slow a server's direct writes down. */
  posix_fadvise(image, 0, 0, POSIX_FADV_DONTNEED);
}

static void warm(void) {
  block_bytes = 1 << 20;
  for (uint64_t offset = 0; offset + block_bytes <= disk_bytes; offset += block_bytes) {
    request(0, VIRTIO_BLK_T_IN, offset);
  }
}

static double seconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static void measure(const char *job, int depth, double ramp_seconds, double seconds) {
  bool commits = !strcmp(job, "commit"), random = commits || strstr(job, "rand");
  uint32_t type = strstr(job, "read") ? VIRTIO_BLK_T_IN : VIRTIO_BLK_T_OUT;
  uint64_t blocks = disk_bytes / block_bytes, next = 0, done = 0;
  fill(data_of(0), depth * block_bytes);
  for (int slot = 0; slot < depth; slot++) {
    offer(slot, type, (random ? next_random() : next++) % blocks * block_bytes);
  }
  double start = seconds_now() + ramp_seconds, now = 0;
  for (int in_flight = depth; in_flight > 0;) {
    publish();
    int answers = await_answers();
    now = seconds_now();
    while (answers--) {
      int slot = take_answer();
      if (commits && shared->slots[slot].header.type != VIRTIO_BLK_T_FLUSH) {
        offer(slot, VIRTIO_BLK_T_FLUSH, 0);
        continue;
      }
      done += now >= start;
      if (now < start + seconds) {
        offer(slot, type, (random ? next_random() : next++) % blocks * block_bytes);
      } else {
        in_flight--;
      }
    }
  }
  printf("%.0f\n", done / (now - start));
  /* Leave nothing to be written during another's turn. */
  request(0, VIRTIO_BLK_T_FLUSH, 0);
}

int main(int count, char **words) {
  bool checks = count == 4 && !strcmp(words[2], "check");
  bool warms = count == 3 && !strcmp(words[2], "warm");
  int depth = count == 7 ? atoi(words[4]) : 0;
  block_bytes = count == 7 ? atol(words[3]) : 0;
  if (!checks && !warms && (depth < 1 || depth > MAX_DEPTH || block_bytes < 512
      || block_bytes * depth > DATA_BYTES)) {
    errx(2, "wrong usage; see the top of client.c");
  }
  random_state = (uint64_t) (seconds_now() * 1e9) | 1;
  negotiate(words[1]);
  start_queue();
  if (checks) {
    check(words[3]);
  } else if (warms) {
    warm();
  } else {
    measure(words[2], depth, atof(words[5]), atof(words[6]));
  }
  return 0;
}
