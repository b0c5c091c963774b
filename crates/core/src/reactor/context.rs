//! What a task may ask of its I/O thread. All of it works from any thread.

use std::sync::Arc;
use std::time::Instant;

use socket2::Socket;

use super::Interest;
use super::thread::Shared;
use crate::Result;
use crate::error::During;

#[derive(Clone)]
pub struct Context {
    pub(super) shared: Arc<Shared>,
    pub(super) id: u32,
}

impl Context {
    /// Prepares to watch `socket`, with no interest yet. `key` tells a task's sockets apart, and
    /// an event may still come for the key of a watch just dropped.
    pub fn watch(&self, socket: Arc<Socket>, key: u32) -> Watch {
        let token = u64::from(self.id) << 32 | u64::from(key);
        Watch { shared: Arc::clone(&self.shared), socket, token, interest: Interest::NONE }
    }

    /// Replaces the task's one timer. It may fire up to a millisecond late.
    pub fn set_timer(&self, deadline: Option<Instant>) {
        self.shared.set_timer(self.id, deadline);
    }
}

/// A socket's place in the poller, given up before the socket can close.
pub struct Watch {
    shared: Arc<Shared>,
    socket: Arc<Socket>,
    token: u64,
    interest: Interest,
}

impl Watch {
    pub fn socket(&self) -> &Socket {
        &self.socket
    }

    pub fn interest(&self) -> Interest {
        self.interest
    }

    pub fn set(&mut self, interest: Interest) -> Result<()> {
        let poller = &self.shared.poller;
        match (self.interest, interest) {
            (old, new) if old == new => Ok(()),
            (Interest::NONE, _) => poller.add(&self.socket, self.token, interest),
            (_, Interest::NONE) => poller.remove(&self.socket),
            _ => poller.change(&self.socket, self.token, interest),
        }
        .during("poll")?;
        self.interest = interest;
        Ok(())
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        // Removal fails only for a socket that the poller has already forgotten.
        let _ = self.set(Interest::NONE);
    }
}
