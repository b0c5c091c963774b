// The floor for sending: one UDP_SEGMENT send for each burst. Speaks as writer.mjs does.
#include "../tools/feed.h"

static char payload[65507];

int main(void) {
  long size = number("BENCH_SIZE"), burst = number("BENCH_BURST");
  int fd = check(socket(AF_INET, SOCK_DGRAM, 0), "socket");
  struct in_addr local = {inet_addr(setting("BENCH_LOCAL"))};
  check(setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &local, sizeof local), "IP_MULTICAST_IF");
  set_option(fd, IPPROTO_IP, IP_MULTICAST_LOOP, 0);
  set_option(fd, SOL_UDP, UDP_SEGMENT, size);
  struct sockaddr_in to = {AF_INET, htons(number("BENCH_PORT")), {inet_addr(setting("BENCH_GROUP"))}, {0}};
  check(connect(fd, (void *)&to, sizeof to), "connect");
  setlinebuf(stdout);
  puts("{\"ready\":true}");

  char line[128];
  double milliseconds;
  while (fgets(line, sizeof line, stdin) && sscanf(line, "{\"milliseconds\":%lf", &milliseconds) == 1) {
    long sent = 0;
    for (int64_t end = nanoseconds(CLOCK_MONOTONIC) + milliseconds * 1e6; nanoseconds(CLOCK_MONOTONIC) < end; sent += burst)
      check(send(fd, payload, burst * size, 0), "send");
    printf("{\"sent\":%ld}\n", sent);
  }
}
