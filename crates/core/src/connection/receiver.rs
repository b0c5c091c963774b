//! A connection's task on its I/O thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::flags;
use super::intake::Intake;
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
    timer_set: bool,
}

impl Receiver {
    pub fn new(context: Context, intake: Arc<Intake>) -> Self {
        let watch = context.watch(Arc::clone(&intake.socket), 0);
        Self { context, intake, watch, timer_set: false }
    }

    pub fn interest(&self) -> Interest {
        self.watch.interest()
    }

    pub fn watch(&mut self, interest: Interest) -> Result<()> {
        self.watch.set(interest)
    }
}

impl Task for Receiver {
    fn ready(&mut self, _key: u32, readiness: Readiness) -> Load {
        Site::Receiver.pass();
        let interest = self.interest();
        if readiness.error {
            self.intake.collect_errors(None);
        }
        if readiness.writable && interest.write {
            match self.watch(Interest { write: false, ..interest }) {
                Ok(()) => self.intake.signal.raise(flags::WRITABLE),
                Err(error) => self.intake.signal.fail(error.to_string()),
            }
        }
        if !(readiness.readable && interest.read) {
            return Load::default();
        }
        let load = self.intake.read(READ_BUDGET);
        if !std::mem::replace(&mut self.timer_set, true) {
            self.context.set_timer(Some(Instant::now() + LOSS_INTERVAL));
        }
        load
    }

    fn timer(&mut self) {
        self.timer_set = false;
        self.intake.count();
    }
}
