//! The `polling` crate: kqueue on macOS, an I/O completion port on Windows, epoll on Linux.

use std::io;
use std::time::Duration;

use polling::{Event, PollMode};
use socket2::Socket;

use super::{Interest, Readiness};

pub struct Poller(polling::Poller);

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
        polling::Poller::new().map(Self)
    }

    pub fn add(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        // SAFETY: the only caller is `Watch`, which keeps the socket open until it has removed it.
        unsafe { self.0.add_with_mode(socket, event(token, interest), PollMode::Level) }
    }

    pub fn change(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        self.0.modify_with_mode(socket, event(token, interest), PollMode::Level)
    }

    pub fn remove(&self, socket: &Socket) -> io::Result<()> {
        self.0.delete(socket)
    }

    /// Ends the current or the next wait.
    pub fn notify(&self) {
        // A poller that cannot be notified cannot wait either, and `wait` reports that.
        let _ = self.0.notify();
    }

    /// May return early with no events.
    pub fn wait(&self, events: &mut Events, timeout: Option<Duration>) -> io::Result<()> {
        events.0.clear();
        self.0.wait(&mut events.0, timeout).map(drop)
    }
}
