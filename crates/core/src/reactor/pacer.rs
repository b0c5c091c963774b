//! Decides when an I/O thread pauses to let datagrams gather.
//!
//! At a steady rate, wake-ups cost several times what reads do. A pause shares one wake-up between
//! many datagrams, but is pure delay when traffic is sparse or waits for our answer. So pausing
//! starts only after a run of close rounds, and stops when a pause gathers too little.

use std::time::{Duration, Instant};

/// Close rounds in a row before the first pause.
const SHORTEST_RUN: u32 = 8;
/// What that grows to while pauses keep gathering nothing, as in request and response traffic.
const LONGEST_RUN: u32 = 1024;
/// The share of a socket's kernel buffer that a pause may be expected to fill.
const FILL_LIMIT: f32 = 0.25;

/// What a task found to read.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub datagrams: u32,
    /// The share of the socket's kernel buffer that they took, roughly.
    pub fill: f32,
    /// The task stopped at its budget and left some unread.
    pub unfinished: bool,
    /// Its reader had taken all the earlier ones, and has been told of these.
    pub woke_consumer: bool,
}

impl Load {
    pub(super) fn merge(&mut self, other: Self) {
        self.datagrams += other.datagrams;
        self.fill = self.fill.max(other.fill);
        self.unfinished |= other.unfinished;
        self.woke_consumer |= other.woke_consumer;
    }
}

pub(super) struct Pacer {
    last_round: Instant,
    run: u32,
    needed: u32,
    paused: bool,
}

impl Pacer {
    pub fn new(now: Instant) -> Self {
        Self { last_round: now, run: 0, needed: SHORTEST_RUN, paused: false }
    }

    /// How long to pause after the round that ended at `now`.
    pub fn pause(&mut self, now: Instant, load: Load, max_delay: Duration) -> Option<Duration> {
        if load.datagrams == 0 || max_delay.is_zero() {
            return None;
        }
        let gap = now - std::mem::replace(&mut self.last_round, now);
        let paused = std::mem::take(&mut self.paused);
        if paused && load.datagrams == 1 {
            self.needed = (self.needed * 2).min(LONGEST_RUN);
            self.run = 0;
        } else if gap >= max_delay.saturating_mul(load.datagrams) {
            self.run = 0;
        } else if paused {
            self.needed = SHORTEST_RUN;
        } else {
            self.run = self.run.saturating_add(load.datagrams.min(SHORTEST_RUN / 2));
        }
        if self.run < self.needed || load.unfinished {
            return None;
        }
        self.paused = true;
        let room = Duration::try_from_secs_f32(gap.as_secs_f32() * FILL_LIMIT / load.fill);
        Some(room.map_or(max_delay, |room| room.min(max_delay)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX_DELAY: Duration = Duration::from_micros(250);

    /// The pauses taken over `rounds` rounds, when a datagram comes every `every` microseconds.
    /// Lock-step traffic sends the next one only when the last was read.
    fn pauses(rounds: u32, every: u64, lock_step: bool, fill_each: f32) -> Vec<Duration> {
        let mut now = Instant::now();
        let mut pacer = Pacer::new(now);
        let mut pause = None;
        let every = Duration::from_micros(every);
        (0..rounds)
            .filter_map(|_| {
                let gap = every.max(pause.unwrap_or_default());
                let datagrams = if lock_step { 1 } else { gap.div_duration_f32(every) as u32 };
                now += gap;
                let fill = fill_each * datagrams as f32;
                pause = pacer.pause(now, Load { datagrams, fill, ..Load::default() }, MAX_DELAY);
                pause
            })
            .collect()
    }

    #[test]
    fn sustained_traffic_pauses_and_sparse_traffic_does_not() {
        assert_eq!(pauses(107, 10, false, 0.0001), [MAX_DELAY; 100]);
        assert_eq!(pauses(107, 1000, false, 0.0001), []);
    }

    #[test]
    fn request_and_response_traffic_is_rarely_paused() {
        assert!(pauses(10_000, 50, true, 0.0001).len() < 20);
    }

    #[test]
    fn a_small_kernel_buffer_shortens_the_pause() {
        let pauses = pauses(100, 10, false, 0.05);
        assert!(pauses.len() > 90);
        assert!(pauses.iter().all(|pause| *pause < Duration::from_micros(70)));
    }
}
