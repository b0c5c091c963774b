//! Reads a socket into its backlog, and accounts for every datagram.
//!
//! Only the I/O thread's reads drop what the backlog has no room for. Any other read takes datagrams
//! that were safe in the kernel's buffer, so it keeps them all. Once the backlog is a whole kernel
//! buffer over its limit, the kernel is made to drop new arrivals, as it would have done by then had
//! nothing been read. Where it cannot be made to, reading stops there instead.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socket2::Socket;

use super::backlog::{Backlog, BacklogStats};
use super::demux::Demux;
use super::filter::Filter;
use super::inline::{InlinePolling, Next, Read};
use super::network_errors::{NetworkErrors, is_from_network};
use super::{ReceiveConfig, flags};
use crate::error::During;
use crate::mailbox::Signal;
use crate::page::{PAGE_BYTES, Page, Used};
use crate::reactor::{Interest, Load};
use crate::sys::udp::{self, RecvBuffers};
use crate::{Error, Result};

/// What the kernel charges a socket's buffer for each datagram beyond its payload, roughly.
const KERNEL_OVERHEAD: usize = 1024;
/// Less than any datagram takes of that buffer, times the datagrams in one read.
const LEAST_PER_READ: usize = 256 * udp::READ_BATCH;
/// The most reads that inline polling makes for one page.
const PAGE_BUDGET: usize = 4;
/// Reads in a row that must fail with no word from the network before the call counts as refused.
const READ_ATTEMPTS: usize = 32;

thread_local! {
    static BUFFERS: RefCell<Option<RecvBuffers>> = const { RefCell::new(None) };
}

#[derive(Clone, Copy, Default, Debug)]
pub struct ReceiveStats {
    pub backlog: BacklogStats,
    /// `None` where the system keeps no count.
    pub kernel_drops: Option<u64>,
    /// The part of `kernel_drops` that is the packet rings'.
    pub ring_drops: u64,
    pub filtered: u64,
    pub network_errors: u64,
}

/// Any thread may read: `reader` is held from the system call to the backlog, which keeps the order.
pub struct Receiver {
    pub socket: Arc<Socket>,
    pub signal: Signal,
    pub inline: InlinePolling,
    reader: Mutex<Reader>,
    /// Never held across a system call that reads, so taking does not wait for one.
    pub backlog: Mutex<Backlog>,
    /// While the kernel is made to drop arrivals, the backlog's margin at which that ends, or else 0.
    /// It changes under the backlog's lock.
    dropping_above: AtomicUsize,
    errors: Mutex<NetworkErrors>,
}

struct Reader {
    demux: Demux,
    kernel_drops: u64,
    /// The socket's own count, which wraps, when it was last read.
    last_socket_drops: u32,
    kernel_buffer: usize,
    /// A buffer that has been shrunk still holds what it held.
    largest_buffer: usize,
    /// The sum of both drop counters when `flags::LOSS` was last raised.
    reported_drops: u64,
}

/// What a read does with datagrams that pass the backlog's limit.
#[derive(Clone, Copy, PartialEq)]
pub enum Overflow {
    Drop,
    Keep,
}

impl Receiver {
    pub fn new(socket: Arc<Socket>, port: u16, config: &ReceiveConfig, signal: Signal) -> Self {
        // It stands if the system will not tell the size.
        let requested = (config.buffer_size as usize).max(1);
        let reader = Mutex::new(Reader {
            demux: Demux::new(Filter::new(config.unicast), config.offload, port),
            kernel_drops: 0,
            last_socket_drops: 0,
            kernel_buffer: requested,
            largest_buffer: 0,
            reported_drops: 0,
        });
        let backlog = Mutex::new(Backlog::new(config.max_backlog_bytes));
        let receiver = Self {
            socket,
            signal,
            reader,
            backlog,
            dropping_above: AtomicUsize::new(0),
            errors: Mutex::default(),
            inline: InlinePolling::default(),
        };
        receiver.buffer_resized();
        receiver
    }

    pub fn buffer_resized(&self) {
        let mut reader = self.reader.lock();
        if let Ok(size) = self.socket.recv_buffer_size() {
            reader.kernel_buffer = size.max(1);
        }
        reader.largest_buffer = reader.largest_buffer.max(reader.kernel_buffer);
    }

    /// Nothing is read while `change` runs.
    pub fn with_filter<T>(&self, change: impl FnOnce(&mut Filter) -> T) -> T {
        change(&mut self.reader.lock().demux.filter)
    }

    /// The I/O thread's read. It goes on until the socket is empty, or `budget` times. Each chunk
    /// that a read fills counts once more.
    pub fn read(&self, budget: usize) -> Result<Load> {
        self.read_into(None, budget, Overflow::Drop)
    }

