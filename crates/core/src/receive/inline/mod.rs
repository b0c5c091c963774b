//! Inline polling: the consumer's own thread reads a busy socket, in place of the I/O thread.
//!
//! While the consumer keeps up, this wakes one thread instead of two, and nothing passes through the
//! backlog. Emptying the socket moves a deadline. When the deadline passes, the I/O thread reads
//! again, before the kernel's buffer fills.

mod policy;

use std::time::{Duration, Instant};

use parking_lot::Mutex;

pub use self::policy::{Policy, Read, Trigger};
use crate::reactor::Context;

/// When the consumer is to read again.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Next {
    Now,
    /// On `flags::READABLE`.
    Signalled,
    /// It polls inline, so nothing will be signalled.
    After(Duration),
}

#[derive(Default)]
pub struct InlinePolling(Mutex<Option<Active>>);

/// While it lasts, the I/O thread's timer for the socket is set only under its lock.
struct Active {
    policy: Policy,
    context: Context,
    /// When the I/O thread next wants to count drops.
    next_count: Instant,
}

impl Active {
    fn set_timer(&self) {
        self.context.set_timer(Some(self.policy.end().min(self.next_count)));
    }
}

impl InlinePolling {
    pub fn begin(&self, policy: Policy, context: Context, next_count: Instant) {
        self.0.lock().insert(Active { policy, context, next_count }).set_timer();
    }

    /// For the I/O thread's timer: ends inline polling if its deadline has passed, and says whether it goes on.
    pub fn check(&self, now: Instant, next_count: Instant) -> bool {
        let mut active = self.0.lock();
        active.take_if(|active| active.policy.end() <= now);
        let Some(active) = &mut *active else { return false };
        active.next_count = next_count;
        active.set_timer();
        true
    }

    /// Ends it now, and has the I/O thread notice.
    pub fn end(&self) {
        stop(&mut self.0.lock(), Instant::now());
    }

    pub fn is_active(&self) -> bool {
        self.0.lock().is_some()
    }

    /// When the consumer may read the socket.
    pub fn next(&self, now: Instant) -> Next {
        self.0.lock().as_ref().map_or(Next::Signalled, |active| active.policy.next(now))
    }

    /// Notes the consumer's read, and ends inline polling if traffic has become light.
    pub fn renew(&self, read: Read) -> Next {
        let mut place = self.0.lock();
        let Some(active) = &mut *place else { return Next::Signalled };
        let end = active.policy.end();
        if !active.policy.renew(read) {
            stop(&mut place, read.end);
            return Next::Signalled;
        }
        if active.policy.end() != end {
            active.set_timer();
        }
        active.policy.next(read.end)
    }
}

fn stop(place: &mut Option<Active>, now: Instant) {
    if let Some(active) = place.take() {
        active.context.set_timer(Some(now));
    }
}
