// The floor of a packet ring: a TPACKET_V3 loop with destination and timestamp. It filters by port alone, and neither
// checks checksums nor reassembles.
#include "floor.h"
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <poll.h>
#include <stddef.h>
#include <sys/mman.h>

enum { BLOCK = 128 << 10, BLOCKS = 128, RETIRE_MILLISECONDS = 1 };

// Without this, the ring would copy the other peers' traffic while it waits for its turn.
static void filter_by_port(int fd) {
  struct sock_filter code[] = {
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, offsetof(struct iphdr, protocol)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_UDP, 0, 4),
      BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0),
      BPF_STMT(BPF_LD | BPF_H | BPF_IND, offsetof(struct udphdr, dest)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number("BENCH_PORT"), 0, 1),
      BPF_STMT(BPF_RET | BPF_K, BLOCK),
      BPF_STMT(BPF_RET | BPF_K, 0),
  };
  struct sock_fprog program = {sizeof code / sizeof *code, code};
  check(setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program), "SO_ATTACH_FILTER");
}

static char *map_ring(int fd) {
  set_option(fd, SOL_PACKET, PACKET_VERSION, TPACKET_V3);
  struct tpacket_req3 request = {.tp_block_size = BLOCK, .tp_block_nr = BLOCKS, .tp_frame_size = SLOT,
                                 .tp_frame_nr = BLOCK / SLOT * BLOCKS, .tp_retire_blk_tov = RETIRE_MILLISECONDS};
  check(setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &request, sizeof request), "PACKET_RX_RING");
  char *ring = mmap(NULL, BLOCK * BLOCKS, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  check(ring == MAP_FAILED ? -1 : 0, "mmap");
  return ring;
}

static inline void take_frame(const struct tpacket3_hdr *frame, long size) {
  const char *packet = (const char *)frame + frame->tp_net, *end = packet + frame->tp_snaplen;
  const struct iphdr *ip = (const void *)packet;
  destination = ip->daddr;
  arrival = frame->tp_nsec;
  // A segmented send that the link has not split is one frame of many datagrams.
  for (const char *at = packet + ip->ihl * 4 + sizeof(struct udphdr); end - at >= size; at += size) tally((void *)at);
}

int main(void) {
  long size = number("BENCH_SIZE");
  int fd = check(socket(AF_PACKET, SOCK_DGRAM, 0), "socket");
  filter_by_port(fd);
  char *ring = map_ring(fd);
  struct sockaddr_ll local = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_IP),
                              .sll_ifindex = if_nametoindex(setting("BENCH_INTERFACE"))};
  check(bind(fd, (void *)&local, sizeof local), "bind");
  // An unbound socket keeps the host in the group, and is given no copy.
  join_feed(check(socket(AF_INET, SOCK_DGRAM, 0), "socket"));
  begin();
  for (int index = 0;; index = (index + 1) % BLOCKS) {
    char *start = ring + index * BLOCK;
    struct tpacket_hdr_v1 *block = &((struct tpacket_block_desc *)start)->hdr.bh1;
    while (!(__atomic_load_n(&block->block_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER)) {
      if (poll(&(struct pollfd){fd, POLLIN, 0}, 1, -1) < 0 && errno != EINTR) check(-1, "poll");
    }
    const struct tpacket3_hdr *frame = (void *)(start + block->offset_to_first_pkt);
    for (uint32_t left = block->num_pkts; left > 0; left--) {
      take_frame(frame, size);
      frame = (const void *)((const char *)frame + frame->tp_next_offset);
    }
    __atomic_store_n(&block->block_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
  }
}
