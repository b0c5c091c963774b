//! epoll, with a timerfd for the deadline, which another thread can then move without ending the wait.
//!
//! Where a sandbox refuses timerfd, the wait has a timeout, and an eventfd ends it when that changes.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socket2::Socket;

use super::{Interest, Readiness, whole_millis};
use crate::sys::timer::Timer;
use crate::sys::unix::check;

const DEADLINE: u64 = u64::MAX;
const CAPACITY: usize = 256;
/// The longest wait that no other thread can end, in milliseconds.
const SHORT_WAIT: u32 = 20;

pub struct Poller {
    epoll: OwnedFd,
    deadline: Mutex<Deadline>,
    /// The system has refused `epoll_wait`. Node itself needs only `epoll_pwait`.
    uses_pwait: AtomicBool,
}

struct Deadline {
    at: Option<Instant>,
    waker: Waker,
}

enum Waker {
    Timer(Timer),
    Event(File),
    /// The system has refused both, so waits are kept short.
    None,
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
        let epoll = create()?;
        let deadline = Mutex::new(Deadline { at: None, waker: Waker::None });
        let poller = Self { epoll, deadline, uses_pwait: AtomicBool::new(false) };
        poller.deadline.lock().waker = poller.add_timer().or_else(|_| poller.add_event())?;
        Ok(poller)
    }

    fn add_timer(&self) -> io::Result<Waker> {
        let timer = Timer::new()?;
        control(&self.epoll, libc::EPOLL_CTL_ADD, timer.descriptor(), DEADLINE, libc::EPOLLIN)?;
        Ok(Waker::Timer(timer))
    }

    fn add_event(&self) -> io::Result<Waker> {
        let flags = libc::EFD_CLOEXEC | libc::EFD_NONBLOCK;
        // SAFETY: the call returns a new descriptor that nothing else owns.
        let event = unsafe { File::from_raw_fd(check(libc::eventfd(0, flags))?) };
        // Edge-triggered, so that each write ends one wait and nothing has to be read.
        let events = libc::EPOLLIN | libc::EPOLLET;
        control(&self.epoll, libc::EPOLL_CTL_ADD, event.as_raw_fd(), DEADLINE, events)?;
        Ok(Waker::Event(event))
    }

    pub fn add(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        control(&self.epoll, libc::EPOLL_CTL_ADD, socket.as_raw_fd(), token, mask(interest))
    }

    pub fn change(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        control(&self.epoll, libc::EPOLL_CTL_MOD, socket.as_raw_fd(), token, mask(interest))
    }

    pub fn remove(&self, socket: &Socket) -> io::Result<()> {
        control(&self.epoll, libc::EPOLL_CTL_DEL, socket.as_raw_fd(), 0, 0)
    }

    /// Says when waits are to end. With `waiting`, one may have begun.
    pub fn set_deadline(&self, deadline: Option<Instant>, waiting: bool) {
        let mut set = self.deadline.lock();
        if std::mem::replace(&mut set.at, deadline) == deadline {
            return;
        }
        if let Waker::Timer(timer) = &set.waker {
            // Rounded up, so that deadlines close together share a wake-up.
            let left = |at: Instant| at.saturating_duration_since(Instant::now()).as_nanos();
            let delay =
                deadline.map(|at| Duration::from_millis(left(at).div_ceil(1_000_000) as u64));
            if timer.set(delay).is_ok() {
                return;
            }
            set.waker = self.add_event().unwrap_or(Waker::None);
        }
        if waiting && let Waker::Event(event) = &mut set.waker {
            // It fails only when its 64-bit count is full.
            let _ = event.write(&1u64.to_ne_bytes());
        }
    }

    /// May return early with no events.
    pub fn wait(&self, events: &mut Events) -> io::Result<()> {
        let (epoll, list, room) =
            (self.epoll.as_raw_fd(), events.list.as_mut_ptr(), CAPACITY as i32);
        let (timeout, uses_pwait) = (self.timeout(), self.uses_pwait.load(Ordering::Relaxed));
        // SAFETY: `list` has room for CAPACITY events, and the signal mask may be null.
        let count = unsafe {
            if uses_pwait {
                libc::epoll_pwait(epoll, list, room, timeout, std::ptr::null())
            } else {
                libc::epoll_wait(epoll, list, room, timeout)
            }
        };
        events.length = match check(count) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(_) if !uses_pwait => {
                self.uses_pwait.store(true, Ordering::Relaxed);
                0
            }
            count => count? as usize,
        };
        Ok(())
    }

    fn timeout(&self) -> i32 {
        let set = self.deadline.lock();
        let millis = match set.waker {
            Waker::Timer(_) => None,
            Waker::Event(_) => set.at.map(millis_until),
            Waker::None => Some(set.at.map_or(SHORT_WAIT, millis_until).min(SHORT_WAIT)),
        };
        millis.map_or(-1, |millis| millis as i32)
    }
}

pub(super) fn create() -> io::Result<OwnedFd> {
    // SAFETY: the call returns a new descriptor that nothing else owns.
    Ok(unsafe { OwnedFd::from_raw_fd(check(libc::epoll_create1(libc::EPOLL_CLOEXEC))?) })
}

pub(super) fn control(
    epoll: &OwnedFd,
    action: i32,
    fd: RawFd,
    token: u64,
    events: i32,
) -> io::Result<()> {
    let mut event = libc::epoll_event { events: events as u32, u64: token };
    // SAFETY: `event` outlives the call.
    check(unsafe { libc::epoll_ctl(epoll.as_raw_fd(), action, fd, &mut event) }).map(drop)
}

fn mask(interest: Interest) -> i32 {
    let flag = |wanted: bool, flag: i32| if wanted { flag } else { 0 };
    flag(interest.read, libc::EPOLLIN) | flag(interest.write, libc::EPOLLOUT)
}

fn millis_until(at: Instant) -> u32 {
    whole_millis(at.saturating_duration_since(Instant::now())) as u32
}
