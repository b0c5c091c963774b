// What the floor programs share: the socket, the work done for each datagram, and the optional pause.
#include "../tools/feed.h"

enum {
  SLOT = 2048,
  CONTROL = CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(struct timespec)),
  MAX_SAMPLES = 1 << 21,
};

static long received, disordered, last = -1, samples, timed, pause_microseconds;
static float latencies[MAX_SAMPLES];
static volatile uint32_t destination;
static volatile long arrival;

static void join_feed(int fd) {
  struct ip_mreq_source join = {
      .imr_multiaddr = {inet_addr(setting("BENCH_GROUP"))},
      .imr_interface = {inet_addr(setting("BENCH_LOCAL"))},
      .imr_sourceaddr = {inet_addr(setting("BENCH_SOURCE"))},
  };
  check(setsockopt(fd, IPPROTO_IP, IP_ADD_SOURCE_MEMBERSHIP, &join, sizeof join), "IP_ADD_SOURCE_MEMBERSHIP");
}

static void begin(void) {
  timed = number("BENCH_TIMED");
  pause_microseconds = number("BENCH_PAUSE");
  setlinebuf(stdout);
  puts("{\"ready\":true}");
}

static inline int open_feed(void) {
  int fd = check(socket(AF_INET, SOCK_DGRAM, 0), "socket");
  set_option(fd, SOL_SOCKET, SO_RCVBUF, number("BENCH_BUFFER"));
  set_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, number("BENCH_DETAILS"));
  set_option(fd, IPPROTO_IP, IP_PKTINFO, number("BENCH_DETAILS"));
  struct sockaddr_in local = {.sin_family = AF_INET, .sin_port = htons(number("BENCH_PORT"))};
  check(bind(fd, (void *)&local, sizeof local), "bind");
  join_feed(fd);
  begin();
  return fd;
}

static int ascending(const void *a, const void *b) {
  return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

static void report(int marker) {
  qsort(latencies, samples, sizeof *latencies, ascending);
  printf("{\"marker\":%d,\"received\":%ld,\"disordered\":%ld,\"p50\":%.0f,\"p99\":%.0f}\n", marker, received,
         disordered, latencies[samples / 2], latencies[samples * 99 / 100]);
  samples = 0;
}

static inline void tally(const struct header *header) {
  if (header->sequence < 0) return report(header->sequence);
  received++;
  disordered += header->sequence <= last;
  last = header->sequence;
  if (timed && samples < MAX_SAMPLES) latencies[samples++] = nanoseconds(CLOCK_MONOTONIC) - header->sent;
}

static inline void take(const struct header *header, struct msghdr *message) {
  for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control; control = CMSG_NXTHDR(message, control)) {
    if (control->cmsg_level == IPPROTO_IP) destination = ((struct in_pktinfo *)CMSG_DATA(control))->ipi_addr.s_addr;
    else arrival = ((struct timespec *)CMSG_DATA(control))->tv_nsec;
  }
  tally(header);
}

// Called when the socket has been emptied: trades latency for fewer wake-ups.
static inline void let_traffic_gather(void) {
  if (pause_microseconds) usleep(pause_microseconds);
}
