//! What becomes of a probe whose request this host has dropped or holds: silence then says nothing
//! of the target, so the probe tries again, and in the end fails with an error.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Engine;
use crate::probe::attempt::{is_unreachable, no_room, not_permitted};
use crate::probe::audit::{Audit, Loss};
use crate::probe::schedule::{Probe, SHORTEST_INTERVAL};
use crate::probe::tcp_attempts::TcpAttempts;
use crate::probe::{Finding, Method, Reason};
use crate::{Error, Result};

/// How long after the process's last request a lack of room may still be its own doing. Linux
/// keeps the entry of a neighbour that has answered for up to 50 seconds, even in a full table.
const RECENT: Duration = Duration::from_secs(60);
/// How often a late probe is offered to a kernel that takes other requests and not this one.
const MOST_REFUSALS: u32 = 4000;
/// A lost solicitation counts as this many refusals, since the next try is seconds away.
const SOLICITATION_COST: u32 = 100;
/// So many discarded requests in a row are no coincidence.
const FIREWALL_PROOF: u32 = 8;
/// How long a request may wait in an interface's queue.
const LONGEST_QUEUED: Duration = Duration::from_secs(60);

/// When a request of any prober of the process last left.
static LAST_SENT: Mutex<Option<Instant>> = Mutex::new(None);

/// Whether the probe may not time out before it has sent another request.
///
/// A first request can be lost unseen after it has waited for its neighbour, and its answer can
/// find a full buffer, so a second is needed. TCP takes a turn at the sockets for each, and so
/// needs it only while the host is dropping requests.
pub(super) fn needs_request(audit: &Audit, probe: &Probe) -> bool {
    match probe.requests {
        0 => true,
        1 if probe.repeats() => {
            probe.method == Method::Icmp || audit.has_dropped_around(probe.first_sent)
        }
        _ => false,
    }
}

/// Whether a request that the probe needs is still in its interface's queue.
pub(super) fn is_queued(audit: &mut Audit, probe: &mut Probe) -> bool {
    probe.backlog.take_if(|backlog| !audit.is_still_queued(backlog, &probe.path));
    probe.backlog.is_some()
}

impl Engine {
    /// Takes back the requests of the open batch that may have been dropped. False if there was no
    /// room for one.
    pub(super) fn end_batch(&mut self) -> bool {
        let Some(batch) = self.audit.end() else { return true };
        // Of several requests that are taken back, most have left.
        let (mut left, mut full) = (batch.probes.len() > 1, false);
        for &id in &batch.probes {
            let Some(probe) = self.probes.get_mut(&id) else {
                left = true;
                continue;
            };
            if let Some(loss) = batch.loss(&probe.path, probe.method) {
                full |= loss != Loss::Firewall;
                self.take_back(id, loss);
            } else {
                left = true;
                probe.discards = 0;
                if probe.requests <= 2 && !probe.request.timeout.is_zero() {
                    probe.backlog.clone_from(&batch.backlog);
                }
            }
        }
        if left {
            *LAST_SENT.lock() = Some(Instant::now());
        }
        !full
    }

    fn take_back(&mut self, id: u32, loss: Loss) {
        self.audit.note_drop();
        let probe = self.probes.get_mut(&id).expect("the probe is under way");
        probe.requests = probe.requests.saturating_sub(1);
        if loss == Loss::Firewall {
            probe.discards = probe.discards.saturating_add(1);
            if probe.discards < FIREWALL_PROOF {
                return self.schedule.insist(probe);
            }
            return self.reject(id, not_permitted());
        }
        if !needs_request(&self.audit, probe) {
            return;
        }
        let (method, is_first) = (probe.method, probe.requests == 0);
        // Left open, the attempt would repeat its SYN at a time when nothing is checked.
        let attempt = probe.sockets[usize::from(!is_first)].filter(|&key| TcpAttempts::owns(key));
        attempt.into_iter().for_each(|key| self.conclude(key));
        self.postpone(id, no_room(method), if is_first { loss } else { Loss::Request });
    }

    /// Acts on a request that the system turned down, as its firewall does.
    pub(super) fn reject(&mut self, id: u32, error: Error) {
        let probe = self.probes.get_mut(&id).expect("the probe is under way");
        let now = Instant::now();
        if probe.requests > 0 {
            // An earlier request may still be answered, and it will have to do.
            self.schedule.sent(probe, now);
        } else if !probe.has_outlasted_timeout(now) {
            self.schedule.listen(probe, now);
        } else if is_unreachable(&error) {
            self.finish(id, Ok(Finding::UNREACHABLE));
        } else {
            self.finish(id, Err(error));
        }
    }

    /// Lets other probes go first, since the kernel may have room for theirs. True if the probe
    /// has ended instead: with an error, because nothing is known of its host.
    pub(super) fn postpone(&mut self, id: u32, error: Error, loss: Loss) -> bool {
        let Some(probe) = self.probes.get_mut(&id) else { return true };
        let now = Instant::now();
        let cost = if loss == Loss::Solicitation { SOLICITATION_COST } else { 1 };
        probe.refusals = probe.refusals.saturating_add(cost);
        let sweeping =
            self.audit.size() > 0 || LAST_SENT.lock().is_some_and(|last| now < last + RECENT);
        // A request that is taken back has put off the deadline, so the call's own one decides.
        let gives_up =
            probe.has_outlasted_timeout(now) && (!sweeping || probe.refusals > MOST_REFUSALS);
        if gives_up {
            self.finish(id, Err(error));
        } else if loss == Loss::Solicitation {
            self.schedule.await_resolution(probe, now);
        } else {
            self.schedule.insist(probe);
        }
        gives_up
    }

    /// Lets a probe wait for its request to leave the interface's queue.
    pub(super) fn await_queue(&mut self, id: u32, now: Instant) {
        let probe = self.probes.get_mut(&id).expect("the probe is under way");
        let is_stuck = probe.backlog.as_ref().is_some_and(|it| now > it.taken + LONGEST_QUEUED);
        if is_stuck && probe.has_outlasted_timeout(now) {
            let error = no_room(probe.method);
            return self.finish(id, Err(error));
        }
        probe.listen_from(now, probe.request.timeout.max(SHORTEST_INTERVAL));
        self.schedule.listen(probe, now);
    }

    /// Ends a probe with what was heard, unless that is only the kernel giving up on a neighbour
    /// whose solicitation has not left.
    pub(super) fn settle(&mut self, id: u32, outcome: Result<Finding>) {
        let is_void = matches!(outcome, Ok(Finding { reason: Reason::Unreachable, .. }))
            && self
                .probes
                .get_mut(&id)
                .is_some_and(|probe| probe.requests == 0 || is_queued(&mut self.audit, probe));
        if !is_void {
            self.finish(id, outcome);
        }
    }
}
