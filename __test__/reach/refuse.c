// Preloaded, this refuses the calls that the variable REFUSE names, as an old kernel or a sandbox does.
#define _GNU_SOURCE
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { BIND_TO_INDEX = 62 };

static int refuses(const char *name, int error) {
  const char *names = getenv("REFUSE");
  if (names == NULL || strstr(names, name) == NULL) return 0;
  errno = error;
  return 1;
}

/** Node's own pipes are sockets too, and have to go on working. */
static int is_ip(int fd) {
  int domain = 0;
  socklen_t length = sizeof domain;
  syscall(SYS_getsockopt, fd, SOL_SOCKET, SO_DOMAIN, &domain, &length);
  return domain == AF_INET || domain == AF_INET6;
}

int socket(int domain, int type, int protocol) {
  if (domain == AF_NETLINK && refuses("netlink", EAFNOSUPPORT)) return -1;
  int is_icmp = domain != AF_NETLINK && (protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6);
  if (is_icmp && refuses("icmp", ESOCKTNOSUPPORT)) return -1;
  return syscall(SYS_socket, domain, type, protocol);
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t length) {
  if (is_ip(fd)) {
    if (level == SOL_SOCKET && name == BIND_TO_INDEX && refuses("index", ENOPROTOOPT)) return -1;
    if (level == SOL_SOCKET && (name == BIND_TO_INDEX || name == SO_BINDTODEVICE) && refuses("device", EPERM)) return -1;
    if (refuses("setsockopt", ENOPROTOOPT)) return -1;
  }
  return syscall(SYS_setsockopt, fd, level, name, value, length);
}

int getsockopt(int fd, int level, int name, void *value, socklen_t *length) {
  if (is_ip(fd) && refuses("getsockopt", ENOPROTOOPT)) return -1;
  return syscall(SYS_getsockopt, fd, level, name, value, length);
}

ssize_t getrandom(void *buffer, size_t size, unsigned flags) {
  return refuses("getrandom", ENOSYS) ? -1 : syscall(SYS_getrandom, buffer, size, flags);
}

#define UNLESS_REFUSED(call, fd, ...) (is_ip(fd) && refuses(#call, ENOSYS) ? -1 : syscall(SYS_##call, fd, __VA_ARGS__))

int connect(int fd, const struct sockaddr *to, socklen_t length) { return UNLESS_REFUSED(connect, fd, to, length); }

int getpeername(int fd, struct sockaddr *peer, socklen_t *length) {
  return UNLESS_REFUSED(getpeername, fd, peer, length);
}

ssize_t sendto(int fd, const void *data, size_t size, int flags, const struct sockaddr *to, socklen_t length) {
  return UNLESS_REFUSED(sendto, fd, data, size, flags, to, length);
}

ssize_t recvfrom(int fd, void *data, size_t size, int flags, struct sockaddr *from, socklen_t *length) {
  return UNLESS_REFUSED(recvfrom, fd, data, size, flags, from, length);
}

ssize_t recvmsg(int fd, struct msghdr *message, int flags) { return UNLESS_REFUSED(recvmsg, fd, message, flags); }
