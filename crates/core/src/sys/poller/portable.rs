//! The `polling` crate: kqueue on macOS, an I/O completion port on Windows, epoll on Linux.

use std::io;
use std::time::Instant;

use parking_lot::Mutex;
use polling::{Event, PollMode};
use socket2::Socket;

use super::{Interest, Readiness};

pub struct Poller {
    inner: polling::Poller,
    deadline: Mutex<Option<Instant>>,
}

pub struct Events(polling::Events);

impl Events {
    pub fn new() -> Self {
        Self(polling::Events::new())
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, Readiness)> {
        self.0.iter().map(|event| {
            let error = event.is_err().unwrap_or(false);
            (
                event.key as u64,
                Readiness { readable: event.readable, writable: event.writable, error },
            )
        })
    }
}

fn event(token: u64, interest: Interest) -> Event {
    const { assert!(usize::BITS == 64, "a token must fit a key") };
    Event::new(token as usize, interest.read, interest.write)
}

impl Poller {
    pub fn new() -> io::Result<Self> {
        Ok(Self { inner: polling::Poller::new()?, deadline: Mutex::default() })
    }

    pub fn add(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        // SAFETY: the only caller is `Watch`, which keeps the socket open until it has removed it.
        unsafe { self.inner.add_with_mode(socket, event(token, interest), PollMode::Level) }
    }

    pub fn change(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        self.inner.modify_with_mode(socket, event(token, interest), PollMode::Level)
    }

    pub fn remove(&self, socket: &Socket) -> io::Result<()> {
        self.inner.delete(socket)
    }

    /// Says when waits are to end. With `waiting`, one may have begun.
    pub fn set_deadline(&self, deadline: Option<Instant>, waiting: bool) {
        let old = std::mem::replace(&mut *self.deadline.lock(), deadline);
        if waiting && deadline.is_some_and(|new| old.is_none_or(|old| new < old)) {
            // A poller that cannot be notified cannot wait either, and `wait` reports that.
            let _ = self.inner.notify();
        }
    }

    /// May return early with no events.
    pub fn wait(&self, events: &mut Events) -> io::Result<()> {
        let timeout = self.deadline.lock().map(|at| at.saturating_duration_since(Instant::now()));
        events.0.clear();
        self.inner.wait(&mut events.0, timeout).map(drop)
    }
}
