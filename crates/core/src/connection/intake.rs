//! Reads a socket into its backlog, and accounts for every datagram.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::Mutex;
use socket2::Socket;

use super::backlog::{Backlog, BacklogStats};
use super::filter::Filter;
use super::{Config, flags};
use crate::Error;
use crate::mailbox::Signal;
use crate::reactor::Load;
use crate::sys::udp::{self, Inbox};

/// What the kernel charges a socket's buffer for each datagram beyond its payload, roughly.
const KERNEL_OVERHEAD: usize = 1024;
/// Less than any datagram takes of that buffer, times the datagrams in one read.
const LEAST_PER_READ: usize = 256 * 64;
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
    reader: Mutex<Reader>,
    /// Never held across a system call that reads, so taking does not wait for one.
    backlog: Mutex<Backlog>,
    errors: Mutex<Errors>,
}

struct Reader {
    filter: Filter,
    filtered: u64,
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
        let filter = Filter::new(config.unicast);
        let reader = Mutex::new(Reader {
            filter,
            filtered: 0,
            kernel_drops: 0,
            kernel_buffer: 1,
            reported_drops: 0,
        });
        let backlog = Mutex::new(Backlog::new(config.max_backlog_bytes));
        let intake = Self { socket, signal, reader, backlog, errors: Mutex::default() };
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
        change(&mut self.reader.lock().filter)
    }

    /// Reads until the socket is empty, or `budget` times.
    pub fn read(&self, budget: usize) -> Load {
        INBOX.with_borrow_mut(|inbox| match inbox {
            Some(inbox) => self.read_with(inbox, budget),
            None => {
                let fresh = Inbox::new().expect("no memory to receive into");
                self.read_with(inbox.insert(fresh), budget)
            }
        })
    }

    fn read_with(&self, inbox: &mut Inbox, budget: usize) -> Load {
        let mut reader = self.reader.lock();
        let (mut datagrams, mut bytes, mut unfinished, mut readable) = (0, 0, true, false);
        let mut verdict = None;
        for _ in 0..budget {
            match inbox.receive(&self.socket) {
                Ok(more) => unfinished = more,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => unfinished = false,
                Err(error) => self.collect_errors(Some(error)),
            }
            let mut backlog = self.backlog.lock();
            let was_empty = backlog.is_empty();
            for (mut arrival, message) in inbox.iter() {
                if arrival.timestamp == 0 {
                    arrival.timestamp =
                        SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos() as u64);
                }
                // A feed is mostly one flow, so the last verdict usually stands.
                let flow = (arrival.source, arrival.destination, arrival.interface);
                let admitted = match verdict {
                    Some((last, admitted)) if last == flow => admitted,
                    _ => verdict.insert((flow, reader.filter.admits(&arrival))).1,
                };
                let mut each = |payload: &[u8]| {
                    datagrams += 1;
                    if admitted { backlog.push(&arrival, payload) } else { reader.filtered += 1 }
                };
                if arrival.segment == 0 || message.is_empty() {
                    each(message);
                } else {
                    message.chunks(arrival.segment).for_each(each);
                }
                bytes += message.len() + KERNEL_OVERHEAD;
            }
            readable |= was_empty && !backlog.is_empty();
            if !unfinished {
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

    pub fn take(&self, data: &mut [u8], records: &mut [u8]) -> (usize, bool) {
        let mut backlog = self.backlog.lock();
        let (chunk, more) = (backlog.pop(), !backlog.is_empty());
        drop(backlog);
        let Some(chunk) = chunk else { return (0, false) };
        let count = chunk.count();
        chunk.empty_into(data, records);
        (count, more)
    }

    pub fn read_all(&self) {
        // Enough reads for all that the buffer holds now, however quickly more arrives.
        let budget = self.reader.lock().kernel_buffer / LEAST_PER_READ + 2;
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
            filtered: reader.filtered,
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
