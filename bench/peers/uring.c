// The floor's work done with io_uring: multishot recvmsg into a ring of provided buffers, on a registered socket,
// with completions deferred to this thread's own calls. Needs Linux 6.1. With an argument, only tests for support.
#include "floor.h"
#include <linux/io_uring.h>
#include <sys/mman.h>
#include <sys/syscall.h>

enum { BUFFERS = 256 };

struct slot {
  struct io_uring_recvmsg_out lengths;
  struct sockaddr_in sender;
  char control[CONTROL];
  char payload[SLOT];
} __attribute__((aligned(64)));

static struct slot slots[BUFFERS];
static struct io_uring_buf_ring *provided;
static uint16_t provided_tail;

static void *map(size_t size, int fd, off_t offset) {
  void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | (fd < 0 ? MAP_ANONYMOUS : 0), fd, offset);
  check(memory == MAP_FAILED ? -1 : 0, "mmap");
  return memory;
}

static void provide(int id) {
  struct io_uring_buf *buffer = &provided->bufs[provided_tail++ % BUFFERS];
  buffer->addr = (uintptr_t)&slots[id];
  buffer->len = sizeof *slots;
  buffer->bid = id;
}

static void complete(const struct io_uring_cqe *completion) {
  if (completion->res == -ENOBUFS) return;
  if (completion->res < 0) errno = -completion->res;
  check(completion->res, "multishot recvmsg");
  int id = completion->flags >> IORING_CQE_BUFFER_SHIFT;
  struct msghdr message = {.msg_control = slots[id].control, .msg_controllen = slots[id].lengths.controllen};
  take((void *)slots[id].payload, &message);
  provide(id);
}

int main(int count, char **arguments) {
  (void)arguments;
  struct io_uring_params setup = {
      .flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_CQSIZE,
      .cq_entries = 2 * BUFFERS,
  };
  int ring = check(syscall(SYS_io_uring_setup, 1, &setup), "io_uring_setup");
  if (count > 1) return 0;

  char *queues = map(setup.cq_off.cqes + setup.cq_entries * sizeof(struct io_uring_cqe), ring, IORING_OFF_SQ_RING);
  struct io_uring_sqe *request = map(sizeof *request, ring, IORING_OFF_SQES);
  struct io_uring_cqe *completions = (void *)(queues + setup.cq_off.cqes);
  unsigned *submitted = (void *)(queues + setup.sq_off.tail);
  unsigned *head = (void *)(queues + setup.cq_off.head), *tail = (void *)(queues + setup.cq_off.tail);

  provided = map(BUFFERS * sizeof(struct io_uring_buf), -1, 0);
  struct io_uring_buf_reg buffers = {.ring_addr = (uintptr_t)provided, .ring_entries = BUFFERS};
  check(syscall(SYS_io_uring_register, ring, IORING_REGISTER_PBUF_RING, &buffers, 1), "IORING_REGISTER_PBUF_RING");
  for (int id = 0; id < BUFFERS; id++) provide(id);
  int fd = open_feed();
  check(syscall(SYS_io_uring_register, ring, IORING_REGISTER_FILES, &fd, 1), "IORING_REGISTER_FILES");

  struct msghdr shape = {.msg_namelen = sizeof(struct sockaddr_in), .msg_controllen = CONTROL};
  *request = (struct io_uring_sqe){.opcode = IORING_OP_RECVMSG, .flags = IOSQE_FIXED_FILE | IOSQE_BUFFER_SELECT,
                                   .ioprio = IORING_RECV_MULTISHOT, .addr = (uintptr_t)&shape};
  for (int armed = 0;;) {
    __atomic_store_n(&provided->tail, provided_tail, __ATOMIC_RELEASE);
    if (!armed) __atomic_store_n(submitted, *submitted + 1, __ATOMIC_RELEASE);
    long result = syscall(SYS_io_uring_enter, ring, !armed, 1, IORING_ENTER_GETEVENTS, NULL, 0);
    if (result < 0 && errno != EINTR) check(result, "io_uring_enter");
    armed = 1;
    unsigned from = *head, to = __atomic_load_n(tail, __ATOMIC_ACQUIRE);
    for (unsigned at = from; at != to; at++) {
      struct io_uring_cqe *completion = &completions[at & (setup.cq_entries - 1)];
      complete(completion);
      armed = completion->flags & IORING_CQE_F_MORE;
    }
    __atomic_store_n(head, to, __ATOMIC_RELEASE);
    // The kernel takes 32 datagrams or more in a turn unless the socket runs dry.
    if (armed && to - from < 32) let_traffic_gather();
  }
}
