//! When inline polling begins and ends.

use std::time::{Duration, Instant};

use super::Next;
use crate::reactor::Load;
use crate::sys::process::has_one_core;

/// How long after a renewal the I/O thread takes the socket back. In timed mode, moving its timer
/// takes a system call, so this is long enough for most renewals to do without. In watched mode the
/// timer is not moved: it wakes the thread, which finds the new deadline.
const TIMEOUT: Duration = Duration::from_millis(3);
/// How late the consumer may be.
const GRACE: Duration = Duration::from_millis(1);
/// The smallest kernel buffer that rides out that time: about 3,600 datagrams of 1,500 bytes.
const LEAST_BUFFER: usize = 8 << 20;
/// With longer pauses, wake-ups are too few to matter.
const LONGEST_PAUSE: Duration = Duration::from_millis(1);
/// A read that finds fewer has gained nothing from its pause.
const LEAST_GATHERED: u32 = 2;
/// How many such reads timed mode outlasts, since feeds falter and changing threads is dear.
const MOST_SLACK: i8 = 3;
/// The busy reads in a row that start timed mode.
const RUN: u32 = 8;
/// The sparse reads in a row that start watched mode. The second shows that the consumer has taken the first.
const SPARSE_RUN: u32 = 2;
/// How many datagrams may come faster than one for each pause before watched mode ends.
const BURST: f32 = 16.0;

#[derive(Clone, Copy)]
pub struct Read {
    pub start: Instant,
    pub end: Instant,
    pub load: Load,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Traffic {
    /// A pause would have gathered nothing.
    Sparse,
    Moderate,
    /// Pauses would save many wake-ups.
    Busy,
}

/// A leaky bucket, which loses one datagram for each pause that passes.
#[derive(Default)]
pub struct Rate {
    level: f32,
    last: Option<Instant>,
}

impl Rate {
    pub fn note(&mut self, read: Read, pause: Duration) -> Traffic {
        if pause.is_zero() {
            return Traffic::Sparse;
        }
        let gap = self.last.replace(read.end).map(|last| read.end.saturating_duration_since(last));
        let left = gap.map_or(0.0, |gap| (self.level - gap.div_duration_f32(pause)).max(0.0));
        // What waited for a consumer that was late has not come quickly.
        let count = read.load.datagrams as f32;
        self.level = (left + count.min(BURST / 2.0)).min(2.0 * BURST);
        match left {
            _ if self.level > BURST => Traffic::Busy,
            0.0 if count <= BURST / 2.0 => Traffic::Sparse,
            _ => Traffic::Moderate,
        }
    }
}

/// Tells from the I/O thread's reads when to begin.
pub struct Trigger {
    pause: Duration,
    one_core: bool,
    run: u32,
    sparse_run: u32,
    /// When the next read must begin to continue the run. `None` if it is sure to.
    deadline: Option<Instant>,
}

impl Trigger {
    /// `pause` is what a consumer waits after it has emptied the socket. A `dedicated` I/O thread is
    /// one that the program asked for, and it goes on reading.
    pub fn new(pause: Duration, dedicated: bool) -> Option<Self> {
        let worthwhile = !dedicated && pause <= LONGEST_PAUSE;
        worthwhile.then(|| Self {
            pause,
            one_core: has_one_core(),
            run: 0,
            sparse_run: 0,
            deadline: None,
        })
    }

    pub fn pause(&self) -> Duration {
        self.pause
    }

    pub fn allows_buffer(kernel_buffer: usize) -> bool {
        kernel_buffer >= LEAST_BUFFER
    }

    /// `traffic` is that of all the consumer's sockets together.
    pub fn after(&mut self, read: Read, traffic: Traffic) -> Option<Mode> {
        let Self { pause, one_core, .. } = *self;
        let timed = (!pause.is_zero()).then(|| self.timed_after(read)).flatten();
        let sparse = traffic == Traffic::Sparse && read.load.woke_consumer && !read.load.unfinished;
        self.sparse_run =
            if sparse && timed.is_none() { (self.sparse_run + 1) % SPARSE_RUN } else { 0 };
        let watched = Watched { pause, one_core, deadline: read.end + TIMEOUT };
        timed
            .map(Mode::Timed)
            .or((sparse && self.sparse_run == 0).then_some(Mode::Watched(watched)))
    }

    fn timed_after(&mut self, Read { start, end, load }: Read) -> Option<Timed> {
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
        Some(Timed {
            pause,
            one_core,
            slack: 0,
            emptied,
            allowed_until: end + pause + GRACE,
            end: end + TIMEOUT,
        })
    }
}

pub enum Mode {
    Watched(Watched),
    Timed(Timed),
}

impl Mode {
    pub fn deadline(&self) -> Instant {
        match self {
            Self::Watched(watched) => watched.deadline,
            Self::Timed(timed) => timed.end,
        }
    }

    /// Gives the consumer of a watched socket its full time from `now`.
    pub fn restart(&mut self, now: Instant) {
        if let Self::Watched(watched) = self {
            watched.deadline = now + TIMEOUT;
        }
    }
}

pub struct Watched {
    pub pause: Duration,
    one_core: bool,
    deadline: Instant,
}

impl Watched {
    /// Notes a read by the consumer, and says whether the socket is still to be watched.
    pub fn renew(&mut self, read: Read, traffic: Traffic) -> bool {
        self.deadline = extend(self.deadline, read.end + TIMEOUT, read, self.one_core);
        traffic != Traffic::Busy
    }
}

/// How long the consumer may keep the socket after a read: up to `longest`, if it keeps up.
fn extend(
    so_far: Instant,
    longest: Instant,
    Read { start, end, load }: Read,
    one_core: bool,
) -> Instant {
    match (load.unfinished, one_core) {
        (false, _) => longest,
        // The I/O thread would get half of a shared core and waste some of that on the backlog.
        // It is of little help to a consumer that spends a third of its time reading.
        (true, true) => longest.min(so_far + (end - start) * 3),
        (true, false) => so_far,
    }
}

pub struct Timed {
    pause: Duration,
    one_core: bool,
    /// Busy reads less light ones.
    slack: i8,
    /// When the socket was found empty. `None` while some is left unread.
    emptied: Option<Instant>,
    /// Until when the consumer's reads allow it to keep the socket.
    allowed_until: Instant,
    /// Never before `allowed_until`.
    end: Instant,
}

impl Timed {
    /// Half a pause will do, so that sockets fall into step and share their wake-ups.
    pub fn next(&self, now: Instant) -> Next {
        match self.emptied.map(|emptied| now.saturating_duration_since(emptied)) {
            Some(passed) if passed < self.pause / 2 => Next::After(self.pause - passed),
            _ => Next::Now,
        }
    }

    /// Notes a read by the consumer, and says whether traffic is still worth polling inline.
    pub fn renew(&mut self, read: Read) -> bool {
        let Read { end, load, .. } = read;
        let paused = self.emptied.is_some();
        self.emptied = (!load.unfinished).then_some(end);
        self.allowed_until =
            extend(self.allowed_until, end + self.pause + GRACE, read, self.one_core);
        if self.allowed_until > self.end {
            self.end = end + TIMEOUT;
        }
        if load.datagrams >= LEAST_GATHERED {
            self.slack = MOST_SLACK.min(self.slack + 1);
        } else if paused {
            self.slack -= 1;
        }
        self.slack >= 0
    }
}

#[cfg(test)]
mod tests;
