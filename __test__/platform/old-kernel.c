// Preloaded, this makes Linux look like a kernel or sandbox that has none of the optional socket features.
#define _GNU_SOURCE
#include <errno.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { UDP_LEVEL = 17, V6_MULTICAST_ALL = 29, MEMINFO = 55 };

static int missing(int level, int name) {
  errno = ENOPROTOOPT;
  return level == UDP_LEVEL ||
         (level == SOL_SOCKET && (name == MEMINFO || name == SO_TIMESTAMP || name == SO_TIMESTAMPNS)) ||
         (level == IPPROTO_IP && (name == IP_MULTICAST_ALL || name == IP_RECVERR)) ||
         (level == IPPROTO_IPV6 && (name == V6_MULTICAST_ALL || name == IPV6_RECVERR));
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t length) {
  return missing(level, name) ? -1 : syscall(SYS_setsockopt, fd, level, name, value, length);
}

int getsockopt(int fd, int level, int name, void *value, socklen_t *length) {
  return missing(level, name) ? -1 : syscall(SYS_getsockopt, fd, level, name, value, length);
}
