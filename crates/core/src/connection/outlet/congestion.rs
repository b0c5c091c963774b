//! Sending through a device queue that may refuse datagrams.
//!
//! Such a queue takes a segmented send badly: it may keep only a part, or never have room for the
//! whole. And a multicast datagram that it refuses has already been looped back to this host.

use std::io;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socket2::{SockAddr, Socket};

use super::{Datagram, send_one};
use crate::connection::Setting;
use crate::sys::shaping;

/// How long a refusal, or the answer about shapers, is taken to hold.
const MEMORY: Duration = Duration::from_secs(1);

/// Whether the host has a shaper, and when that was asked. One answer serves all connections.
static SHAPED: Mutex<Option<(bool, Instant)>> = Mutex::new(None);

/// A payload and its destination, which is `None` for the connected peer.
type Message<'a> = (&'a [u8], Option<&'a SockAddr>);

pub struct Congestion {
    refused_at: Option<Instant>,
    /// The datagram that this host has had and the link has not.
    looped: Option<(Vec<u8>, Option<SockAddr>)>,
}

impl Congestion {
    pub fn new() -> Self {
        // A shaper that was set up before the connection is never missed.
        *SHAPED.lock() = None;
        Self { refused_at: None, looped: None }
    }

    pub fn is_likely(&self) -> bool {
        if self.refused_at.is_some_and(|time| time.elapsed() < MEMORY) {
            return true;
        }
        let mut shaped = SHAPED.lock();
        shaped.take_if(|(_, asked)| asked.elapsed() >= MEMORY);
        shaped.get_or_insert_with(|| (shaping::has_token_bucket(), Instant::now())).0
    }

    /// Call after `ENOBUFS`.
    pub fn refused(&mut self, socket: &Socket, (data, to): Message) {
        self.refused_at = Some(Instant::now());
        if self.looped.is_none() && loops_back(socket, to) {
            self.looped = Some((data.to_vec(), to.cloned()));
        }
    }

    /// If this host has had the datagram already, sends it to the link alone.
    pub fn repeat(&mut self, socket: &Socket, (data, to): Message) -> Option<io::Result<usize>> {
        let looped = self.looped.take()?;
        if looped.0 != data || looped.1.as_ref() != to || !loops_back(socket, to) {
            return None;
        }
        let ipv6 = is_ipv6(socket);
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

/// How many datagrams from the front can share a system call. That call tells only why its first
/// datagram failed, so one that is looped back has to be the first.
pub fn together(socket: &Socket, datagrams: &[Datagram], to: &[SockAddr]) -> usize {
    let mut cleared = None;
    let is_looped = |each: &Datagram| {
        cleared.replace(each.destination) != Some(each.destination)
            && loops_back(socket, to.get(each.destination))
    };
    1 + datagrams[1..].iter().position(is_looped).unwrap_or(datagrams.len() - 1)
}

fn loops_back(socket: &Socket, to: Option<&SockAddr>) -> bool {
    let address = to.map_or_else(|| socket.peer_addr().ok()?.as_socket(), SockAddr::as_socket);
    address.is_some_and(|address| address.ip().to_canonical().is_multicast())
        && Setting::MulticastLoopback.get(socket, is_ipv6(socket)).is_ok_and(|on| on != 0)
}

fn is_ipv6(socket: &Socket) -> bool {
    socket.local_addr().is_ok_and(|address| address.is_ipv6())
}
