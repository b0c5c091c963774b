//! Sending through a device queue that may refuse datagrams.
//!
//! Such a queue takes a segmented send badly: it may keep only a part, or never have room for the
//! whole. And a multicast datagram that it refuses has already been looped back to this host.

use std::io;
use std::time::{Duration, Instant};

use socket2::{SockAddr, Socket};

use super::egress::Egress;
use super::send_one;
use crate::socket::Setting;

/// How long a refusal is taken to hold.
const MEMORY: Duration = Duration::from_secs(1);

/// A payload and its destination, which is `None` for the connected peer.
type Message<'a> = (&'a [u8], Option<&'a SockAddr>);

/// How the datagrams for one destination may be sent.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Segmented,
    /// Each as a message of its own.
    Plain,
    /// Each as the first message of a system call, which tells only why its first one failed.
    First,
}

pub struct Congestion {
    pub egress: Egress,
    refused_at: Option<Instant>,
    /// The datagram that this host has had and the interface has not.
    looped: Option<(Vec<u8>, Option<SockAddr>)>,
}

impl Congestion {
    pub fn new() -> Self {
        Self { egress: Egress::new(), refused_at: None, looped: None }
    }

    /// False if everything may be segmented. Otherwise [`Self::manner`] has to be asked.
    pub fn is_possible(&mut self) -> bool {
        let now = Instant::now();
        self.refused_at.take_if(|time| now - *time >= MEMORY);
        self.refused_at.is_some() || self.egress.may_have_shapers(now)
    }

    /// `several` says whether the next datagram has the same destination.
    pub fn manner(&mut self, socket: &Socket, to: Option<&SockAddr>, several: bool) -> Manner {
        let careful =
            if self.egress.loops_back(socket, to) { Manner::First } else { Manner::Plain };
        // A lone datagram is a message of its own anyway, and is not worth a lookup.
        let is_careful = (careful == Manner::Plain && !several)
            || self.refused_at.is_some()
            || self.egress.may_be_shaped(socket, to);
        if is_careful { careful } else { Manner::Segmented }
    }

    /// Call after `ENOBUFS`.
    pub fn refused(&mut self, socket: &Socket, (data, to): Message) {
        self.refused_at = Some(Instant::now());
        if self.looped.is_none() && self.egress.loops_back(socket, to) {
            self.looped = Some((data.to_vec(), to.cloned()));
        }
    }

    /// If this host has had the datagram already, sends it to the interface alone.
    pub fn repeat(&mut self, socket: &Socket, (data, to): Message) -> Option<io::Result<usize>> {
        let looped = self.looped.take()?;
        if looped.0 != data || looped.1.as_ref() != to || !self.egress.loops_back(socket, to) {
            return None;
        }
        let ipv6 = self.egress.is_ipv6(socket);
        Setting::MulticastLoopback.set(socket, ipv6, 0).ok()?;
        let result = send_one(socket, data, to);
        // It has just taken this option, and the outcome of the send must not be lost.
        let _ = Setting::MulticastLoopback.set(socket, ipv6, 1);
        if result.is_err() {
            self.looped = Some(looped);
        }
        Some(result)
    }
}
