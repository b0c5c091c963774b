//! epoll, with a timerfd for the deadline, which another thread can then move without ending the wait.

use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socket2::Socket;

use super::{Interest, Readiness};
use crate::sys::timer::Timer;
use crate::sys::unix::check;

const DEADLINE: u64 = u64::MAX;
const CAPACITY: usize = 256;

pub struct Poller {
    epoll: OwnedFd,
    timer: Timer,
    deadline: Mutex<Option<Instant>>,
}

pub struct Events {
    list: [libc::epoll_event; CAPACITY],
    length: usize,
}

impl Events {
    pub fn new() -> Self {
        Self { list: [libc::epoll_event { events: 0, u64: 0 }; CAPACITY], length: 0 }
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, Readiness)> {
        self.list[..self.length].iter().filter(|event| event.u64 != DEADLINE).map(|event| {
            let has = |flags: i32| event.events & flags as u32 != 0;
            let error = has(libc::EPOLLERR | libc::EPOLLHUP);
            (
                event.u64,
                Readiness { readable: has(libc::EPOLLIN), writable: has(libc::EPOLLOUT), error },
            )
        })
    }
}

impl Poller {
    pub fn new() -> io::Result<Self> {
        // SAFETY: the call returns a new descriptor that nothing else owns.
        let epoll =
            unsafe { OwnedFd::from_raw_fd(check(libc::epoll_create1(libc::EPOLL_CLOEXEC))?) };
        let poller = Self { epoll, timer: Timer::new()?, deadline: Mutex::default() };
        poller.control(libc::EPOLL_CTL_ADD, poller.timer.descriptor(), DEADLINE, Interest::READ)?;
        Ok(poller)
    }

    pub fn add(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        self.control(libc::EPOLL_CTL_ADD, socket.as_raw_fd(), token, interest)
    }

    pub fn change(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        self.control(libc::EPOLL_CTL_MOD, socket.as_raw_fd(), token, interest)
    }

    pub fn remove(&self, socket: &Socket) -> io::Result<()> {
        self.control(libc::EPOLL_CTL_DEL, socket.as_raw_fd(), 0, Interest::NONE)
    }

    pub fn set_deadline(&self, deadline: Option<Instant>, _waiting: bool) {
        let mut set = self.deadline.lock();
        if std::mem::replace(&mut *set, deadline) != deadline {
            // Rounded up, so that deadlines close together share a wake-up.
            let left = |at: Instant| at.saturating_duration_since(Instant::now()).as_nanos();
            let millis = deadline.map(|at| left(at).div_ceil(1_000_000) as u64);
            self.timer.set(millis.map(Duration::from_millis));
        }
    }

    pub fn wait(&self, events: &mut Events) -> io::Result<()> {
        let list = events.list.as_mut_ptr();
        // SAFETY: `list` has room for CAPACITY events.
        let count = unsafe { libc::epoll_wait(self.epoll.as_raw_fd(), list, CAPACITY as i32, -1) };
        events.length = match check(count) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            count => count? as usize,
        };
        Ok(())
    }

    fn control(&self, action: i32, fd: RawFd, token: u64, interest: Interest) -> io::Result<()> {
        let flag = |wanted: bool, flag: i32| if wanted { flag as u32 } else { 0 };
        let events = flag(interest.read, libc::EPOLLIN) | flag(interest.write, libc::EPOLLOUT);
        let mut event = libc::epoll_event { events, u64: token };
        // SAFETY: `event` outlives the call.
        check(unsafe { libc::epoll_ctl(self.epoll.as_raw_fd(), action, fd, &mut event) }).map(drop)
    }
}
