//! The sockets that the consumer's event loop watches.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use socket2::Socket;

use super::policy::{Rate, Read, Traffic};
use crate::Result;
use crate::error::During;
use crate::sys::poller::EdgePoller;

/// One serves all the connections of a consumer's thread. Any thread may add and remove sockets.
pub struct InlinePoller {
    sockets: EdgePoller,
    rate: Mutex<Rate>,
}

/// A socket's place in the poller, given up before the socket can close.
pub(super) struct Registration {
    pub poller: Arc<InlinePoller>,
    socket: Arc<Socket>,
}

impl InlinePoller {
    pub fn new() -> Result<Self> {
        Ok(Self { sockets: EdgePoller::new().during("poll")?, rate: Mutex::default() })
    }

    /// Readable while [`ready`](Self::ready) has something to say.
    pub fn descriptor(&self) -> i32 {
        self.sockets.descriptor()
    }

    /// The signal of each connection that has something new to read. It is named once, and must then
    /// be read for as long as it says [`Next::Now`](super::Next::Now).
    pub fn ready(&self) -> impl ExactSizeIterator<Item = u32> + use<> {
        self.sockets.ready()
    }

    pub(super) fn register(
        self: &Arc<Self>,
        socket: &Arc<Socket>,
        id: u32,
    ) -> Option<Registration> {
        self.sockets.add(socket, id).ok()?;
        Some(Registration { poller: Arc::clone(self), socket: Arc::clone(socket) })
    }

    /// Counts a read of any of the thread's sockets, and tells how busy they are together.
    pub(super) fn traffic(&self, read: Read, pause: Duration) -> Traffic {
        self.rate.lock().note(read, pause)
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // If this is refused, the consumer is woken for nothing until the socket closes.
        let _ = self.poller.sockets.remove(&self.socket);
    }
}
