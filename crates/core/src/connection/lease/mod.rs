//! Lends a busy socket to the thread that takes its datagrams.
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

/// Holds the terms, and the task that lent the socket. For as long as they last, that task's timer
/// is set under this lock alone: to check the lease, or because it has been given back.
#[derive(Default)]
pub struct Lease(Mutex<Option<(Terms, Context)>>);

impl Lease {
    pub fn grant(&self, terms: Terms, lender: Context, now: Instant) {
        let mut held = self.0.lock();
        lender.set_timer(Some(terms::next_check(now)));
        *held = Some((terms, lender));
    }

    /// Ends a lease that has run out, and says whether one goes on.
    pub fn check(&self, now: Instant) -> bool {
        let mut held = self.0.lock();
        held.take_if(|(terms, _)| terms.have_expired(now));
        held.as_ref()
            .inspect(|(_, lender)| lender.set_timer(Some(terms::next_check(now))))
            .is_some()
    }

    pub fn end(&self) {
        *self.0.lock() = None;
    }

    /// When the taker may read the socket.
    pub fn next(&self, now: Instant) -> Next {
        self.0.lock().as_ref().map_or(Next::Signalled, |(terms, _)| terms.next(now))
    }

    /// Notes the taker's read, and gives the socket back if traffic has become light.
    pub fn renew(&self, read: Read) -> Next {
        let mut held = self.0.lock();
        if let Some((_, lender)) = held.take_if(|(terms, _)| !terms.renew(read)) {
            lender.set_timer(Some(read.end));
        }
        held.as_ref().map_or(Next::Signalled, |(terms, _)| terms.next(read.end))
    }
}
