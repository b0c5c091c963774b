//! Whether traffic that leaves this host may meet a token bucket filter.
//!
//! Linux's `tbf` cuts up a segmented send that is larger than its burst, drops the pieces that its
//! queue has no room for, and reports success if it kept any.

use std::net::SocketAddr;

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
pub mod replies;

#[cfg(target_os = "linux")]
pub use linux::Shapers;

/// What the kernel chooses a route by. Both addresses are of one family.
#[derive(PartialEq, Eq, Hash)]
pub struct Flow {
    /// Its address may be unspecified.
    pub from: SocketAddr,
    pub to: SocketAddr,
    /// The interface that the socket or the zone asks for, or 0.
    pub interface: u32,
    pub tos: u8,
}

/// No other system has such a shaper.
#[cfg(not(target_os = "linux"))]
pub struct Shapers;

#[cfg(not(target_os = "linux"))]
impl Shapers {
    pub fn find() -> Self {
        Self
    }

    pub fn may_exist(&self) -> bool {
        false
    }

    pub fn may_be_on(&self, _: u32) -> bool {
        false
    }

    pub fn may_meet(&self, _: &Flow) -> bool {
        false
    }
}
