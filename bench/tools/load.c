// The load generator. Sends for BENCH_MILLISECONDS, then prints how many datagrams went and how long that took.
// BENCH_RATE is datagrams a second, or 0 for flat out. BENCH_BURST is the most datagrams in one send: above 1 they
// travel as one UDP_SEGMENT packet, which the receiving kernel splits. A negative BENCH_FIRST sends one marker.
#include "feed.h"

enum { LARGEST = 65507, OLD_SEGMENT_LIMIT = 64 };

static char payload[LARGEST];

int main(void) {
  long size = number("BENCH_SIZE"), rate = number("BENCH_RATE"), burst = number("BENCH_BURST");
  long groups = number("BENCH_GROUPS"), ports = number("BENCH_CONNECTIONS"), port = number("BENCH_PORT");
  long first = number("BENCH_FIRST");
  uint32_t group = ntohl(inet_addr(setting("BENCH_GROUP")));
  if (burst > LARGEST / size) burst = LARGEST / size;

  int fd = check(socket(AF_INET, SOCK_DGRAM, 0), "socket");
  struct in_addr source = {inet_addr(setting("BENCH_SOURCE"))};
  check(setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &source, sizeof source), "IP_MULTICAST_IF");
  set_option(fd, IPPROTO_IP, IP_MULTICAST_LOOP, 0);
  set_option(fd, SOL_SOCKET, SO_SNDBUF, 4 << 20);
  if (burst > 1) set_option(fd, SOL_UDP, UDP_SEGMENT, size);
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(group)}};
  check(connect(fd, (void *)&to, sizeof to), "connect");
  int spread = groups > 1 || ports > 1;

  int64_t start = nanoseconds(CLOCK_MONOTONIC), end = start + number("BENCH_MILLISECONDS") * 1000000, now;
  long sent = 0, sends = 0;
  do {
    int64_t due = rate ? start + sent * 1000000000 / rate : 0;
    // Spins, as a sleep is too coarse to space datagrams evenly.
    while ((now = nanoseconds(CLOCK_MONOTONIC)) < due) {}
    for (long i = 0; i < burst; i++) *(struct header *)(payload + i * size) = (struct header){first + sent + i, 0, now};
    to.sin_addr.s_addr = htonl(group + sends % groups);
    to.sin_port = htons(port + sends % ports);
    long result = sendto(fd, payload, burst * size, 0, spread ? (void *)&to : NULL, spread ? sizeof to : 0);
    if (result < 0 && errno == EINVAL && burst > OLD_SEGMENT_LIMIT) {
      burst = OLD_SEGMENT_LIMIT;
      continue;
    }
    check(result, "sendto");
    sent += burst;
    sends++;
  } while (first >= 0 && now < end);
  printf("{\"sent\":%ld,\"nanoseconds\":%lld}\n", sent, (long long)(nanoseconds(CLOCK_MONOTONIC) - start));
}
