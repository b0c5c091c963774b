//! epoll, with an eventfd to end a wait.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::time::Duration;

use socket2::Socket;

use super::{Interest, Readiness, whole_millis};
use crate::sys::unix::check;

const NOTIFIED: u64 = u64::MAX;
const CAPACITY: usize = 256;

pub struct Poller {
    epoll: OwnedFd,
    notifier: File,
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
        self.list[..self.length].iter().filter(|event| event.u64 != NOTIFIED).map(|event| {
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
        // SAFETY: each call returns a new descriptor that nothing else owns.
        let poller = unsafe {
            let epoll = OwnedFd::from_raw_fd(check(libc::epoll_create1(libc::EPOLL_CLOEXEC))?);
            let notifier = check(libc::eventfd(0, libc::EFD_CLOEXEC | libc::EFD_NONBLOCK))?;
            Self { epoll, notifier: File::from_raw_fd(notifier) }
        };
        poller.control(
            libc::EPOLL_CTL_ADD,
            poller.notifier.as_raw_fd(),
            NOTIFIED,
            Interest::READ,
        )?;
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

    /// Ends the current or the next wait.
    pub fn notify(&self) {
        // This fails only when the counter is full, and then the wait ends anyway.
        let _ = (&self.notifier).write(&1u64.to_ne_bytes());
    }

    /// May return early with no events.
    pub fn wait(&self, events: &mut Events, timeout: Option<Duration>) -> io::Result<()> {
        let millis = timeout.map_or(-1, whole_millis);
        let list = events.list.as_mut_ptr();
        // SAFETY: `list` has room for CAPACITY events.
        let count =
            unsafe { libc::epoll_wait(self.epoll.as_raw_fd(), list, CAPACITY as i32, millis) };
        events.length = match check(count) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            count => count? as usize,
        };
        if events.list[..events.length].iter().any(|event| event.u64 == NOTIFIED) {
            (&self.notifier).read_exact(&mut [0; 8])?;
        }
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
