//! The system's resolver. Each call blocks, for as long as the system likes.

use std::net::{IpAddr, SocketAddr, SocketAddrV6};

use socket2::SockAddr;

#[cfg(unix)]
mod unix;
#[cfg(unix)]
pub use unix::{forward, prepare, reverse};
#[cfg(windows)]
mod windows;
#[cfg(windows)]
pub use windows::{forward, prepare, reverse};
#[cfg(windows)]
pub(super) use windows::{host_at, wide_text};

/// `NI_MAXHOST`.
const LONGEST_NAME: usize = 1025;

/// Why a lookup failed, as `node:dns` names it: `ENOTFOUND`, `EAI_AGAIN`, `EMFILE` and so on.
pub type Code = &'static str;

/// Which addresses of a name are wanted.
#[derive(Clone, Copy, Debug)]
pub enum Wanted {
    Both,
    V4,
    V6,
    /// IPv6, or if the name has none, its IPv4 addresses as mapped ones.
    V6OrMapped,
}

/// An address, with its scope id or 0.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Host {
    pub ip: IpAddr,
    pub scope: u32,
}

impl Host {
    fn socket_address(self) -> SockAddr {
        match self.ip {
            IpAddr::V4(ip) => SocketAddr::from((ip, 0)).into(),
            IpAddr::V6(ip) => SocketAddrV6::new(ip, 0, 0, self.scope).into(),
        }
    }
}
