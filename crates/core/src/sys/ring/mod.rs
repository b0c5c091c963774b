//! A ring of frames that the kernel shares with the process. Only Linux has one.

#[cfg(target_os = "linux")]
mod block;
#[cfg(target_os = "linux")]
mod bpf;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod unsupported;

#[cfg(target_os = "linux")]
pub use linux::{PacketRing, Wakeup, can_serve, check_access};
#[cfg(not(target_os = "linux"))]
pub use unsupported::{PacketRing, Wakeup, can_serve, check_access};

/// The kernel hands frames over a block at a time. One holds the longest IP packet.
pub const BLOCK_SIZE: usize = 128 * 1024;

/// A place in the sequence of all the frames that a ring has ever taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Position {
    pub block: u64,
    pub frame: u32,
}

/// What the kernel is to let into a ring: UDP to any of the groups on any of the ports. It may let
/// in more. Each list is sorted.
#[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only Linux has a ring"))]
pub struct Wanted {
    pub ipv4_groups: Vec<u32>,
    /// The last 32 bits of each.
    pub ipv6_groups: Vec<u32>,
    pub ports: Vec<u32>,
}

#[derive(Clone, Copy)]
pub struct Frame<'a> {
    /// From the IP header on. Empty where the kernel gave up a frame, and counted it as dropped.
    pub packet: &'a [u8],
    /// Nanoseconds since the epoch.
    pub timestamp: u64,
    /// If not 0, the frame is several datagrams of this size, the last perhaps shorter.
    pub segment: usize,
    /// The card has verified the UDP checksum, or the frame has never been on a wire.
    pub checksum_is_trusted: bool,
    /// This host is sending it.
    pub outgoing: bool,
}
