//! Keeps a pass over many connections from waiting for the kernel once for each.
//!
//! Exact counters take a wait for the block that is being filled, and under steady traffic there is
//! always one. So when different connections ask in quick succession, only the first few wait. The
//! others count what is in that block the next time.

use std::time::{Duration, Instant};

use foldhash::HashSet;

/// The most waits in one pass.
const WAITS: u32 = 4;
/// A longer pause between two calls ends a pass, and so does a connection that asks again.
const GAP: Duration = Duration::from_millis(1);

#[derive(Default)]
pub struct Sweep {
    callers: HashSet<usize>,
    waits: u32,
    last_call: Option<Instant>,
}

impl Sweep {
    pub fn may_wait(&mut self, caller: usize, now: Instant) -> bool {
        if self.last_call.is_none_or(|last| now - last > GAP) || self.callers.contains(&caller) {
            self.callers.clear();
            self.waits = 0;
        }
        self.callers.insert(caller);
        self.waits < WAITS
    }

    pub fn call_ended(&mut self, waited: bool, now: Instant) {
        self.waits += u32::from(waited);
        self.last_call = Some(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_quick_run_of_different_callers_goes_without_waiting() {
        let waits = |callers: usize, gap: Duration| {
            let (mut sweep, mut now) = (Sweep::default(), Instant::now());
            let call = |number: &usize| {
                now += gap;
                let waited = sweep.may_wait(number % callers, now);
                sweep.call_ended(waited, now);
                waited
            };
            (0..100).filter(call).count()
        };
        assert_eq!([waits(100, GAP / 2), waits(100, GAP * 2), waits(4, GAP / 2)], [4, 100, 100]);
    }
}
