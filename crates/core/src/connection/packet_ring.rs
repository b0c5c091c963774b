//! What is different about a connection whose multicast comes through packet rings.
//!
//! The rings' memberships are all on unbound sockets, which only keep the host joined. The
//! connection's own socket has none of them, and so is left with unicast and writes.

use std::io;
use std::sync::Arc;

use super::{Connection, Setting, features};
use crate::Result;
use crate::error::During;
use crate::membership::Memberships;
use crate::ring::{self, Endpoint, Rings, Subscriber};
use crate::socket::new_socket;
use crate::sys::udp::Features;

/// Succeeds if a connection could be opened with `packet_ring` now.
pub fn check_packet_ring() -> Result<()> {
    ring::check_access()?;
    check_features(features()?)
}

/// A socket that cannot refuse the groups of other sockets would get a second copy of everything.
fn check_features(features: Features) -> Result<()> {
    if features.foreign_groups {
        return Ok(());
    }
    Err(io::ErrorKind::Unsupported.into()).during("setsockopt")
}

impl Connection {
    /// For a connection that has just been bound.
    pub(super) fn use_rings(&mut self, features: Features) -> Result<()> {
        check_features(features)?;
        let memberships = Memberships::new(Arc::new(new_socket(self.ipv6)?), self.ipv6, features);
        let subscriber = Subscriber::new(Arc::clone(&self.receiver));
        self.rings = Some(Rings::new(
            subscriber,
            memberships,
            self.endpoint()?,
            self.config.receive.max_batch_delay,
        ));
        Ok(())
    }

    /// Tells the rings, if there are any, that the address, the peer or the loopback has changed.
    pub(super) fn update_rings(&self) -> Result<()> {
        self.rings.iter().try_for_each(|rings| self.endpoint().map(|new| rings.set_endpoint(new)))
    }

    fn endpoint(&self) -> Result<Endpoint> {
        let peer = self.socket.peer_addr().ok().and_then(|peer| peer.as_socket());
        Ok(Endpoint::new(self.local_address()?, peer, self.get(Setting::MulticastLoopback)? != 0))
    }
}
