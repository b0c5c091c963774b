//! Systems with no packet ring. Nothing can be opened, so the other methods are never reached.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use socket2::Socket;

use super::{Frame, Position, Wanted};

pub fn check_access() -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn can_serve(_interface: u32) -> bool {
    false
}

pub enum PacketRing {}

impl PacketRing {
    pub fn open(_interface: u32, _blocks: usize) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn bind(&mut self) -> io::Result<()> {
        match *self {}
    }

    pub fn socket(&self) -> &Arc<Socket> {
        match *self {}
    }

    pub fn set_filter(&mut self, _wanted: &Wanted) -> io::Result<()> {
        match *self {}
    }

    pub fn consumed(&self) -> u64 {
        match *self {}
    }

    pub fn end(&self) -> Position {
        match *self {}
    }

    pub fn frames(&self) -> Option<std::iter::Empty<Frame<'_>>> {
        match *self {}
    }

    pub fn release(&mut self) {
        match *self {}
    }

    pub fn wait(&self, _timeout: Duration) {
        match *self {}
    }

    pub fn take_drops(&self) -> u32 {
        match *self {}
    }
}

pub enum Wakeup {}

impl Wakeup {
    pub fn new() -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn wake(&self) {
        match *self {}
    }

    pub fn wait(&self, _socket: &Socket, _timeout: Duration) -> io::Result<()> {
        match *self {}
    }
}
