//! Leases a busy socket to the thread that takes its datagrams.
//!
//! While that thread keeps up, it does better to read the socket itself: one thread wakes in place
//! of two, and nothing passes through the backlog. The lease runs out unless it is renewed by
//! emptying the socket, and the I/O thread then reads again, before the kernel's buffer fills.

mod terms;

use std::time::{Duration, Instant};

use parking_lot::Mutex;

pub use self::terms::{LEAST_BUFFER, Offer, Read, Terms};
use crate::reactor::Context;

/// When the taker is to take again.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Next {
    Now,
    /// On `flags::READABLE`.
    Signalled,
    /// It has borrowed the socket, and nothing will be signalled.
    After(Duration),
}

#[derive(Default)]
pub struct Lease(Mutex<Option<Held>>);

/// While it lasts, the lender's timer is set only under its lock.
struct Held {
    terms: Terms,
    lender: Context,
    /// When the lender wants its timer for other work.
    errand: Instant,
}

impl Held {
    fn set_timer(&self) {
        self.lender.set_timer(Some(self.terms.end().min(self.errand)));
    }
}

impl Lease {
    pub fn grant(&self, terms: Terms, lender: Context, errand: Instant) {
        self.0.lock().insert(Held { terms, lender, errand }).set_timer();
    }

    /// For the lender's timer: ends a lease that has run out, and says whether one goes on.
    pub fn check(&self, now: Instant, errand: Instant) -> bool {
        let mut held = self.0.lock();
        held.take_if(|held| held.terms.end() <= now);
        let Some(held) = &mut *held else { return false };
        held.errand = errand;
        held.set_timer();
        true
    }

    /// Ends it now, and has the lender notice.
    pub fn end(&self) {
        give_back(&mut self.0.lock(), Instant::now());
    }

    pub fn is_held(&self) -> bool {
        self.0.lock().is_some()
    }

    /// When the taker may read the socket.
    pub fn next(&self, now: Instant) -> Next {
        self.0.lock().as_ref().map_or(Next::Signalled, |held| held.terms.next(now))
    }

    /// Notes the taker's read, and gives the socket back if traffic has become light.
    pub fn renew(&self, read: Read) -> Next {
        let mut place = self.0.lock();
        let Some(held) = &mut *place else { return Next::Signalled };
        let end = held.terms.end();
        if !held.terms.renew(read) {
            give_back(&mut place, read.end);
            return Next::Signalled;
        }
        if held.terms.end() != end {
            held.set_timer();
        }
        held.terms.next(read.end)
    }
}

fn give_back(place: &mut Option<Held>, now: Instant) {
    if let Some(held) = place.take() {
        held.lender.set_timer(Some(now));
    }
}
