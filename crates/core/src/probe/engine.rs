//! The task that takes each probe from its first request to its report.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::attempt::{Attempt, path_of};
use super::channels::{Channels, MOST_UNANSWERED};
use super::dials::Dials;
use super::schedule::{Probe, Schedule};
use super::{Exchange, Finding, Method, REPORTED, Report};
use crate::failpoint::Site;
use crate::mailbox::Signal;
use crate::reactor::{Context, Load, Readiness, Task};
use crate::{Error, Result};

/// Requests of each method in one turn. Answers are read between turns.
const BURST: usize = 32;
/// Messages read from a socket, and alarms served, in one turn.
const BUDGET: usize = 256;
/// How long reports may gather while another turn follows at once, to share a wake-up.
const GATHERING: Duration = Duration::from_millis(8);
/// How long after the process's last request a lack of room may still be its own doing. Linux
/// frees an entry of a full neighbour table once it is five seconds old.
const AFTERMATH: Duration = Duration::from_secs(10);
/// How often a late probe is offered to a kernel that takes other requests and not this one.
const MOST_REFUSALS: u32 = 4000;

/// When any prober of the process last sent a request.
static LAST_SENT: Mutex<Option<Instant>> = Mutex::new(None);

pub(super) struct Engine {
    context: Context,
    exchange: Arc<Mutex<Exchange>>,
    signal: Signal,
    probes: HashMap<u32, Probe>,
    schedule: Schedule,
    channels: Channels,
    dials: Dials,
    reports: Vec<Report>,
    announced: Instant,
}

impl Task for Engine {
    fn ready(&mut self, key: u32, readiness: Readiness) -> Load {
        if Dials::owns(key) {
            self.conclude(key);
        } else {
            self.read(key, BUDGET, readiness.error);
        }
        self.end_turn();
        Load::default()
    }

    fn timer(&mut self) {
        Site::Prober.pass();
        self.admit();
        self.serve_alarms();
        self.send(Method::Icmp);
        self.send(Method::Tcp);
        self.end_turn();
    }
}

impl Engine {
    pub fn new(context: Context, exchange: Arc<Mutex<Exchange>>, signal: Signal) -> Self {
        Self {
            context,
            exchange,
            signal,
            probes: HashMap::default(),
            schedule: Schedule::default(),
            channels: Channels::default(),
            dials: Dials::default(),
            reports: Vec::new(),
            announced: Instant::now(),
        }
    }

    pub fn cancel(&mut self, ids: &[u32]) {
        self.admit();
        for &id in ids {
            self.remove(id);
        }
        self.end_turn();
    }

    fn admit(&mut self) {
        let requests = std::mem::take(&mut self.exchange.lock().requests);
        for (request, called) in requests {
            let method = request.method.unwrap_or(Method::Icmp);
            if let Some(path) = path_of(&request) {
                let mut probe = Probe::new(request, path, method, called);
                self.schedule.enqueue(&mut probe);
                self.probes.insert(request.id, probe);
            } else {
                self.reports.push(Report { request, method, outcome: Ok(Finding::UNREACHABLE) });
            }
        }
    }

    fn serve_alarms(&mut self) {
        let now = Instant::now();
        let mut emptied = Vec::new();
        for _ in 0..BUDGET {
            let Some(id) = self.schedule.due(now) else { break };
            let probe = self.probes.get_mut(&id).expect("an alarm has a probe");
            if !probe.is_late(now) {
                self.schedule.repeat(probe);
                continue;
            }
            // An answer that has arrived counts, even if this thread was too busy to read it.
            for key in probe.sockets.into_iter().flatten() {
                if Dials::owns(key) {
                    self.conclude(key);
                } else if !emptied.contains(&key) {
                    emptied.push(key);
                    self.read(key, MOST_UNANSWERED, true);
                }
            }
            self.finish(id, Ok(Finding::TIMEOUT));
        }
    }

    fn send(&mut self, method: Method) {
        let now = Instant::now();
        let (mut progress, mut blocked) = (false, false);
        for _ in 0..BURST {
            let Some(id) = self.schedule.front(method, now) else { break };
            let attempt = match method {
                Method::Icmp => self.channels.send(&self.context, id, &self.probes[&id].path),
                Method::Tcp => self.dial(id),
            };
            progress |= matches!(attempt, Attempt::Sent(_));
            if !self.follow_up(id, attempt) {
                blocked = true;
                // Another try at once would be for the same probe.
                if self.schedule.front(method, now) == Some(id) {
                    break;
                }
            }
        }
        if progress {
            *LAST_SENT.lock() = Some(now);
        } else if blocked {
            self.schedule.pause(method);
        }
    }

