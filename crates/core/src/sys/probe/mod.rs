//! ICMP echo, and sockets bound to an interface.
//!
//! Each back end has the same few items:
//!
//! - `Echo` sends echo requests of one family through one interface, and hears what answers them.
//! - `bind_interface` makes an interface the only way out for a socket.
//! - `prepare_connect`, `icmp_error` and `is_connected` serve a TCP connection attempt.
//! - `NO_ROOM` and `NOT_PERMITTED` are the system's error numbers for a dropped request.
//! - `takes_reserved_descriptor` says whether a socket took one of the descriptors left to the application.

pub mod drops;
pub mod icmp;

#[cfg(target_os = "linux")]
mod linux;
#[cfg(unix)]
mod unix;
#[cfg(unix)]
pub use unix::{
    Echo, NO_ROOM, NOT_PERMITTED, bind_interface, icmp_error, is_connected, prepare_connect,
    takes_reserved_descriptor,
};
#[cfg(windows)]
mod windows;
#[cfg(windows)]
pub use windows::{
    Echo, NO_ROOM, NOT_PERMITTED, bind_interface, icmp_error, is_connected, prepare_connect,
    takes_reserved_descriptor,
};

use std::io;
use std::net::SocketAddr;

use socket2::{Domain, Socket, Type};

/// Where a request goes, and how.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub target: SocketAddr,
    /// The index of the interface to leave by, or 0 for the one that the routes choose.
    pub interface: u32,
    /// 0 is the system's default.
    pub ttl: u8,
}

impl Path {
    /// Whether the target's address names the interface by itself.
    pub fn has_zone(&self) -> bool {
        matches!(self.target, SocketAddr::V6(target) if target.scope_id() != 0)
    }
}

/// Whether a family that was refused can only be IPv6, on a system that does not have it.
pub fn lacks_ipv6() -> bool {
    let is_there = cfg!(target_os = "linux")
        && std::fs::exists("/proc/self/net/if_inet6").is_ok_and(|found| found);
    !is_there && Socket::new(Domain::IPV4, Type::DGRAM, None).is_ok()
}

pub fn set_hops(socket: &Socket, ipv6: bool, hops: u32) -> io::Result<()> {
    if ipv6 { socket.set_unicast_hops_v6(hops) } else { socket.set_ttl_v4(hops) }
}
