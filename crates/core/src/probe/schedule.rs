//! Which probe is sent next, and when each must be looked at again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::audit::Reading;
use super::{Method, Request};
use crate::sys::probe::Path;

/// How long a request that was held up is still listened for, if its timeout is no shorter. It
/// covers the first repeat of a SYN, which kernels send after a second.
pub(super) const ANSWER_WAIT: Duration = Duration::from_millis(1250);
/// How long a queue rests when the system has no room.
const PAUSE: Duration = Duration::from_millis(2);
/// How long Linux takes to give up on a neighbour, with a second to spare.
const RESOLUTION: Duration = Duration::from_secs(4);
pub(super) const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);
const LONGEST_INTERVAL: Duration = Duration::from_secs(1);

/// A place in a queue: first tries come before all others, then the shorter timeout, so that a
/// hurried probe does not wait behind a sweep, and then the earlier ticket.
type Place = (bool, Duration, u64);

pub(super) struct Probe {
    pub request: Request,
    pub path: Path,
    pub method: Method,
    /// The sockets that listen for an answer: to the first request, and to the latest.
    pub sockets: [Option<u32>; 2],
    /// How many requests have left, as far as is known, and when the first did.
    pub requests: u32,
    pub first_sent: Instant,
    /// How often the kernel has had no room for a request that was needed.
    pub refusals: u32,
    /// How many requests in a row seem to have met the firewall.
    pub discards: u32,
    /// The state of the interfaces' queues behind which the latest such request may be waiting.
    pub backlog: Option<Arc<Reading>>,
    called: Instant,
    deadline: Option<Instant>,
    place: Option<Place>,
    timer: Option<Instant>,
}

impl Probe {
    pub fn new(request: Request, path: Path, method: Method, called: Instant) -> Self {
        Self {
            request,
            path,
            method,
            sockets: [None; 2],
            requests: 0,
            first_sent: called,
            discards: 0,
            backlog: None,
            refusals: 0,
            called,
            deadline: called.checked_add(request.timeout),
            place: None,
            timer: None,
        }
    }

    pub fn is_late(&self, now: Instant) -> bool {
        self.deadline.is_some_and(|deadline| deadline <= now)
    }

    /// As [`Self::is_late`], had the deadline never been put off.
    pub fn has_outlasted_timeout(&self, now: Instant) -> bool {
        now.saturating_duration_since(self.called) >= self.request.timeout
    }

    /// Whether the timeout has room for more than one request.
    pub fn repeats(&self) -> bool {
        self.request.timeout >= 3 * SHORTEST_INTERVAL
    }

    /// Puts off the deadline, if it would cut short a `hearing` that begins `now`.
    pub fn listen_from(&mut self, now: Instant, hearing: Duration) {
        self.deadline = self.deadline.map(|at| at.max(now + hearing.min(ANSWER_WAIT)));
    }
}

#[derive(Default)]
struct Queue {
    waiting: BTreeMap<Place, u32>,
    paused_until: Option<Instant>,
}

#[derive(Default)]
pub(super) struct Schedule {
    queues: [Queue; 2],
    timers: BTreeSet<(Instant, u32)>,
    tickets: u64,
}

impl Schedule {
    /// Puts a probe in its method's queue, behind its equals.
    pub fn enqueue(&mut self, probe: &mut Probe) {
        self.dequeue(probe);
        self.tickets += 1;
        let place = (probe.requests > 0 || probe.refusals > 0, probe.request.timeout, self.tickets);
        self.queues[probe.method as usize].waiting.insert(place, probe.request.id);
        probe.place = Some(place);
    }

    pub fn switch(&mut self, probe: &mut Probe, method: Method) {
        self.dequeue(probe);
        probe.method = method;
        self.enqueue(probe);
    }

    /// The probe at the front of a queue, unless that is resting.
    pub fn front(&self, method: Method, now: Instant) -> Option<u32> {
        let queue = &self.queues[method as usize];
        let (_, &id) = queue.waiting.first_key_value()?;
        queue.paused_until.is_none_or(|until| until <= now).then_some(id)
    }

    pub fn has_waiting(&self, method: Method) -> bool {
        !self.queues[method as usize].waiting.is_empty()
    }

    pub fn pause(&mut self, method: Method) {
        self.queues[method as usize].paused_until = Some(Instant::now() + PAUSE);
    }

    pub fn resume(&mut self, method: Method) {
        self.queues[method as usize].paused_until = None;
    }

    /// Notes that a request has left, and plans the next.
    pub fn sent(&mut self, probe: &mut Probe, now: Instant) {
        if probe.requests == 0 {
            probe.first_sent = now;
        }
        probe.requests = probe.requests.saturating_add(1);
        match probe.requests {
            1 => probe.listen_from(now, probe.request.timeout),
            2 if probe.repeats() => probe.listen_from(now, probe.request.timeout / 2),
            _ => {}
        }
        self.listen(probe, now);
    }

    /// Leaves a probe alone until its next request or its deadline.
    pub fn listen(&mut self, probe: &mut Probe, now: Instant) {
        self.dequeue(probe);
        let timeout = probe.request.timeout;
        let again = now + (timeout / 3).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
        self.set_timer(probe, Some(probe.deadline.map_or(again, |at| at.min(again))));
    }

    /// Queues a probe to be sent again, while its deadline stands.
    pub fn repeat(&mut self, probe: &mut Probe) {
        self.enqueue(probe);
        self.set_timer(probe, probe.deadline);
    }

    /// Queues a probe that cannot end before it has sent a request, however long that takes.
    pub fn insist(&mut self, probe: &mut Probe) {
        self.enqueue(probe);
        self.set_timer(probe, None);
    }

    /// Leaves a probe alone until a request for its target would bring a new solicitation.
    pub fn await_resolution(&mut self, probe: &mut Probe, now: Instant) {
        self.dequeue(probe);
        self.set_timer(probe, Some(now + RESOLUTION));
    }

    /// A probe whose timer has come. It stays due until it is repeated or forgotten.
    pub fn due(&self, now: Instant) -> Option<u32> {
        self.timers.first().filter(|(at, _)| *at <= now).map(|&(_, id)| id)
    }

    pub fn forget(&mut self, probe: &mut Probe) {
        self.dequeue(probe);
        self.set_timer(probe, None);
    }

    /// When there is next something to do.
    pub fn next(&self, now: Instant) -> Option<Instant> {
        let busy = self.queues.iter().filter(|queue| !queue.waiting.is_empty());
        let sends = busy.map(|queue| queue.paused_until.unwrap_or(now));
        sends.chain(self.timers.first().map(|&(at, _)| at)).min()
    }

    fn dequeue(&mut self, probe: &mut Probe) {
        if let Some(place) = probe.place.take() {
            self.queues[probe.method as usize].waiting.remove(&place);
        }
    }

    fn set_timer(&mut self, probe: &mut Probe, timer: Option<Instant>) {
        if let Some(old) = std::mem::replace(&mut probe.timer, timer) {
            self.timers.remove(&(old, probe.request.id));
        }
        self.timers.extend(timer.map(|at| (at, probe.request.id)));
    }
}
