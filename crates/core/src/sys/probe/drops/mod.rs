//! What the system counts of the packets that it drops without telling their sender.
//!
//! Linux reports success for a SYN, or a request on an IPv6 ping socket, that it had no room for,
//! and nobody is told of a lost ARP request or neighbour solicitation.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
mod netlink;
#[cfg(target_os = "linux")]
mod procfs;
#[cfg(target_os = "linux")]
pub use linux::{counters, prefixes, route, was_syn_dropped};
#[cfg(not(target_os = "linux"))]
pub use unknown::{counters, prefixes, route, was_syn_dropped};

/// Whatever the system does not tell is `None`.
#[derive(Default)]
pub struct Counters {
    pub queues: Option<Vec<Queue>>,
    /// How often the neighbour table was full: that of IPv4, then that of IPv6.
    pub table_fulls: [Option<u64>; 2],
    /// IPv6 datagrams that could not be sent, for whatever reason.
    pub ipv6_discards: Option<u64>,
}

/// The transmit queue of an interface.
#[derive(Clone, Copy)]
pub struct Queue {
    pub interface: u32,
    pub drops: u32,
    pub sent_bytes: u64,
    pub waiting_bytes: u32,
}

#[derive(Clone, Copy)]
pub struct Route {
    pub interface: u32,
    /// The target is a neighbour itself, with no router in between.
    pub on_link: bool,
}

/// The destinations of one route.
pub struct Prefix {
    pub address: std::net::IpAddr,
    pub length: u32,
    pub on_link: bool,
}

#[cfg(not(target_os = "linux"))]
mod unknown {
    use super::{Counters, Prefix, Route};
    use crate::sys::probe::Path;

    pub fn counters(_families: [bool; 2]) -> Counters {
        Counters::default()
    }

    pub fn route(_: &Path) -> Option<Route> {
        None
    }

    pub fn prefixes() -> Vec<Prefix> {
        Vec::new()
    }

    pub fn was_syn_dropped(_: &socket2::Socket) -> bool {
        false
    }
}
