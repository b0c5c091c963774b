//! When a socket is leased, and for how long.

use std::time::{Duration, Instant};

use super::Next;
use crate::reactor::Load;
use crate::sys::process::has_one_core;

/// How long after a renewal the I/O thread takes the socket back. Moving its timer takes a system
/// call, so this is long enough for most renewals to do without.
const TERM: Duration = Duration::from_millis(3);
/// How late the borrower may be.
const GRACE: Duration = Duration::from_millis(1);
/// The smallest kernel buffer that rides out a term: about 3,600 datagrams of 1,500 bytes.
pub const LEAST_BUFFER: usize = 8 << 20;
/// With longer pauses, wake-ups are too few to matter.
const LONGEST_PAUSE: Duration = Duration::from_millis(1);
/// A read that finds fewer has gained nothing from its pause.
const LEAST_GATHERED: u32 = 2;
/// How many such reads a lease may outlast, since feeds falter and changing hands is dear.
const MOST_CREDIT: i8 = 3;
/// The busy reads in a row that earn a lease.
const RUN: u32 = 8;

#[derive(Clone, Copy)]
pub struct Read {
    pub start: Instant,
    pub end: Instant,
    pub load: Load,
}

/// Tells from the I/O thread's reads when to lease.
pub struct Offer {
    pause: Duration,
    one_core: bool,
    run: u32,
    /// When the next read must begin to continue the run. `None` if it is sure to.
    deadline: Option<Instant>,
}

impl Offer {
    /// `pause` is what a borrower waits after it has emptied the socket.
    pub fn new(pause: Duration) -> Option<Self> {
        let worthwhile = !pause.is_zero() && pause <= LONGEST_PAUSE;
        worthwhile.then(|| Self { pause, one_core: has_one_core(), run: 0, deadline: None })
    }

    pub fn after(&mut self, Read { start, end, load }: Read) -> Option<Terms> {
        let Self { pause, one_core, .. } = *self;
        let close = self.deadline.is_none_or(|deadline| start < deadline);
        let busy = close && load.datagrams >= LEAST_GATHERED;
        self.run = if busy { self.run.saturating_add(1) } else { 0 };
        self.deadline = (!load.unfinished).then(|| end + pause * 2);
        // A taker that had to be woken had taken all there was.
        if self.run < RUN || !load.woke_reader || load.unfinished && !one_core {
            return None;
        }
        // After a lease, one read takes what the borrower left, and the next shows if it is back.
        (self.run, self.deadline) = (RUN - 2, None);
        let emptied = (!load.unfinished).then_some(end);
        Some(Terms {
            pause,
            one_core,
            credit: 0,
            emptied,
            earned: end + pause + GRACE,
            end: end + TERM,
        })
    }
}

pub struct Terms {
    pause: Duration,
    one_core: bool,
    /// Busy reads less light ones.
    credit: i8,
    /// When the socket was found empty. `None` while some is left unread.
    emptied: Option<Instant>,
    /// How long the borrower's reads entitle it to the socket.
    earned: Instant,
    /// Never before `earned`.
    end: Instant,
}

impl Terms {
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

    /// Notes a read by the borrower, and says whether traffic is still worth the lease.
    pub fn renew(&mut self, Read { start, end, load }: Read) -> bool {
        let longest = end + self.pause + GRACE;
        let paused = self.emptied.is_some();
        self.emptied = (!load.unfinished).then_some(end);
        if !load.unfinished {
            self.earned = longest;
        } else if self.one_core {
            // The I/O thread would get half of a shared core and waste some of that on the backlog.
            // It is of little help to a borrower that spends a third of its time reading.
            self.earned = longest.min(self.earned + (end - start) * 3);
        }
        if self.earned > self.end {
            self.end = end + TERM;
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

    fn load(datagrams: u32, unfinished: bool, woke_reader: bool) -> Load {
        Load { datagrams, unfinished, woke_reader, fill: 0.0 }
    }

    fn offer(one_core: bool) -> (Offer, Clock) {
        (Offer { one_core, ..Offer::new(PAUSE).unwrap() }, Clock(Instant::now()))
    }

    fn leased(one_core: bool) -> (Offer, Clock, Terms) {
        let (mut offer, mut clock) = offer(one_core);
        let terms = (0..RUN).find_map(|_| offer.after(clock.read(250, 30, load(25, false, true))));
        (offer, clock, terms.unwrap())
    }

    #[test]
    fn only_sustained_traffic_with_a_taker_that_keeps_up_is_leased() {
        let leases = |one_core, gap, load| {
            let (mut offer, mut clock) = offer(one_core);
            (0..100).any(|_| offer.after(clock.read(gap, 30, load)).is_some())
        };
        assert!(leases(false, 250, load(25, false, true)));
        assert!(!leases(false, 50, load(1, false, true)), "request and response");
        assert!(!leases(false, 16_000, load(200, false, true)), "bursts");
        assert!(!leases(false, 250, load(25, false, false)), "a taker that is behind");
        assert!(!leases(false, 0, load(512, true, true)), "overload, with a core to help");
        assert!(leases(true, 0, load(512, true, true)));
        assert!(Offer::new(Duration::ZERO).is_none() && Offer::new(PAUSE * 5).is_none());
    }

    #[test]
    fn a_borrower_that_stalled_must_show_that_it_is_back() {
        let (mut offer, mut clock, terms) = leased(false);
        assert_eq!(terms.end(), clock.0 + TERM);
        assert!(offer.after(clock.read(3000, 300, load(300, false, true))).is_none());
        assert!(offer.after(clock.read(250, 30, load(25, false, false))).is_none());
        assert!(offer.after(clock.read(250, 30, load(25, false, true))).is_some());
    }

    #[test]
    fn a_borrower_that_is_behind_keeps_the_socket_only_where_the_thread_cannot_help() {
        let lasts = |one_core, gap, unfinished| {
            let (_, mut clock, mut terms) = leased(one_core);
            (0..1000).all(|_| {
                terms.renew(clock.read(gap, 100, load(64, unfinished, false)))
                    && clock.0 < terms.end()
            })
        };
        assert!(lasts(false, 500, false));
        assert!(!lasts(false, 10, true));
        assert!(lasts(true, 150, true));
        assert!(!lasts(true, 300, true));
    }

    #[test]
    fn pauses_that_gather_too_little_end_the_lease() {
        let (_, mut clock, mut terms) = leased(false);
        assert_eq!(terms.next(clock.0), Next::After(PAUSE));
        assert_eq!(terms.next(clock.0 + PAUSE / 2), Next::Now);
        assert!(terms.renew(clock.read(250, 70, load(64, true, false))));
        assert_eq!(terms.next(clock.0), Next::Now);
        assert!(terms.renew(clock.read(5, 1, load(0, false, false))), "no pause came before it");
        let light = |terms: &mut Terms, clock: &mut Clock| {
            (0..100).take_while(|_| terms.renew(clock.read(250, 2, load(1, false, false)))).count()
        };
        assert_eq!(light(&mut terms, &mut clock), 1);
        let (_, mut clock, mut terms) = leased(false);
        assert!((0..200).all(|_| terms.renew(clock.read(250, 30, load(25, false, false)))));
        assert_eq!(light(&mut terms, &mut clock), MOST_CREDIT as usize);
    }
}
