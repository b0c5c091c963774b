//! Finds the requests that this host took and then dropped, or still holds in a queue.
//!
//! The system's counters are read before and after each batch of requests. If one has moved, every
//! request of the batch that it may stand for is taken as dropped. From then on each batch is one
//! request, so that the counters tell exactly which were.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Method;
use crate::sys::probe::Path;
use crate::sys::probe::drops::{self, Counters, Queue};

/// How long a batch lasts while nothing is dropped, which makes the readings cost a sweep little.
const BATCH: Duration = Duration::from_millis(10);
/// How long after a drop requests are checked one by one.
const CAUTION: Duration = Duration::from_secs(5);
/// How long a reading is taken for the present.
const FRESH: Duration = Duration::from_millis(1);

pub(super) struct Reading {
    counters: Counters,
    pub taken: Instant,
}

impl Reading {
    fn queues(&self) -> impl Iterator<Item = &Queue> {
        self.counters.queues.iter().flatten()
    }

    fn queue(&self, interface: u32) -> Option<&Queue> {
        self.queues().find(|queue| queue.interface == interface)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    Request,
    /// It may have been the solicitation for the target. Then a new request brings no new one
    /// until the kernel has given up on that neighbour.
    Solicitation,
    /// There was room for it, so either the firewall dropped it or the counter moved for another.
    Firewall,
}

/// A batch that has ended.
pub(super) struct Batch {
    pub probes: Vec<u32>,
    /// The reading at its end, if packets were waiting in any queue.
    pub backlog: Option<Arc<Reading>>,
    /// The interfaces whose queues dropped something.
    overflowed: Vec<u32>,
    table_was_full: [bool; 2],
    /// What a datagram of IPv6 met, if one was discarded and no other counter says why.
    ipv6_discard: Option<Loss>,
}

impl Batch {
    /// What a request of the batch may have met.
    pub fn loss(&self, path: &Path, method: Method) -> Option<Loss> {
        let ipv6 = path.target.is_ipv6();
        // ICMP in IPv4 is told of a full table, and its solicitations need no entry of their own.
        let no_entry = self.table_was_full[usize::from(ipv6)] && (ipv6 || method == Method::Tcp);
        if !no_entry && self.overflowed.is_empty() {
            return self.ipv6_discard.filter(|_| ipv6 && method == Method::Icmp);
        }
        let route = drops::route(path);
        let loss = match route {
            Some(route) if !route.on_link => Loss::Request,
            _ => Loss::Solicitation,
        };
        (no_entry || route.is_none_or(|route| self.overflowed.contains(&route.interface)))
            .then_some(loss)
    }
}

#[derive(Default)]
pub(super) struct Audit {
    /// Whether IPv4 and IPv6 have been probed.
    families: [bool; 2],
    latest: Option<Arc<Reading>>,
    /// The reading that began the open batch, and the probes that have sent since.
    open: Option<(Arc<Reading>, Vec<u32>)>,
    last_drop: Option<Instant>,
}

impl Audit {
    /// False if the open batch has to end before a request takes `path`.
    pub fn covers(&self, path: &Path) -> bool {
        self.families[usize::from(path.target.is_ipv6())]
    }

    /// Comes before each attempt to send.
    pub fn begin(&mut self, path: &Path) {
        if !std::mem::replace(&mut self.families[usize::from(path.target.is_ipv6())], true) {
            self.latest = None;
        }
        if self.open.is_none() {
            self.open = Some((self.present(), Vec::new()));
        }
    }

    pub fn add(&mut self, probe: u32) {
        if let Some((_, probes)) = &mut self.open {
            probes.push(probe);
        }
    }

    /// How many requests the open batch has.
    pub fn size(&self) -> usize {
        self.open.as_ref().map_or(0, |(_, probes)| probes.len())
    }

    /// When the open batch has to end.
    pub fn due(&self) -> Option<Instant> {
        let began = self.open.as_ref()?.0.taken;
        Some(if self.has_dropped_around(began) { began } else { began + BATCH })
    }

    pub fn end(&mut self) -> Option<Batch> {
        let (before, probes) = self.open.take()?;
        self.latest = None;
        if probes.is_empty() {
            return None;
        }
        let after = self.present();
        let (old, new) = (&before.counters, &after.counters);
        let moved = |old: Option<u64>, new| old.zip(new).is_some_and(|(old, new)| old != new);
        let overflowed = after.queues().filter(|queue| {
            queue.drops > 0
                && before.queue(queue.interface).is_some_and(|old| old.drops != queue.drops)
        });
        let has_backlog = after.queues().any(|queue| queue.waiting_bytes > 0);
        // The kernel's own packets count too, so it takes exactly one discard for one request.
        let is_firewall = new.queues.is_some()
            && probes.len() == 1
            && old.ipv6_discards.map(|old| old.wrapping_add(1)) == new.ipv6_discards;
        let discard = if is_firewall { Loss::Firewall } else { Loss::Request };
        Some(Batch {
            probes,
            backlog: has_backlog.then(|| Arc::clone(&after)),
            overflowed: overflowed.map(|queue| queue.interface).collect(),
            table_was_full: [0, 1].map(|at| moved(old.table_fulls[at], new.table_fulls[at])),
            ipv6_discard: moved(old.ipv6_discards, new.ipv6_discards).then_some(discard),
        })
    }

    pub fn note_drop(&mut self) {
        self.last_drop = Some(Instant::now());
    }

    /// Whether a request was dropped since `time`, or shortly before it.
    pub fn has_dropped_around(&self, time: Instant) -> bool {
        self.last_drop.is_some_and(|last| time < last + CAUTION)
    }

    /// Whether the queue on `path` has yet to send what it held at an earlier reading.
    pub fn is_still_queued(&mut self, earlier: &Reading, path: &Path) -> bool {
        let present = self.present();
        let is_behind = |queue: &&Queue| {
            queue.waiting_bytes > 0
                && earlier.queue(queue.interface).is_some_and(|old| {
                    queue.sent_bytes.wrapping_sub(old.sent_bytes) < old.waiting_bytes.into()
                })
        };
        let behind: Vec<_> = present.queues().filter(is_behind).map(|it| it.interface).collect();
        !behind.is_empty() && drops::route(path).is_some_and(|it| behind.contains(&it.interface))
    }

    /// Whether the system keeps the state of its queues from this process.
    pub fn is_blind(&self) -> bool {
        self.open.as_ref().is_some_and(|(reading, _)| reading.counters.queues.is_none())
    }

    fn present(&mut self) -> Arc<Reading> {
        self.latest.take_if(|reading| reading.taken.elapsed() > FRESH);
        let read = || Reading { counters: drops::counters(self.families), taken: Instant::now() };
        Arc::clone(self.latest.get_or_insert_with(|| Arc::new(read())))
    }
}
