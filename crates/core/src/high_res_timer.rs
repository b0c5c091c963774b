//! Wakes a thread that sleeps in an event loop, sooner than that loop's own timers can.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::Result;
use crate::error::During;
use crate::sys::timer::Timer;

pub struct HighResTimer {
    timer: Timer,
    due: Cell<Option<Instant>>,
}

impl HighResTimer {
    pub fn new() -> Result<Self> {
        Ok(Self { timer: Timer::new().during("timerfd_create")?, due: Cell::new(None) })
    }

    /// Readable from when the timer is due until it has been answered.
    pub fn descriptor(&self) -> i32 {
        self.timer.descriptor()
    }

    /// Makes it due after `delay`, unless it is due sooner.
    pub fn set(&self, delay: Duration) {
        let due = Instant::now() + delay;
        if self.due.get().is_none_or(|set| due < set) {
            self.due.set(Some(due));
            // If this is refused, inline polling reaches its deadline, and the I/O thread reads.
            let _ = self.timer.set(Some(delay));
        }
    }

    /// Begins the answer to a timer that is due.
    pub fn wake(&self) {
        self.due.set(None);
    }

    /// Ends the answer. That takes no system call if the timer has been set again.
    pub fn rest(&self) {
        if self.due.get().is_none() {
            let _ = self.timer.set(None);
        }
    }
}
