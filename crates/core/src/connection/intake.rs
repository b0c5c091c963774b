//! Reads a socket into its backlog, and accounts for every datagram.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socket2::Socket;

use super::backlog::{Backlog, BacklogStats};
use super::chunk::{CHUNK_BYTES, Page, Used};
use super::filter::Filter;
use super::lease::{Lease, Next, Read};
use super::sorter::Sorter;
use super::{Config, flags};
use crate::error::During;
use crate::mailbox::Signal;
use crate::reactor::{Interest, Load};
use crate::sys::udp::{self, Inbox};
use crate::{Error, Result};

/// What the kernel charges a socket's buffer for each datagram beyond its payload, roughly.
const KERNEL_OVERHEAD: usize = 1024;
/// Less than any datagram takes of that buffer, times the datagrams in one read.
const LEAST_PER_READ: usize = 256 * udp::READ_BATCH;
/// The most reads that a borrower makes for one page.
const PAGE_BUDGET: usize = 4;
/// The most errors fetched in one go.
const ERROR_BUDGET: usize = 256;

thread_local! {
    static INBOX: RefCell<Option<Inbox>> = const { RefCell::new(None) };
}

#[derive(Clone, Copy, Default, Debug)]
pub struct ReceiveStats {
    pub backlog: BacklogStats,
    /// `None` where the system keeps no count.
    pub kernel_drops: Option<u64>,
    pub filtered: u64,
    pub network_errors: u64,
}

/// Any thread may read: `reader` is held from the system call to the backlog, which keeps the order.
pub struct Intake {
    pub socket: Arc<Socket>,
    pub signal: Signal,
    pub lease: Lease,
    reader: Mutex<Reader>,
    /// Never held across a system call that reads, so taking does not wait for one.
    backlog: Mutex<Backlog>,
    errors: Mutex<Errors>,
}

struct Reader {
    sorter: Sorter,
    kernel_drops: u64,
    kernel_buffer: usize,
    /// The sum of both drop counters when `flags::LOSS` was last raised.
    reported_drops: u64,
}

#[derive(Default)]
struct Errors {
    count: u64,
    latest: Option<io::Error>,
}

impl Intake {
    pub fn new(socket: Arc<Socket>, config: &Config, signal: Signal) -> Self {
        let reader = Mutex::new(Reader {
            sorter: Sorter::new(Filter::new(config.unicast), config.receive_offload),
            kernel_drops: 0,
            kernel_buffer: 1,
            reported_drops: 0,
        });
        let backlog = Mutex::new(Backlog::new(config.max_backlog_bytes));
        let intake = Self {
            socket,
            signal,
            reader,
            backlog,
            errors: Mutex::default(),
            lease: Lease::default(),
        };
        intake.buffer_resized();
        intake
    }

    pub fn buffer_resized(&self) {
        if let Ok(size) = self.socket.recv_buffer_size() {
            self.reader.lock().kernel_buffer = size.max(1);
        }
    }

    /// Nothing is read while `change` runs.
    pub fn with_filter<T>(&self, change: impl FnOnce(&mut Filter) -> T) -> T {
        change(&mut self.reader.lock().sorter.filter)
    }

    /// Reads until the socket is empty, or `budget` times. Each chunk that a read fills counts once more.
    pub fn read(&self, budget: usize) -> Load {
        self.read_into(None, budget)
    }

    fn read_into(&self, page: Option<Page>, budget: usize) -> Load {
        INBOX.with_borrow_mut(|inbox| {
            let fresh = || Inbox::new().expect("no memory to receive into");
            self.read_with(inbox.get_or_insert_with(fresh), page, budget)
        })
    }

