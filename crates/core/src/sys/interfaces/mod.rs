//! The system's links and their addresses, and word of changes to them.

use std::net::{IpAddr, Ipv4Addr};

pub mod netlink;

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
pub use linux::{link, list};

/// A network interface. Aliases such as `eth0:1` are labels on its addresses.
#[derive(Clone, Default, PartialEq, Eq, Debug)]
pub struct Link {
    pub index: u32,
    pub name: String,
    /// Empty where the system has nothing friendlier than the name.
    pub description: String,
    pub flags: Flags,
    pub mtu: u32,
    /// Empty, or all zeros, if there is none.
    pub hardware: Vec<u8>,
    pub addresses: Vec<Address>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Flags {
    /// Switched on, whether or not it has a carrier.
    pub enabled: bool,
    pub running: bool,
    pub loopback: bool,
    pub point_to_point: bool,
    pub multicast: bool,
}

impl Flags {
    /// Reads `IFF_` bits. Linux and the BSDs differ only in the one for multicast.
    fn from_bits(bits: u32, multicast: u32) -> Self {
        Self {
            enabled: bits & 0x1 != 0,
            loopback: bits & 0x8 != 0,
            point_to_point: bits & 0x10 != 0,
            running: bits & 0x40 != 0,
            multicast: bits & multicast != 0,
        }
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Address {
    pub ip: IpAddr,
    pub prefix: u8,
    /// The far end, where the system tells two addresses apart by it.
    pub peer: Option<IpAddr>,
    pub broadcast: Option<Ipv4Addr>,
    pub alias: Option<String>,
}

/// One thing that the system reports.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Event {
    /// A link is new or has changed. Its addresses are not included.
    Link(Link),
    LinkGone(u32),
    Address(u32, Address),
    AddressGone(u32, Address),
    /// Something has changed, and only a new listing can tell what.
    Stale,
}

/// The text before the first NUL.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

/// The `N` bytes at `offset`, if they are all there.
fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}