    /// An error means that the socket cannot be read at all, and also fails the signal.
    fn read_into(&self, page: Option<Page>, budget: usize, overflow: Overflow) -> Result<Load> {
        let result = BUFFERS.with_borrow_mut(|place| {
            let buffers = match place {
                Some(buffers) => buffers,
                None => place.insert(RecvBuffers::new().during("mmap")?),
            };
            self.read_with(buffers, page, budget, overflow)
        });
        result.inspect_err(|error| self.signal.fail(error.clone()))
    }

    fn read_with(
        &self,
        buffers: &mut RecvBuffers,
        mut page: Option<Page>,
        mut budget: usize,
        overflow: Overflow,
    ) -> Result<Load> {
        let mut reader = self.reader.lock();
        let margin = reader.kernel_buffer;
        let (mut datagrams, mut bytes, mut unfinished, mut readable) = (0, 0, true, false);
        let may_go_on = || overflow == Overflow::Drop || self.bound_backlog(margin);
        while budget > 0 && may_go_on() {
            // Nothing may overtake the backlog, which cannot grow while `reader` is held.
            let open = page.as_mut().filter(|_| self.backlog.lock().is_empty());
            let (most, direct_buffer) = reader.demux.plan(open);
            unfinished = self.receive(buffers, most, direct_buffer).during("recvmsg")?;
            let mut backlog = self.backlog.lock();
            let was_empty = backlog.is_empty();
            let mut dispatch =
                |backlog: &mut Backlog| reader.demux.dispatch(buffers, backlog, page.as_mut());
            let (count, size) = match overflow {
                Overflow::Drop => dispatch(&mut backlog),
                Overflow::Keep => backlog.without_limit(margin, dispatch),
            };
            budget = budget.saturating_sub(1 + size / PAGE_BYTES);
            datagrams += count as u32;
            bytes += size + count * KERNEL_OVERHEAD;
            readable |= was_empty && !backlog.is_empty();
            if !unfinished || page.as_ref().is_some_and(|page| page.used().is_half_full()) {
                break;
            }
        }
        let fill = bytes as f32 / reader.kernel_buffer as f32;
        // JavaScript may run the moment it is woken, and should not find a lock held.
        drop(reader);
        if readable {
            self.signal.raise(flags::READABLE);
        }
        Ok(Load { datagrams, fill, unfinished, woke_consumer: readable })
    }

    /// Fills `buffers`, and says whether more may be waiting. The network's errors are only counted.
    fn receive(
        &self,
        buffers: &mut RecvBuffers,
        most: usize,
        mut direct_buffer: Option<&mut [u8]>,
    ) -> io::Result<bool> {
        let (mut unexplained, mut attempts) = (None, 0);
        let more = loop {
            attempts += 1;
            match buffers.receive(&self.socket, most, direct_buffer.as_deref_mut()) {
                Ok(more) => break more,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break false,
                Err(_) if self.fetch_errors() => return Ok(true),
                Err(error) if is_from_network(&error) => {
                    unexplained = Some(error);
                    break true;
                }
                // An error from the network fails one read, and a refusal fails them all.
                Err(error) if attempts == READ_ATTEMPTS => return Err(error),
                Err(error) => unexplained = Some(error),
            }
        };
        if unexplained.is_some() {
            self.collect_errors(unexplained);
        }
        Ok(more)
    }

    /// Says whether a read may keep all that it gets. Past `margin` bytes over the backlog's limit,
    /// it may only if the kernel takes nothing new.
    fn bound_backlog(&self, margin: usize) -> bool {
        let backlog = self.backlog.lock();
        if !backlog.exceeds_limit_by(margin) || self.dropping_above.load(Ordering::Relaxed) != 0 {
            return true;
        }
        let dropping = udp::set_dropping(&self.socket, true);
        dropping.map(|()| self.dropping_above.store(margin, Ordering::Relaxed)).is_ok()
    }

    /// Lets the kernel take datagrams again, if it was stopped and `backlog` has shrunk enough.
    fn reopen(&self, backlog: &Backlog) {
        let margin = self.dropping_above.load(Ordering::Relaxed);
        if margin != 0 && !backlog.exceeds_limit_by(margin) {
            self.dropping_above.store(0, Ordering::Relaxed);
            if let Err(error) = udp::set_dropping(&self.socket, false).during("setsockopt") {
                self.signal.fail(error);
            }
        }
    }

