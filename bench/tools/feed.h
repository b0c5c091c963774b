// What the C programs share. The settings and the datagram are described in ../README.md.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/udp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

struct __attribute__((packed)) header {
  int32_t sequence;
  int32_t unused;
  double sent;
};

static inline long check(long result, const char *what) {
  if (result >= 0) return result;
  perror(what);
  exit(1);
}

static inline const char *setting(const char *name) {
  const char *value = getenv(name);
  if (value) return value;
  fprintf(stderr, "%s is not set\n", name);
  exit(2);
}

static inline long number(const char *name) { return atol(setting(name)); }

static inline void set_option(int fd, int level, int name, int value) {
  check(setsockopt(fd, level, name, &value, sizeof value), "setsockopt");
}

static inline int64_t nanoseconds(clockid_t clock) {
  struct timespec time;
  check(clock_gettime(clock, &time), "clock_gettime");
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}
