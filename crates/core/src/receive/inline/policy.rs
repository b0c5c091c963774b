//! When inline polling begins and ends. Every condition for it is in this file.

use std::time::{Duration, Instant};

use super::Next;
use crate::reactor::Load;
use crate::sys::process::has_one_core;

/// How long after a renewal the I/O thread takes the socket back. Moving its timer takes a system
/// call, so this is long enough for most renewals to do without.
const TIMEOUT: Duration = Duration::from_millis(3);
/// How late the consumer may be.
const GRACE: Duration = Duration::from_millis(1);
/// The smallest kernel buffer that rides out that time: about 3,600 datagrams of 1,500 bytes.
const LEAST_BUFFER: usize = 8 << 20;
/// With longer pauses, wake-ups are too few to matter.
const LONGEST_PAUSE: Duration = Duration::from_millis(1);
/// A read that finds fewer has gained nothing from its pause.
const LEAST_GATHERED: u32 = 2;
/// How many such reads inline polling outlasts, since feeds falter and changing threads is dear.
const MOST_CREDIT: i8 = 3;
/// The busy reads in a row that start inline polling.
const RUN: u32 = 8;

#[derive(Clone, Copy)]
pub struct Read {
    pub start: Instant,
    pub end: Instant,
    pub load: Load,
}

/// Tells from the I/O thread's reads when to begin.
pub struct Trigger {
    pause: Duration,
    one_core: bool,
    run: u32,
    /// When the next read must begin to continue the run. `None` if it is sure to.
    deadline: Option<Instant>,
}

impl Trigger {
    /// `pause` is what a consumer waits after it has emptied the socket. A `dedicated` I/O thread is
    /// one that the program asked for, and it goes on reading. The consumer needs a timer finer than
    /// a millisecond.
    pub fn new(pause: Duration, dedicated: bool) -> Option<Self> {
        let worthwhile = !dedicated && !pause.is_zero() && pause <= LONGEST_PAUSE;
        worthwhile.then(|| Self { pause, one_core: has_one_core(), run: 0, deadline: None })
    }

    pub fn allows_buffer(kernel_buffer: usize) -> bool {
        kernel_buffer >= LEAST_BUFFER
    }

    pub fn after(&mut self, Read { start, end, load }: Read) -> Option<Policy> {
        let Self { pause, one_core, .. } = *self;
        let close = self.deadline.is_none_or(|deadline| start < deadline);
        let busy = close && load.datagrams >= LEAST_GATHERED;
        self.run = if busy { self.run.saturating_add(1) } else { 0 };
        self.deadline = (!load.unfinished).then(|| end + pause * 2);
        // A consumer that had to be woken had taken all there was.
        if self.run < RUN || !load.woke_consumer || load.unfinished && !one_core {
            return None;
        }
        // After inline polling ends, one read takes what was left, and the next shows if the consumer is back.
        (self.run, self.deadline) = (RUN - 2, None);
        let emptied = (!load.unfinished).then_some(end);
        Some(Policy {
            pause,
            one_core,
            credit: 0,
            emptied,
            earned: end + pause + GRACE,
            end: end + TIMEOUT,
        })
    }
}

pub struct Policy {
    pause: Duration,
    one_core: bool,
    /// Busy reads less light ones.
    credit: i8,
    /// When the socket was found empty. `None` while some is left unread.
    emptied: Option<Instant>,
    /// How long the consumer's reads entitle it to the socket.
    earned: Instant,
    /// Never before `earned`.
    end: Instant,
}

impl Policy {
    pub fn end(&self) -> Instant {
        self.end
    }

    /// Half a pause will do, so that sockets fall into step and share their wake-ups.
    pub fn next(&self, now: Instant) -> Next {
        match self.emptied.map(|emptied| now.saturating_duration_since(emptied)) {
            Some(passed) if passed < self.pause / 2 => Next::After(self.pause - passed),
            _ => Next::Now,
        }
    }