    /// Fills a page with the oldest datagrams: from the backlog, or else from a socket that is polled inline.
    pub fn read_batch(&self, data: &mut [u8], records: &mut [u8]) -> (usize, Next) {
        let mut backlog = self.backlog.lock();
        let (chunk, more) = (backlog.pop(), !backlog.is_empty());
        self.reopen(&backlog);
        drop(backlog);
        let start = Instant::now();
        let next = if more { Next::Now } else { self.inline.next(start) };
        if let Some(chunk) = chunk {
            let count = chunk.count();
            chunk.empty_into(data, records);
            return (count, next);
        }
        if next != Next::Now {
            return (0, next);
        }
        let mut used = Used::default();
        let page = Page::new(data, records, &mut used);
        let Ok(load) = self.read_into(Some(page), PAGE_BUDGET, Overflow::Keep) else {
            return (used.count, Next::Signalled);
        };
        (used.count, self.inline.renew(Read { start, end: Instant::now(), load }))
    }

    /// As `read_batch`, for a consumer that reads the socket itself and waits up to `timeout` for it.
    pub fn read_batch_blocking(
        &self,
        data: &mut [u8],
        records: &mut [u8],
        timeout: Duration,
    ) -> Result<(usize, Next)> {
        if !self.backlog.lock().is_empty() {
            return Ok(self.read_batch(data, records));
        }
        self.wait(Interest::READ, timeout)?;
        let mut used = Used::default();
        self.read_into(Some(Page::new(data, records, &mut used)), 1, Overflow::Keep)?;
        Ok((used.count, Next::Signalled))
    }

    pub fn wait(&self, interest: Interest, timeout: Duration) -> Result<()> {
        if udp::wait(&self.socket, interest, timeout).during("poll")? {
            self.collect_errors(None);
        }
        Ok(())
    }

    /// Whether nothing waits, in the socket or in the backlog. Reads nothing.
    pub fn is_idle(&self) -> bool {
        self.backlog.lock().is_empty() && udp::is_idle(&self.socket)
    }

    pub fn kernel_buffer(&self) -> usize {
        self.reader.lock().kernel_buffer
    }

    /// Moves all that waits in the kernel to the backlog. The signal tells of a failure.
    pub fn read_all(&self, overflow: Overflow) {
        // Enough reads for all that the buffer holds now, however quickly more arrives.
        let budget = self.reader.lock().largest_buffer / LEAST_PER_READ + 2;
        let _ = self.read_into(None, budget, overflow);
    }

    /// Reads once if the backlog is empty. The signal tells of a failure.
    pub fn read_some(&self) {
        if self.backlog.lock().is_empty() {
            let _ = self.read_into(None, 1, Overflow::Keep);
        }
    }

    /// Takes all that the socket still holds, and then makes its descriptor refer to `fresh`.
    pub fn replace_socket(&self, fresh: &Socket) -> Result<()> {
        self.read_all(Overflow::Keep);
        self.collect_errors(None);
        self.count();
        let mut reader = self.reader.lock();
        if self.dropping_above.load(Ordering::Relaxed) != 0 {
            udp::set_dropping(fresh, true).during("setsockopt")?;
        }
        udp::replace(&self.socket, fresh).during("dup3")?;
        reader.last_socket_drops = 0;
        Ok(())
    }

    /// Reads the counters, and raises `flags::LOSS` if there are new drops among them.
    pub fn count(&self) -> ReceiveStats {
        let mut reader = self.reader.lock();
        let kernel_drops = udp::kernel_drops(&self.socket).map(|wrapping| {
            let last = std::mem::replace(&mut reader.last_socket_drops, wrapping);
            reader.kernel_drops += u64::from(wrapping.wrapping_sub(last));
            reader.kernel_drops
        });
        let backlog = self.backlog.lock().stats();
        let drops = reader.kernel_drops + backlog.drops;
        if std::mem::replace(&mut reader.reported_drops, drops) != drops {
            self.signal.raise(flags::LOSS);
        }
        ReceiveStats {
            backlog,
            kernel_drops,
            ring_drops: 0,
            filtered: reader.demux.filtered,
            network_errors: self.errors.lock().count,
        }
    }

    /// Counts the errors that wait on the socket, or else `seen`, which a call has just returned.
    pub fn collect_errors(&self, seen: Option<io::Error>) {
        if self.errors.lock().collect(&self.socket, seen) {
            self.signal.raise(flags::ERROR);
        }
    }

    /// Counts the errors that wait on the socket, and says whether there were any.
    pub fn fetch_errors(&self) -> bool {
        let found = self.errors.lock().collect(&self.socket, None);
        self.signal.raise(if found { flags::ERROR } else { 0 });
        found
    }

    pub fn take_error(&self) -> Option<Error> {
        self.errors.lock().latest.take().map(|cause| Error { syscall: "recvmsg", cause })
    }
}
