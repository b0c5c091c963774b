// The floor: a blocking recvmmsg loop, 64 datagrams a call, with sender, destination and timestamp.
#include "floor.h"

enum { BATCH = 64 };

// A cache line more than a power of two, so that the slots do not compete for the same cache sets.
static _Alignas(64) char slots[BATCH][SLOT + 64], controls[BATCH][CONTROL];
static struct sockaddr_in senders[BATCH];
static struct iovec vectors[BATCH];
static struct mmsghdr messages[BATCH];

int main(void) {
  int fd = open_feed();
  for (int i = 0; i < BATCH; i++) {
    vectors[i] = (struct iovec){slots[i], SLOT};
    messages[i].msg_hdr = (struct msghdr){.msg_name = &senders[i], .msg_namelen = sizeof *senders,
                                          .msg_iov = &vectors[i], .msg_iovlen = 1,
                                          .msg_control = controls[i], .msg_controllen = CONTROL};
  }
  for (;;) {
    int count = recvmmsg(fd, messages, BATCH, MSG_WAITFORONE, NULL);
    // Stopping the process between rounds interrupts the call.
    if (count < 0 && errno == EINTR) continue;
    check(count, "recvmmsg");
    for (int i = 0; i < count; i++) {
      take((void *)slots[i], &messages[i].msg_hdr);
      messages[i].msg_hdr.msg_controllen = CONTROL;
    }
    if (count < BATCH) let_traffic_gather();
  }
}