    /// Notes a read by the consumer, and says whether traffic is still worth polling inline.
    pub fn renew(&mut self, Read { start, end, load }: Read) -> bool {
        let longest = end + self.pause + GRACE;
        let paused = self.emptied.is_some();
        self.emptied = (!load.unfinished).then_some(end);
        if !load.unfinished {
            self.earned = longest;
        } else if self.one_core {
            // The I/O thread would get half of a shared core and waste some of that on the backlog.
            // It is of little help to a consumer that spends a third of its time reading.
            self.earned = longest.min(self.earned + (end - start) * 3);
        }
        if self.earned > self.end {
            self.end = end + TIMEOUT;
        }
        if load.datagrams >= LEAST_GATHERED {
            self.credit = MOST_CREDIT.min(self.credit + 1);
        } else if paused {
            self.credit -= 1;
        }
        self.credit >= 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAUSE: Duration = Duration::from_micros(250);

    /// A clock, in microseconds, that reads move on.
    struct Clock(Instant);

    impl Clock {
        fn read(&mut self, gap: u64, length: u64, load: Load) -> Read {
            let start = self.0 + Duration::from_micros(gap);
            self.0 = start + Duration::from_micros(length);
            Read { start, end: self.0, load }
        }
    }

    fn load(datagrams: u32, unfinished: bool, woke_consumer: bool) -> Load {
        Load { datagrams, unfinished, woke_consumer, fill: 0.0 }
    }

    fn trigger(one_core: bool) -> (Trigger, Clock) {
        (Trigger { one_core, ..Trigger::new(PAUSE, false).unwrap() }, Clock(Instant::now()))
    }

    fn polling(one_core: bool) -> (Trigger, Clock, Policy) {
        let (mut trigger, mut clock) = trigger(one_core);
        let policy =
            (0..RUN).find_map(|_| trigger.after(clock.read(250, 30, load(25, false, true))));
        (trigger, clock, policy.unwrap())
    }

    #[test]
    fn only_sustained_traffic_with_a_consumer_that_keeps_up_is_polled_inline() {
        let begins = |one_core, gap, load| {
            let (mut trigger, mut clock) = trigger(one_core);
            (0..100).any(|_| trigger.after(clock.read(gap, 30, load)).is_some())
        };
        assert!(begins(false, 250, load(25, false, true)));
        assert!(!begins(false, 50, load(1, false, true)), "request and response");
        assert!(!begins(false, 16_000, load(200, false, true)), "bursts");
        assert!(!begins(false, 250, load(25, false, false)), "a consumer that is behind");
        assert!(!begins(false, 0, load(512, true, true)), "overload, with a core to help");
        assert!(begins(true, 0, load(512, true, true)));
        assert!(
            Trigger::new(Duration::ZERO, false).is_none()
                && Trigger::new(PAUSE * 5, false).is_none()
        );
        assert!(Trigger::new(PAUSE, true).is_none());
    }

    #[test]
    fn a_consumer_that_stalled_must_show_that_it_is_back() {
        let (mut trigger, mut clock, policy) = polling(false);
        assert_eq!(policy.end(), clock.0 + TIMEOUT);
        assert!(trigger.after(clock.read(3000, 300, load(300, false, true))).is_none());
        assert!(trigger.after(clock.read(250, 30, load(25, false, false))).is_none());
        assert!(trigger.after(clock.read(250, 30, load(25, false, true))).is_some());
    }

    #[test]
    fn a_consumer_that_is_behind_keeps_the_socket_only_where_the_thread_cannot_help() {
        let lasts = |one_core, gap, unfinished| {
            let (_, mut clock, mut policy) = polling(one_core);
            (0..1000).all(|_| {
                policy.renew(clock.read(gap, 100, load(64, unfinished, false)))
                    && clock.0 < policy.end()
            })
        };
        assert!(lasts(false, 500, false));
        assert!(!lasts(false, 10, true));
        assert!(lasts(true, 150, true));
        assert!(!lasts(true, 300, true));
    }

    #[test]
    fn pauses_that_gather_too_little_end_inline_polling() {
        let (_, mut clock, mut policy) = polling(false);
        assert_eq!(policy.next(clock.0), Next::After(PAUSE));
        assert_eq!(policy.next(clock.0 + PAUSE / 2), Next::Now);
        assert!(policy.renew(clock.read(250, 70, load(64, true, false))));
        assert_eq!(policy.next(clock.0), Next::Now);
        assert!(policy.renew(clock.read(5, 1, load(0, false, false))), "no pause came before it");
        let light = |policy: &mut Policy, clock: &mut Clock| {
            (0..100).take_while(|_| policy.renew(clock.read(250, 2, load(1, false, false)))).count()
        };
        assert_eq!(light(&mut policy, &mut clock), 1);
        let (_, mut clock, mut policy) = polling(false);
        assert!((0..200).all(|_| policy.renew(clock.read(250, 30, load(25, false, false)))));
        assert_eq!(light(&mut policy, &mut clock), MOST_CREDIT as usize);
    }
}
