//! Linux has both pollers, so that its tests can exercise the portable one.

use std::io;
use std::time::Instant;

use socket2::Socket;

use super::{Interest, Readiness, linux, portable};
use crate::sys;

pub enum Poller {
    Epoll(linux::Poller),
    Portable(portable::Poller),
}

/// Only the list of the chosen poller is ever filled.
pub struct Events {
    epoll: linux::Events,
    portable: portable::Events,
}

impl Events {
    pub fn new() -> Self {
        Self { epoll: linux::Events::new(), portable: portable::Events::new() }
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, Readiness)> {
        self.epoll.iter().chain(self.portable.iter())
    }
}

macro_rules! either {
    ($self:ident.$($call:tt)*) => {
        match $self {
            Self::Epoll(poller) => poller.$($call)*,
            Self::Portable(poller) => poller.$($call)*,
        }
    };
}

impl Poller {
    pub fn new() -> io::Result<Self> {
        if sys::portable() {
            portable::Poller::new().map(Self::Portable)
        } else {
            linux::Poller::new().map(Self::Epoll)
        }
    }

    pub fn add(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        either!(self.add(socket, token, interest))
    }

    pub fn change(&self, socket: &Socket, token: u64, interest: Interest) -> io::Result<()> {
        either!(self.change(socket, token, interest))
    }

    pub fn remove(&self, socket: &Socket) -> io::Result<()> {
        either!(self.remove(socket))
    }

    pub fn set_deadline(&self, deadline: Option<Instant>, waiting: bool) {
        either!(self.set_deadline(deadline, waiting))
    }

    pub fn wait(&self, events: &mut Events) -> io::Result<()> {
        match self {
            Self::Epoll(poller) => poller.wait(&mut events.epoll),
            Self::Portable(poller) => poller.wait(&mut events.portable),
        }
    }
}
