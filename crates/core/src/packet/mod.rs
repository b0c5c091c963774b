//! Finds UDP datagrams in frames that no kernel has checked.
//!
//! ```text
//! frame -> link::ip_packet -> IpPacket::parse -> Reassembler, for a fragment -> Udp::parse
//! ```
//!
//! Nothing here reads a clock or calls the system, and no input makes it panic.

mod ip;
pub mod link;
mod reassembly;
#[cfg(test)]
mod tests;
mod udp;

pub use self::ip::{Fragment, IpPacket};
pub use self::reassembly::{MAX_AGE, MAX_BYTES, MAX_DATAGRAMS, Reassembler};
pub use self::udp::Udp;
