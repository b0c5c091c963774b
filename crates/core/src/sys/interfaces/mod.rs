//! The system's interfaces and their addresses, and notice of changes to them.
//!
//! Each back end has `list`, `by_index` and `subscribe`.

use std::net::{IpAddr, Ipv4Addr};

use socket2::Socket;

use crate::Error;

pub mod darwin;
pub mod netlink;
pub mod procfs;

#[cfg(unix)]
mod ifaddrs;
#[cfg(target_os = "linux")]
mod ioctl;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
use linux as system;
#[cfg(target_os = "linux")]
pub use linux::index_of;
#[cfg(target_vendor = "apple")]
mod apple;
#[cfg(target_vendor = "apple")]
use apple as system;
#[cfg(windows)]
mod windows;
pub use system::{by_index, list, subscribe};
#[cfg(windows)]
use windows as system;

/// Only Linux has alternative names, so elsewhere a listing has every name.
#[cfg(not(target_os = "linux"))]
pub fn index_of(_name: &str) -> crate::Result<Option<u32>> {
    Ok(None)
}

/// Whether the system will not make this call, as in a sandbox. A shortage is not a refusal.
pub fn is_refusal(error: &Error) -> bool {
    !matches!(error.code(), "EMFILE" | "ENFILE" | "ENOMEM" | "ENOBUFS" | "EINTR")
}

/// Changes are reported for as long as this lives: on Unix through sockets, and on Windows to the
/// function that `subscribe` was given.
#[derive(Default)]
pub struct Subscription {
    pub sockets: Vec<EventSocket>,
    pub registration: Option<Box<dyn Send>>,
}

/// A non-blocking socket, and the meaning of what is read from it.
pub struct EventSocket {
    pub socket: Socket,
    pub decode: fn(&[u8]) -> Vec<Event>,
}

/// Room for any one read from a [`EventSocket`]. Linux also fills listings up to this size.
pub const DATAGRAM: usize = 32 * 1024;

/// A network interface. Aliases such as `eth0:1` are labels on its addresses.
#[derive(Clone, Default, PartialEq, Eq, Debug)]
pub struct Interface {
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

impl Address {
    fn new(ip: IpAddr, prefix: u8) -> Self {
        Self { ip, prefix, peer: None, broadcast: None, alias: None }
    }
}

/// One thing that the system reports.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Event {
    /// An interface is new or has changed. Its addresses are not included.
    Interface(Interface),
    InterfaceGone(u32),
    Address(u32, Address),
    AddressGone(u32, Address),
    /// An interface was down for a moment at least. From systems that give no more detail.
    Down(u32),
    /// The interface of this name went away, though another may have its name and index by now.
    Detached(String),
    /// Something has changed, and only a new listing can tell what.
    Stale,
}

/// The text before the first NUL.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}