    /// Starts a connection attempt. The probe's first attempt goes on beside it, so that a slow
    /// answer is still heard.
    fn dial(&mut self, id: u32) -> Attempt {
        if let Some(latest) = self.probes[&id].sockets[1] {
            self.conclude(latest);
        }
        while let Some(probe) = self.probes.get(&id) {
            let attempt = self.dials.start(&self.context, id, &probe.path);
            if !matches!(attempt, Attempt::Crowded(_)) {
                return attempt;
            }
            if probe.sockets != [None; 2] {
                break;
            }
            let Some(oldest) = self.dials.overdue() else { return attempt };
            self.conclude(oldest);
        }
        Attempt::Lost
    }

    /// Acts on an attempt. False if the probe has to wait for room.
    fn follow_up(&mut self, id: u32, attempt: Attempt) -> bool {
        let Some(probe) = self.probes.get_mut(&id) else { return true };
        let now = Instant::now();
        match attempt {
            Attempt::Sent(key) => {
                let slot = usize::from(probe.sockets[0].is_some());
                let replaced = probe.sockets[slot].replace(key);
                self.schedule.sent(probe, now);
                replaced.into_iter().for_each(|key| self.release(key));
            }
            Attempt::Ended(outcome) => self.finish(id, outcome),
            Attempt::Lost => self.schedule.sent(probe, now),
            Attempt::Crowded(_) if probe.method == Method::Tcp && !self.dials.is_empty() => {
                return false;
            }
            // An earlier request may still be answered.
            _ if probe.has_sent => self.schedule.sent(probe, now),
            Attempt::Denied(_) if probe.request.method.is_none() => {
                self.schedule.switch(probe, Method::Tcp);
            }
            // None of ours will be freed, so waiting cannot help.
            Attempt::Crowded(Some(error)) if self.dials.is_empty() && self.channels.is_empty() => {
                self.finish(id, Err(error));
            }
            Attempt::Denied(error) => self.finish(id, Err(error)),
            Attempt::Congested(error) | Attempt::Crowded(Some(error)) => {
                return self.postpone(id, error, now);
            }
            Attempt::Crowded(None) => return false,
        }
        true
    }

    /// Lets other probes go first, since the kernel may have room for theirs. True if the probe
    /// has ended instead: with an error, because nothing is known of its host.
    fn postpone(&mut self, id: u32, error: Error, now: Instant) -> bool {
        let probe = self.probes.get_mut(&id).expect("a queued probe exists");
        probe.refusals = probe.refusals.saturating_add(1);
        let sweeping = LAST_SENT.lock().is_some_and(|last| now < last + AFTERMATH);
        let hopeless = probe.is_late(now) && (!sweeping || probe.refusals > MOST_REFUSALS);
        if hopeless {
            self.finish(id, Err(error));
        } else {
            self.schedule.enqueue(probe);
        }
        hopeless
    }

    fn read(&mut self, key: u32, limit: usize, errors: bool) {
        let mut found = Vec::new();
        self.channels.read(key, limit, errors, &mut found);
        for (id, finding) in found {
            self.finish(id, Ok(finding));
        }
    }

    /// Closes a connection attempt. If it found nothing, its probe goes on.
    fn conclude(&mut self, key: u32) {
        let Some((id, finding)) = self.dials.conclude(key) else { return };
        self.schedule.resume(Method::Tcp);
        if let Some(finding) = finding {
            self.finish(id, Ok(finding));
        } else if let Some(probe) = self.probes.get_mut(&id) {
            probe.sockets = probe.sockets.map(|held| held.filter(|&held| held != key));
        }
    }

    fn release(&mut self, key: u32) {
        if Dials::owns(key) {
            self.dials.close(key);
            self.schedule.resume(Method::Tcp);
        } else {
            self.channels.release(key);
        }
    }

    fn remove(&mut self, id: u32) -> Option<Probe> {
        let mut probe = self.probes.remove(&id)?;
        self.schedule.forget(&mut probe);
        probe.sockets.into_iter().flatten().for_each(|key| self.release(key));
        Some(probe)
    }

    /// Does nothing to a probe that has ended already.
    fn finish(&mut self, id: u32, outcome: Result<Finding>) {
        if let Some(Probe { request, method, .. }) = self.remove(id) {
            self.reports.push(Report { request, method, outcome });
        }
    }

    fn end_turn(&mut self) {
        self.channels.tidy(self.schedule.has_waiting(Method::Icmp));
        let mut exchange = self.exchange.lock();
        exchange.reports.extend(self.reports.drain(..));
        let now = Instant::now();
        let next = if exchange.requests.is_empty() { self.schedule.next(now) } else { Some(now) };
        self.context.set_timer(next);
        let gathering = next.is_some_and(|next| next <= now) && now < self.announced + GATHERING;
        let announce = !exchange.reports.is_empty() && !gathering;
        drop(exchange);
        if announce {
            self.announced = now;
            self.signal.raise(REPORTED);
        }
    }
}
