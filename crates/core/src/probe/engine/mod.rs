//! The task that takes each probe from its first request to its report.

mod retry;

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::Mutex;

use self::retry::{is_queued, needs_request};
use super::attempt::{Attempt, path_of};
use super::audit::{Audit, Loss};
use super::icmp_sockets::{IcmpSockets, MOST_UNANSWERED};
use super::pacer::Pacer;
use super::schedule::{Probe, Schedule};
use super::tcp_attempts::TcpAttempts;
use super::{Exchange, Finding, Method, REPORTED, Report};
use crate::Result;
use crate::failpoint::Site;
use crate::mailbox::Signal;
use crate::reactor::{Context, Load, Readiness, Task};

/// Requests of each method in one turn. Answers are read between turns.
const BURST: usize = 32;
/// Messages read from a socket, and timers served, in one turn.
const BUDGET: usize = 256;
/// How long reports may gather while another turn follows at once, to share a wake-up.
const GATHERING: Duration = Duration::from_millis(8);

pub(super) struct Engine {
    context: Context,
    exchange: Arc<Mutex<Exchange>>,
    signal: Signal,
    probes: HashMap<u32, Probe>,
    schedule: Schedule,
    icmp_sockets: IcmpSockets,
    tcp_attempts: TcpAttempts,
    audit: Audit,
    pacer: Pacer,
    reports: Vec<Report>,
    announced: Instant,
}

