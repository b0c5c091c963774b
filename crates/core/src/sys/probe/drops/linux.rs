//! Asks netlink, and `/proc` where a sandbox denies that.

use std::os::fd::AsRawFd;

use socket2::Socket;

use super::{Counters, Prefix, Route, netlink, procfs};
use crate::sys::portable;
use crate::sys::probe::Path;

/// Reads the counters that matter to `families`, which are IPv4 and IPv6.
pub fn counters(families: [bool; 2]) -> Counters {
    if portable() {
        return Counters::default();
    }
    let queues = netlink::queues();
    let ipv6 = families[1].then(procfs::ipv6_failures).flatten();
    let asked = |ipv6| queues.as_ref().and_then(|_| netlink::table_fulls(ipv6));
    let table_fulls = [
        families[0].then(|| asked(false).or_else(procfs::arp_table_fulls)).flatten(),
        families[1].then(|| asked(true).or(ipv6.map(|failures| failures.no_routes))).flatten(),
    ];
    Counters { queues, table_fulls, ipv6_discards: ipv6.map(|failures| failures.discards) }
}

pub fn route(path: &Path) -> Option<Route> {
    netlink::route(path)
}

/// The routes, as far as they can be known without netlink.
pub fn prefixes() -> Vec<Prefix> {
    if portable() { Vec::new() } else { procfs::prefixes() }
}

/// Whether the interface's queue turned down the SYN of a socket that has just begun to connect.
/// TCP takes that for congestion, so the socket is in the state of a reduced window.
pub fn was_syn_dropped(socket: &Socket) -> bool {
    const WINDOW_REDUCED: u8 = 2;
    // The first two fields of `tcp_info`: the connection's state, and that of congestion control.
    let mut states = [0u8; 2];
    let (pointer, mut length) = (states.as_mut_ptr().cast(), states.len() as libc::socklen_t);
    // SAFETY: the call writes at most `length` bytes to `states`, and none if it fails.
    unsafe {
        libc::getsockopt(socket.as_raw_fd(), libc::SOL_TCP, libc::TCP_INFO, pointer, &mut length)
    };
    states[1] == WINDOW_REDUCED
}
