// Runs a program under a seccomp filter that refuses one call on netlink sockets, as a sandbox would.
// Usage: refuse-netlink socket|bind|send|recv ERRNO PROGRAM [ARGUMENT...]
#include <linux/filter.h>
#include <linux/netlink.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

// A filter cannot see what a descriptor is, so the later calls are known by an argument that is typical of netlink.
static const struct {
  const char *name;
  unsigned call, argument, value;
} RULES[] = {
    {"socket", SYS_socket, 0, AF_NETLINK},
    {"bind", SYS_bind, 2, sizeof(struct sockaddr_nl)},
    {"send", SYS_sendto, 5, 0},
    {"send", SYS_sendto, 5, sizeof(struct sockaddr_nl)},
    {"recv", SYS_recvfrom, 2, 32 * 1024},
};

int main(int count, char **arguments) {
  if (count < 4) return 2;
  for (size_t at = 0; at < sizeof RULES / sizeof *RULES; at++) {
    if (strcmp(RULES[at].name, arguments[1]) != 0) continue;
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RULES[at].call, 0, 3),
        // The low half of the argument, on a little-endian machine.
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + 8 * RULES[at].argument),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RULES[at].value, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | atoi(arguments[2])),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {sizeof steps / sizeof *steps, steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter)) {
      perror("seccomp");
      return 2;
    }
  }
  execvp(arguments[3], arguments + 3);
  perror(arguments[3]);
  return 2;
}
