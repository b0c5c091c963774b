// Prints the nanoseconds that a cache line takes to go from one core to another and back.
#include "feed.h"
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { LAPS = 9, TRIPS = 200 };

static _Alignas(128) atomic_long ball;

static void pin(const char *core) {
  cpu_set_t cores = {0};
  CPU_SET(atoi(core), &cores);
  check(sched_setaffinity(0, sizeof cores, &cores), "sched_setaffinity");
}

static void *return_ball(void *core) {
  pin(core);
  for (;;) {
    if (ball & 1) ball++;
  }
  return NULL;
}

int main(int count, char **arguments) {
  pthread_t other;
  errno = count == 3 ? pthread_create(&other, NULL, return_ball, arguments[2]) : EINVAL;
  check(errno ? -1 : 0, "distance CORE CORE");
  pin(arguments[1]);
  sched_yield();
  int64_t best = INT64_MAX;
  for (int lap = 0; lap < LAPS; lap++) {
    int64_t start = nanoseconds(CLOCK_MONOTONIC);
    for (int trip = 0; trip < TRIPS; trip++) {
      for (ball++; ball & 1;) {}
    }
    int64_t time = nanoseconds(CLOCK_MONOTONIC) - start;
    if (time < best) best = time;
  }
  printf("%lld\n", (long long)best / TRIPS);
}
