//! Follows the interfaces through the system's events, or by polling where it refuses those.
//!
//! The I/O thread only queues events. Listings, which may wait for a lock in the kernel, are made
//! by whoever takes the changes.

use std::io::{ErrorKind, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::table::{Change, Table};
use super::{Event, list};
use crate::error::During;
use crate::failpoint::Site;
use crate::mailbox::Signal;
use crate::reactor::{Context, Handle, Interest, Load, Reactor, Readiness, Task, Watch};
use crate::sys::interfaces::{DATAGRAM, EventSocket, Subscription, is_refusal, subscribe};
use crate::{Error, Result};

/// Events that may wait to be taken. Past that, a listing stands in for the rest.
const CAPACITY: usize = 4096;
/// Reads in one turn of the I/O thread.
const BUDGET: usize = 32;
/// The time between listings while polling, or after one has failed, as for want of a descriptor.
const INTERVAL: Duration = Duration::from_secs(1);

pub struct Watcher {
    reader: Handle<Reader>,
    queue: Arc<Queue>,
    table: Table,
    _registration: Option<Box<dyn Send>>,
}

impl Watcher {
    /// Every change after this returns is reported, by raising `signal`.
    pub fn start(reactor: &Reactor, signal: Signal) -> Result<Self> {
        let queue = Arc::new(Queue { waiting: Mutex::default(), signal: signal.clone() });
        let inner = Arc::clone(&queue);
        // Before the listing, so that nothing falls between the two.
        let (subscription, refusal) = match subscribe(move |event| inner.push(event)) {
            Err(error) if is_refusal(&error) => (Subscription::default(), Some(error)),
            other => (other?, None),
        };
        let polls = refusal.is_some();
        let table = Table::new(list()?);
        let reader = reactor.spawn(signal, Duration::MAX, |context| {
            let mut sockets = Vec::new();
            for (key, EventSocket { socket, decode }) in (0..).zip(subscription.sockets) {
                let mut watch = context.watch(Arc::new(socket), key);
                watch.set(Interest::READ)?;
                sockets.push((watch, decode));
            }
            Ok(Reader {
                context,
                sockets,
                queue: Arc::clone(&queue),
                buffer: vec![0; DATAGRAM],
                refusal,
            })
        })?;
        if polls {
            reader.with(|reader| reader.list_later());
        }
        Ok(Self { reader, queue, table, _registration: subscription.registration })
    }

    /// Why the watcher polls, if it does.
    pub fn refusal(&self) -> Option<String> {
        self.reader.with(|reader| reader.refusal.as_ref().map(Error::to_string)).flatten()
    }

    /// Makes the next `take` complete, even between two polls.
    pub fn refresh(&mut self) {
        self.table.stale |= self.refusal().is_some();
    }

    /// The changes that are known and have not been taken yet, in order.
    pub fn take(&mut self) -> Vec<Change> {
        Site::Call.pass();
        // Events from before a gap would undo a listing if they were read after it.
        let emptied = self.reader.with(|reader| reader.read(CAPACITY)).unwrap_or(true);
        let Waiting { events, stale } = std::mem::take(&mut *self.queue.waiting.lock());
        events.into_iter().for_each(|event| self.table.apply(event));
        self.table.stale |= stale;
        if self.table.stale {
            match list() {
                Ok(interfaces) => self.table.replace(interfaces),
                Err(_) => _ = self.reader.with(|reader| reader.list_later()),
            }
            if !emptied {
                self.queue.push(Event::Stale);
            }
        }
        self.table.take_changes()
    }
}

struct Queue {
    waiting: Mutex<Waiting>,
    signal: Signal,
}

#[derive(Default)]
struct Waiting {
    events: Vec<Event>,
    stale: bool,
}

impl Queue {
    fn push(&self, event: Event) {
        let mut waiting = self.waiting.lock();
        if event == Event::Stale || waiting.events.len() == CAPACITY {
            waiting.stale = true;
        } else {
            waiting.events.push(event);
        }
        drop(waiting);
        self.signal.raise(1);
    }
}

type Decode = fn(&[u8]) -> Vec<Event>;

struct Reader {
    context: Context,
    sockets: Vec<(Watch, Decode)>,
    queue: Arc<Queue>,
    buffer: Vec<u8>,
    /// Why there are no events to read.
    refusal: Option<Error>,
}

impl Reader {
    fn list_later(&self) {
        self.context.set_timer(Some(Instant::now() + INTERVAL));
    }

    /// Reads each socket up to `budget` times. True if that left them all empty.
    fn read(&mut self, budget: usize) -> bool {
        let mut emptied = true;
        for (watch, decode) in &self.sockets {
            emptied &= (0..budget).any(|_| {
                match watch.socket().read(&mut self.buffer).during("recv") {
                    Ok(length @ ..DATAGRAM) => {
                        decode(&self.buffer[..length])
                            .into_iter()
                            .for_each(|event| self.queue.push(event));
                    }
                    Err(error) if error.cause.kind() == ErrorKind::WouldBlock => return true,
                    Err(error) if is_refusal(&error) => {
                        self.refusal = Some(error);
                        return true;
                    }
                    // A message that was cut short, or the kernel's notice that it has dropped
                    // some.
                    _ => self.queue.push(Event::Stale),
                }
                false
            });
        }
        // A socket that may not be read would stay ready for ever.
        if self.refusal.is_some() && !self.sockets.is_empty() {
            self.sockets.clear();
            self.list_later();
        }
        emptied
    }
}

impl Task for Reader {
    fn ready(&mut self, _key: u32, _readiness: Readiness) -> Load {
        Site::Watcher.pass();
        self.read(BUDGET);
        Load::default()
    }

    fn timer(&mut self) {
        if self.refusal.is_some() {
            self.list_later();
        }
        self.queue.push(Event::Stale);
    }
}
