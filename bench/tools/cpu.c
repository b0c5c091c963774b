// Prints the nanoseconds of CPU that a process has used: user and kernel, all threads, ended ones too.
#include "feed.h"

int main(int count, char **arguments) {
  clockid_t clock;
  errno = count == 2 ? clock_getcpuclockid(atoi(arguments[1]), &clock) : EINVAL;
  check(errno ? -1 : 0, "cpu PID");
  printf("%lld\n", (long long)nanoseconds(clock));
}
