//! Inline polling: the consumer's own thread reads a socket, in place of the I/O thread.
//!
//! While the consumer keeps up, a datagram does not wait for the I/O thread or pass through the
//! backlog. A socket is polled in one of two modes. *Watched*, the consumer's event loop wakes for
//! each datagram. *Timed*, it reads after each pause, so that many datagrams share a wake-up.
//!
//! Emptying the socket moves a deadline. If that passes, the I/O thread reads again, before the
//! kernel's buffer fills. An idle socket has no deadline, so there a datagram wakes both threads.

mod policy;
mod poller;

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socket2::Socket;

use self::policy::Mode;
pub use self::policy::{Read, Trigger};
pub use self::poller::InlinePoller;
use self::poller::Registration;
use crate::reactor::Context;

/// When the consumer is to read again.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Next {
    Now,
    /// On `flags::READABLE`, or when the [`InlinePoller`] names the connection.
    Signalled,
    /// The socket is polled in timed mode, so nothing will be signalled.
    After(Duration),
}

/// What the I/O thread has to do for a socket.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum ThreadRole {
    Read,
    /// The consumer reads it, and the thread waits for the deadline.
    AwaitDeadline,
    /// The socket is watched and idle. It has no deadline until the thread sees a datagram.
    AwaitDatagram,
}

/// How the I/O thread decides to begin, and where it registers a socket that is to be watched.
pub struct InlineSetup {
    pub trigger: Trigger,
    pub poller: Arc<InlinePoller>,
}

#[derive(Default)]
pub struct InlinePolling(Mutex<Option<Active>>);

struct Active {
    mode: Mode,
    /// Only in watched mode.
    registration: Option<Registration>,
    is_idle: bool,
    /// While this lasts, the I/O thread's timer for the socket is set only under its lock.
    context: Context,
    /// When the I/O thread next wants to count drops.
    next_count: Option<Instant>,
}

impl Active {
    fn set_timer(&self) {
        let deadline = (!self.is_idle).then(|| self.mode.deadline());
        self.context.set_timer(deadline.into_iter().chain(self.next_count).min());
    }
}

impl InlineSetup {
    /// Notes a read by the I/O thread, and says whether the consumer is to read from now on.
    pub fn after(&mut self, read: Read, kernel_buffer: impl Fn() -> usize) -> Option<Mode> {
        let traffic = self.poller.traffic(read, self.trigger.pause());
        self.trigger.after(read, traffic).filter(|_| Trigger::allows_buffer(kernel_buffer()))
    }
}

impl InlinePolling {
    /// Says whether it has begun. In watched mode, `socket` is added to `poller` under `id`.
    pub fn begin(
        &self,
        mode: Mode,
        (poller, socket, id): (&Arc<InlinePoller>, &Arc<Socket>, u32),
        context: Context,
        next_count: Option<Instant>,
    ) -> bool {
        // Locked first, since the consumer may be woken as soon as the socket is registered.
        let mut place = self.0.lock();
        let registration = match mode {
            Mode::Timed(_) => None,
            Mode::Watched(_) => poller.register(socket, id),
        };
        if registration.is_some() || matches!(mode, Mode::Timed(_)) {
            place
                .insert(Active { mode, registration, is_idle: false, context, next_count })
                .set_timer();
        }
        place.is_some()
    }

    /// For the I/O thread's timer. Past the deadline inline polling ends, unless the socket is only
    /// watched and `is_empty`.
    pub fn check(
        &self,
        next_count: Option<Instant>,
        is_empty: impl FnOnce() -> bool,
    ) -> ThreadRole {
        let mut place = self.0.lock();
        let Some(active) = &mut *place else { return ThreadRole::Read };
        let is_overdue = active.mode.deadline() <= Instant::now();
        if is_overdue && !active.is_idle && !(active.registration.is_some() && is_empty()) {
            *place = None;
            return ThreadRole::Read;
        }
        (active.is_idle, active.next_count) = (is_overdue, next_count);
        active.set_timer();
        if is_overdue { ThreadRole::AwaitDatagram } else { ThreadRole::AwaitDeadline }
    }

    /// For the I/O thread, when an idle socket has a datagram: starts the consumer's deadline.
    pub fn start_deadline(&self, next_count: Option<Instant>) -> ThreadRole {
        let mut place = self.0.lock();
        let Some(active) = &mut *place else { return ThreadRole::Read };
        active.mode.restart(Instant::now());
        (active.is_idle, active.next_count) = (false, next_count);
        active.set_timer();
        ThreadRole::AwaitDeadline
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
        match self.0.lock().as_ref().map(|active| &active.mode) {
            None => Next::Signalled,
            Some(Mode::Timed(timed)) => timed.next(now),
            Some(Mode::Watched(_)) => Next::Now,
        }
    }

    /// Notes the consumer's read, and ends inline polling if the traffic no longer suits its mode.
    pub fn renew(&self, read: Read) -> Next {
        let mut place = self.0.lock();
        let Some(active) = &mut *place else { return Next::Signalled };
        let before = active.mode.deadline();
        let next = match (&mut active.mode, &active.registration) {
            (Mode::Timed(timed), _) => timed.renew(read).then(|| timed.next(read.end)),
            (Mode::Watched(watched), registration) => {
                let traffic =
                    registration.as_ref().map(|it| it.poller.traffic(read, watched.pause));
                let next = if read.load.unfinished { Next::Now } else { Next::Signalled };
                traffic.is_some_and(|traffic| watched.renew(read, traffic)).then_some(next)
            }
        };
        if next.is_none() {
            stop(&mut place, read.end);
        } else if active.registration.is_none() && active.mode.deadline() != before {
            active.set_timer();
        } else if active.is_idle && read.start < before {
            // The consumer empties the socket before the I/O thread sees it ready. So that thread is
            // woken for nothing by each datagram, until its timer tells it to stop watching.
            active.is_idle = false;
            active.context.set_timer(Some(read.end));
        }
        next.unwrap_or(Next::Signalled)
    }
}

fn stop(place: &mut Option<Active>, now: Instant) {
    if let Some(active) = place.take() {
        active.context.set_timer(Some(now));
    }
}
