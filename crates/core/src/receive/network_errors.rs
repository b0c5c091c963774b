//! The errors that the network reports about datagrams sent earlier.

use std::io;

use socket2::Socket;

use crate::sys::udp;

/// The most errors fetched in one go.
const BUDGET: usize = 256;

#[derive(Default)]
pub struct NetworkErrors {
    pub count: u64,
    pub latest: Option<io::Error>,
}

impl NetworkErrors {
    /// Fetches the errors that wait on the socket, and says whether it counted any. `seen` is one
    /// that a call has just returned: the system may or may not list it again.
    pub fn collect(&mut self, socket: &Socket, seen: Option<io::Error>) -> bool {
        let mut fetched: Vec<_> =
            std::iter::from_fn(|| udp::take_error(socket)).take(BUDGET).collect();
        if fetched.is_empty() {
            fetched.extend(seen);
        }
        self.count += fetched.len() as u64;
        fetched.pop().map(|latest| self.latest = Some(latest)).is_some()
    }
}

/// Whether only the network makes a read fail in this way, however often that happens.
pub fn is_from_network(error: &io::Error) -> bool {
    use io::ErrorKind::{ConnectionRefused, ConnectionReset, HostUnreachable, NetworkUnreachable};
    matches!(
        error.kind(),
        ConnectionRefused | ConnectionReset | HostUnreachable | NetworkUnreachable
    )
}
