//! Follows the links through the system's events.
//!
//! The I/O thread only queues events. Listings, which may wait for a lock in the kernel, are made
//! by whoever takes the changes.

use std::io::{ErrorKind, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::table::{Change, Table};
use super::{Event, list};
use crate::Result;
use crate::mailbox::Signal;
use crate::reactor::{Context, Handle, Interest, Load, Reactor, Readiness, Task, Watch};
use crate::sys::interfaces::{DATAGRAM, Feed, subscribe};
use crate::tripwire::Site;

/// Events that may wait to be taken. Past that, a listing stands in for the rest.
const CAPACITY: usize = 4096;
/// Reads in one turn of the I/O thread.
const BUDGET: usize = 32;
/// How soon a listing that failed, as for want of a descriptor, is tried again.
const RETRY: Duration = Duration::from_secs(1);

pub struct Watcher {
    pump: Handle<Pump>,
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
        let subscription = subscribe(move |event| inner.push(event))?;
        let table = Table::new(list()?);
        let pump = reactor.spawn(signal, Duration::MAX, |context| {
            let mut feeds = Vec::new();
            for (key, Feed { socket, decode }) in (0..).zip(subscription.feeds) {
                let mut watch = context.watch(Arc::new(socket), key);
                watch.set(Interest::READ)?;
                feeds.push((watch, decode));
            }
            Ok(Pump { context, feeds, queue: Arc::clone(&queue), buffer: vec![0; DATAGRAM] })
        })?;
        Ok(Self { pump, queue, table, _registration: subscription.registration })
    }

    /// The changes up to now that have not been taken yet, in order.
    pub fn take(&mut self) -> Vec<Change> {
        Site::Call.pass();
        // Events from before a gap would undo a listing if they were read after it.
        let emptied = self.pump.with(|pump| pump.read(CAPACITY)).unwrap_or(true);
        let Waiting { events, stale } = std::mem::take(&mut *self.queue.waiting.lock());
        events.into_iter().for_each(|event| self.table.apply(event));
        self.table.stale |= stale;
        if self.table.stale {
            match list() {
                Ok(links) => self.table.replace(links),
                Err(_) => {
                    _ = self.pump.with(|pump| pump.context.set_timer(Some(Instant::now() + RETRY)))
                }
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

struct Pump {
    context: Context,
    feeds: Vec<(Watch, Decode)>,
    queue: Arc<Queue>,
    buffer: Vec<u8>,
}

impl Pump {
    /// Reads each feed up to `budget` times. True if that left them all empty.
    fn read(&mut self, budget: usize) -> bool {
        let mut emptied = true;
        for (watch, decode) in &self.feeds {
            emptied &= (0..budget).any(|_| {
                match watch.socket().read(&mut self.buffer) {
                    Ok(length @ ..DATAGRAM) => {
                        decode(&self.buffer[..length])
                            .into_iter()
                            .for_each(|event| self.queue.push(event));
                    }
                    Err(error) if error.kind() == ErrorKind::WouldBlock => return true,
                    // A message that was cut short, or the kernel's word that it has dropped some.
                    _ => self.queue.push(Event::Stale),
                }
                false
            });
        }
        emptied
    }
}

impl Task for Pump {
    fn ready(&mut self, _key: u32, _readiness: Readiness) -> Load {
        Site::Watcher.pass();
        self.read(BUDGET);
        Load::default()
    }

    fn timer(&mut self) {
        self.queue.push(Event::Stale);
    }
}
