//! Gives the echo calls the shape of a socket. A helper thread makes the calls, and rings a
//! loopback socket when it has answers.

use std::io;
use std::mem::MaybeUninit;
use std::net::{Ipv4Addr, UdpSocket};
use std::sync::Arc;

use socket2::Socket;

use super::helper::{Helper, Order};
use super::source;
use crate::Result;
use crate::error::During;
use crate::sys::probe::Path;
use crate::sys::probe::icmp::{Answer, Token};

pub struct Echo {
    bell: Arc<Socket>,
    helper: Helper,
}

impl Echo {
    /// The system picks the identifier.
    pub fn open(path: &Path, _identifier: u16) -> Result<Self> {
        let bell = Arc::new(bell().during("bind")?);
        Ok(Self { helper: Helper::start(path.target.is_ipv6(), Arc::clone(&bell))?, bell })
    }

    /// Is ready when there is something to receive.
    pub fn socket(&self) -> &Arc<Socket> {
        &self.bell
    }

    /// Each request has a buffer of its own.
    pub fn capacity(&self) -> usize {
        usize::MAX
    }

    pub fn send(&mut self, path: &Path, sequence: u16, token: &Token) -> Result<()> {
        self.helper.order(Order { path: *path, source: source(path)?, sequence, token: *token });
        Ok(())
    }

    /// Hands over every answer there is: that takes no system call.
    pub fn receive(
        &mut self,
        _limit: usize,
        _errors: bool,
        each: impl FnMut(Answer),
    ) -> Result<()> {
        while self.bell.recv(&mut [MaybeUninit::uninit()]).is_ok() {}
        self.helper.answers().into_iter().for_each(each);
        Ok(())
    }
}

/// A socket that hears only itself.
fn bell() -> io::Result<Socket> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
    socket.connect(socket.local_addr()?)?;
    socket.set_nonblocking(true)?;
    Ok(socket.into())
}