    fn read_with(&self, inbox: &mut Inbox, mut page: Option<Page>, mut budget: usize) -> Load {
        let mut reader = self.reader.lock();
        let (mut datagrams, mut bytes, mut unfinished, mut readable) = (0, 0, true, false);
        while budget > 0 {
            // Nothing may overtake the backlog, which cannot grow while `reader` is held.
            let open = page.as_mut().filter(|_| self.backlog.lock().is_empty());
            let (most, landing) = reader.sorter.plan(open);
            match inbox.receive(&self.socket, most, landing) {
                Ok(more) => unfinished = more,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => unfinished = false,
                Err(error) => self.collect_errors(Some(error)),
            }
            let mut backlog = self.backlog.lock();
            let was_empty = backlog.is_empty();
            let (count, size) = reader.sorter.sort(inbox, &mut backlog, page.as_mut());
            budget = budget.saturating_sub(1 + size / CHUNK_BYTES);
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
        Load { datagrams, fill, unfinished, woke_reader: readable }
    }

    /// Fills a page with the oldest datagrams: from the backlog, or else from a socket that is leased.
    pub fn take(&self, data: &mut [u8], records: &mut [u8]) -> (usize, Next) {
        let mut backlog = self.backlog.lock();
        let (chunk, more) = (backlog.pop(), !backlog.is_empty());
        drop(backlog);
        let start = Instant::now();
        let next = if more { Next::Now } else { self.lease.next(start) };
        if let Some(chunk) = chunk {
            let count = chunk.count();
            chunk.empty_into(data, records);
            return (count, next);
        }
        if next != Next::Now {
            return (0, next);
        }
        let mut used = Used::default();
        let load = self.read_into(Some(Page::new(data, records, &mut used)), PAGE_BUDGET);
        (used.count, self.lease.renew(Read { start, end: Instant::now(), load }))
    }

    /// As `take`, for a taker that reads the socket itself and waits up to `timeout` for it.
    pub fn take_blocking(
        &self,
        data: &mut [u8],
        records: &mut [u8],
        timeout: Duration,
    ) -> Result<(usize, Next)> {
        if !self.backlog.lock().is_empty() {
            return Ok(self.take(data, records));
        }
        self.wait(Interest::READ, timeout)?;
        let mut used = Used::default();
        self.read_into(Some(Page::new(data, records, &mut used)), 1);
        Ok((used.count, Next::Signalled))
    }

    pub fn wait(&self, interest: Interest, timeout: Duration) -> Result<()> {
        if udp::wait(&self.socket, interest, timeout).during("poll")? {
            self.collect_errors(None);
        }
        Ok(())
    }

    pub fn kernel_buffer(&self) -> usize {
        self.reader.lock().kernel_buffer
    }

    pub fn read_all(&self) {
        // Enough reads for all that the buffer holds now, however quickly more arrives.
        let budget = self.kernel_buffer() / LEAST_PER_READ + 2;
        self.read(budget);
    }

    /// Reads the counters, and raises `flags::LOSS` if there are new drops among them.
    pub fn count(&self) -> ReceiveStats {
        let mut reader = self.reader.lock();
        let kernel_drops = udp::kernel_drops(&self.socket).map(|wrapping| {
            reader.kernel_drops += u64::from(wrapping.wrapping_sub(reader.kernel_drops as u32));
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
            filtered: reader.sorter.filtered,
            network_errors: self.errors.lock().count,
        }
    }

    /// Fetches the errors that wait on the socket. `seen` is one that a call has just returned: the
    /// system may or may not list it again.
    pub fn collect_errors(&self, seen: Option<io::Error>) {
        let mut errors = self.errors.lock();
        let mut fetched: Vec<_> =
            std::iter::from_fn(|| udp::take_error(&self.socket)).take(ERROR_BUDGET).collect();
        if fetched.is_empty() {
            fetched.extend(seen);
        }
        errors.count += fetched.len() as u64;
        if let Some(latest) = fetched.pop() {
            errors.latest = Some(latest);
            self.signal.raise(flags::ERROR);
        }
    }

    pub fn take_error(&self) -> Option<Error> {
        self.errors.lock().latest.take().map(|cause| Error { syscall: "recvmsg", cause })
    }
}
