//! What the system can tell of why datagrams do not reach a socket. Asking sends and changes
//! nothing.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
mod netlink;
#[cfg(target_os = "linux")]
pub use linux::{host_facts, interface_facts, source_path};
#[cfg(fuzzing)]
pub use netlink::{read_interface, read_reply, read_route};

#[cfg(not(target_os = "linux"))]
mod unknown;
#[cfg(not(target_os = "linux"))]
pub use unknown::{host_facts, interface_facts, source_path};

/// Drops on the whole host since it started. `None` is unknown, here and below.
#[derive(Default, Debug)]
pub struct HostFacts {
    pub reverse_path_drops: Option<u64>,
    /// Fragmented datagrams that could not be put together.
    pub reassembly_failures: Option<u64>,
}

#[derive(Default, Debug)]
pub struct InterfaceFacts {
    /// The reverse-path filter in effect: 0 is off, 1 strict, and more is loose.
    pub reverse_path_filter: Option<u32>,
    /// The version of IGMP that the interface speaks now.
    pub igmp_version: Option<u32>,
    /// The version of MLD, where a setting forces one.
    pub forced_mld_version: Option<u32>,
    pub ipv6_disabled: Option<bool>,
    /// The index of the bridge or bond that takes this interface's traffic.
    pub master: Option<u32>,
    /// Packets that the device had no room for, or got damaged.
    pub device_drops: Option<u64>,
}

/// What the kernel would do with a datagram from one source to a joined group.
#[derive(Debug)]
pub struct SourcePath {
    pub refused: bool,
    /// The interface by which the host would answer, if it has a route.
    pub way_back: Option<u32>,
}
