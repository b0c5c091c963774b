// A Node addon that, when it is loaded, has seccomp refuse system calls in every thread of the process.
// REFUSE holds the rules, such as "recvmmsg:38 setsockopt:1:1=0:2=11": a call, the errno that it is to give, and the
// values that some of its arguments must have. With errno 0 the call succeeds and does nothing.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define CALL(name) {#name, SYS_##name}
static const struct { const char *name; unsigned number; } CALLS[] = {
  CALL(clone), CALL(clone3), CALL(epoll_create1), CALL(getsockname), CALL(getsockopt), CALL(mmap), CALL(ppoll),
  CALL(prctl), CALL(recvmmsg), CALL(recvmsg), CALL(sched_getaffinity), CALL(sendmmsg), CALL(sendmsg), CALL(sendto),
  CALL(setsockopt), CALL(socket), CALL(timerfd_create), CALL(timerfd_settime),
#ifdef SYS_poll
  CALL(poll), CALL(epoll_wait),
#else
  {"poll", -1}, {"epoll_wait", -1},
#endif
};

static struct sock_filter program[512];
static unsigned short length;

static unsigned number_of(const char *name) {
  for (size_t i = 0; i < sizeof CALLS / sizeof *CALLS; i++)
    if (strcmp(CALLS[i].name, name) == 0) return CALLS[i].number;
  fprintf(stderr, "refuse.c does not know %s\n", name);
  exit(2);
}

static void add_rule(char *rule) {
  unsigned offsets[7] = {offsetof(struct seccomp_data, nr)}, values[7] = {number_of(strsep(&rule, ":"))}, count = 1;
  unsigned error = atoi(strsep(&rule, ":"));
  for (; rule && count < 7; count++) {
    offsets[count] = offsetof(struct seccomp_data, args) + 8 * atoi(strsep(&rule, "="));
    values[count] = atoi(strsep(&rule, ":"));
  }
  for (unsigned i = 0; i < count; i++) {
    program[length++] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsets[i]);
    program[length++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, values[i], 0, 2 * (count - i) - 1);
  }
  program[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error);
}

void *napi_register_module_v1(void *env, void *exports) {
  for (char *rules = strdup(getenv("REFUSE")); rules;) add_rule(strsep(&rules, " "));
  program[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
  struct sock_fprog filter = {length, program};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
      syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &filter)) {
    perror("seccomp");
    exit(2);
  }
  return exports;
}
