//! A connection's task on its I/O thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::flags;
use super::intake::Intake;
use super::lease::{LEAST_BUFFER, Offer, Read};
use crate::Result;
use crate::reactor::{Context, Interest, Load, Readiness, Task, Watch};
use crate::tripwire::Site;

/// Reads of one socket before the thread turns to the others.
const READ_BUDGET: usize = 8;
/// How long after traffic the drop counters are looked at. An idle socket has no timer.
const LOSS_INTERVAL: Duration = Duration::from_millis(100);

pub struct Receiver {
    context: Context,
    intake: Arc<Intake>,
    watch: Watch,
    /// What the connection wants watched. A socket that is leased is not watched for reading.
    interest: Interest,
    /// `None` if the socket is never leased.
    offer: Option<Offer>,
    leased: bool,
    next_count: Option<Instant>,
}

impl Receiver {
    pub fn new(context: Context, intake: Arc<Intake>, offer: Option<Offer>) -> Self {
        Self {
            watch: context.watch(Arc::clone(&intake.socket), 0),
            context,
            intake,
            interest: Interest::NONE,
            offer,
            leased: false,
            next_count: None,
        }
    }

    pub fn interest(&self) -> Interest {
        self.interest
    }

    pub fn watch(&mut self, interest: Interest) -> Result<()> {
        if !interest.read && std::mem::take(&mut self.leased) {
            self.intake.lease.end();
        }
        self.watch.set(Interest { read: interest.read && !self.leased, ..interest })?;
        self.interest = interest;
        Ok(())
    }

    fn watch_or_fail(&mut self, interest: Interest) {
        if let Err(error) = self.watch(interest) {
            self.intake.signal.fail(error);
        }
    }

    fn read(&mut self) -> Load {
        let start = Instant::now();
        let Ok(load) = self.intake.read(READ_BUDGET) else {
            // The connection has been told. The socket stays readable, and must not wake the thread.
            self.watch_or_fail(Interest::NONE);
            return Load::default();
        };
        let read = Read { start, end: Instant::now(), load };
        let next_count = *self.next_count.get_or_insert_with(|| {
            self.context.set_timer(Some(read.end + LOSS_INTERVAL));
            read.end + LOSS_INTERVAL
        });
        let terms = self.offer.as_mut().and_then(|offer| offer.after(read));
        let Some(terms) = terms.filter(|_| self.intake.kernel_buffer() >= LEAST_BUFFER) else {
            return load;
        };
        self.intake.lease.grant(terms, self.context.clone(), next_count);
        self.leased = true;
        self.watch_or_fail(self.interest);
        // The taker may have emptied the backlog already, and would not know.
        self.intake.signal.raise(flags::READABLE);
        Load::default()
    }
}

impl Task for Receiver {
    fn ready(&mut self, _key: u32, readiness: Readiness) -> Load {
        Site::Receiver.pass();
        // An error that cannot be fetched is reported until a read has met it.
        let must_read = readiness.readable | (readiness.error && !self.intake.fetch_errors());
        if readiness.writable && self.interest.write {
            self.watch_or_fail(Interest { write: false, ..self.interest });
            self.intake.signal.raise(flags::WRITABLE);
        }
        if must_read && self.watch.interest().read { self.read() } else { Load::default() }
    }

    fn timer(&mut self) {
        let now = Instant::now();
        if self.next_count.take_if(|at| *at <= now).is_some() {
            self.intake.count();
        }
        if self.leased {
            let next_count = *self.next_count.get_or_insert(now + LOSS_INTERVAL);
            if self.intake.lease.check(now, next_count) {
                return;
            }
            self.leased = false;
            self.watch_or_fail(self.interest);
        }
        self.context.set_timer(self.next_count);
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        if self.leased {
            self.intake.lease.end();
        }
    }
}