impl Task for Engine {
    fn ready(&mut self, key: u32, readiness: Readiness) -> Load {
        if TcpAttempts::owns(key) {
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
        self.serve_timers();
        self.send(Method::Icmp);
        self.send(Method::Tcp);
        // A few requests are checked at once, so that others' drops are seldom taken for theirs.
        if self.audit.size() < BURST || self.audit.due().is_some_and(|due| due <= Instant::now()) {
            self.end_batch();
        }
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
            icmp_sockets: IcmpSockets::default(),
            tcp_attempts: TcpAttempts::default(),
            audit: Audit::default(),
            pacer: Pacer::default(),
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

    fn serve_timers(&mut self) {
        let now = Instant::now();
        let mut emptied = Vec::new();
        for _ in 0..BUDGET {
            let Some(id) = self.schedule.due(now) else { break };
            let probe = self.probes.get_mut(&id).expect("an alarm has a probe");
            if is_queued(&mut self.audit, probe) {
                self.await_queue(id, now);
            } else if needs_request(&self.audit, probe)
                && (probe.requests == 0 || probe.is_late(now))
            {
                self.schedule.insist(probe);
            } else if !probe.is_late(now) {
                self.schedule.repeat(probe);
            } else if self.audit.size() > 0 {
                // Its latest request may be in the batch.
                self.end_batch();
            } else {
                // An answer that has arrived counts, even if this thread was too busy to read it.
                for key in probe.sockets.into_iter().flatten() {
                    if TcpAttempts::owns(key) {
                        self.conclude(key);
                    } else if !emptied.contains(&key) {
                        emptied.push(key);
                        self.read(key, MOST_UNANSWERED, true);
                    }
                }
                self.finish(id, Ok(Finding::TIMEOUT));
            }
        }
    }

    fn send(&mut self, method: Method) {
        let now = Instant::now();
        for _ in 0..BURST {
            let Some(id) = self.schedule.front(method, now) else { break };
            let Probe { path, requests, .. } = self.probes[&id];
            if !self.audit.covers(&path) && self.audit.due().is_some() {
                self.end_batch();
                continue;
            }
            self.audit.begin(&path);
            if requests == 0 && self.audit.is_blind() && !self.pacer.admits(path.target.ip(), now) {
                return self.schedule.pause(method);
            }
            let attempt = match method {
                Method::Icmp => self.icmp_sockets.send(&self.context, id, &path),
                Method::Tcp => self.connect(id),
            };
            let mut has_room = self.follow_up(id, attempt);
            if self.audit.due().is_some_and(|due| due <= Instant::now()) {
                has_room &= self.end_batch();
            }
            if !has_room {
                return self.schedule.pause(method);
            }
        }
    }

    /// Starts a connection attempt. The probe's first attempt goes on beside it, so that a slow
    /// answer is still heard.
    fn connect(&mut self, id: u32) -> Attempt {
        if let Some(latest) = self.probes[&id].sockets[1] {
            self.conclude(latest);
        }
        while let Some(probe) = self.probes.get(&id) {
            let attempt = self.tcp_attempts.start(&self.context, id, &probe.path);
            if !matches!(attempt, Attempt::NoDescriptor(_)) {
                return attempt;
            }
            let own = probe.sockets[0].filter(|&key| TcpAttempts::owns(key));
            if own.is_some() && !needs_request(&self.audit, probe) {
                break;
            }
            let Some(oldest) = own.or_else(|| self.tcp_attempts.overdue()) else { return attempt };
            self.conclude(oldest);
        }
        Attempt::Skipped
    }

    /// Acts on an attempt. False if the probe has to wait for room.
    fn follow_up(&mut self, id: u32, attempt: Attempt) -> bool {
        let Some(probe) = self.probes.get_mut(&id) else { return true };
        let now = Instant::now();
        if matches!(attempt, Attempt::Congested(_)) {
            self.audit.note_drop();
        }
        match attempt {
            Attempt::Sent(key) => {
                let slot = usize::from(probe.requests > 0 && probe.sockets[0].is_some());
                let replaced = probe.sockets[slot].replace(key);
                self.schedule.sent(probe, now);
                self.audit.add(id);
                replaced.into_iter().for_each(|key| self.release(key));
            }
            Attempt::Ended(outcome) => self.finish(id, outcome),
            Attempt::Rejected(error) => self.reject(id, error),
            Attempt::Skipped => self.schedule.listen(probe, now),
            Attempt::NoDescriptor(_)
                if probe.method == Method::Tcp && !self.tcp_attempts.is_empty() =>
            {
                return false;
            }
            Attempt::Congested(error) if needs_request(&self.audit, probe) => {
                return self.postpone(id, error, Loss::Request);
            }
            // An earlier request may still be answered, and it will have to do.
            _ if probe.requests > 0 => self.schedule.sent(probe, now),
            Attempt::Denied(_) if probe.request.method.is_none() => {
                self.schedule.switch(probe, Method::Tcp);
            }
            // None of ours will be freed, so waiting cannot help.
            Attempt::NoDescriptor(Some(error))
                if self.tcp_attempts.is_empty() && self.icmp_sockets.is_empty() =>
            {
                self.finish(id, Err(error));
            }
            Attempt::Denied(error) => self.finish(id, Err(error)),
            Attempt::Congested(error) | Attempt::NoDescriptor(Some(error)) => {
                return self.postpone(id, error, Loss::Request);
            }
            Attempt::NoDescriptor(None) => return false,
        }
        true
    }

    fn read(&mut self, key: u32, limit: usize, errors: bool) {
        let mut found = Vec::new();
        self.icmp_sockets.read(key, limit, errors, &mut found);
        for (id, outcome) in found {
            self.settle(id, outcome);
        }
    }

    /// Closes a connection attempt. If it found nothing, its probe goes on.
    fn conclude(&mut self, key: u32) {
        let Some((id, outcome)) = self.tcp_attempts.conclude(key) else { return };
        self.schedule.resume(Method::Tcp);
        if let Some(probe) = self.probes.get_mut(&id) {
            probe.sockets = probe.sockets.map(|held| held.filter(|&held| held != key));
        }
        if let Some(outcome) = outcome {
            self.settle(id, outcome);
        }
    }

    fn release(&mut self, key: u32) {
        if TcpAttempts::owns(key) {
            self.tcp_attempts.close(key);
            self.schedule.resume(Method::Tcp);
        } else {
            self.icmp_sockets.release(key);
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
        self.icmp_sockets.tidy(self.schedule.has_waiting(Method::Icmp));
        let mut exchange = self.exchange.lock();
        exchange.reports.extend(self.reports.drain(..));
        let now = Instant::now();
        let next = if exchange.requests.is_empty() { self.schedule.next(now) } else { Some(now) };
        self.context.set_timer(next.into_iter().chain(self.audit.due()).min());
        let gathering = next.is_some_and(|next| next <= now) && now < self.announced + GATHERING;
        let announce = !exchange.reports.is_empty() && !gathering;
        drop(exchange);
        if announce {
            self.announced = now;
            self.signal.raise(REPORTED);
        }
    }
}
