//! What comes of trying to send one request, and what the system's errors mean for it.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};

use socket2::{Domain, Socket, Type};

use super::{Finding, Method, Request};
use crate::error::During;
use crate::sys::probe::{NO_ROOM, NOT_PERMITTED, Path, bind_interface, lacks_ipv6};
use crate::{Error, Result};

pub(super) enum Attempt {
    /// The request has left, and its answer will come to the socket with this key.
    Sent(u32),
    /// No request was needed enough to take another's socket.
    Skipped,
    /// The system turned the request down, as its firewall does. It may take a later one.
    Rejected(Error),
    /// The probe is over.
    Ended(Result<Finding>),
    /// The process may not use ICMP.
    Denied(Error),
    /// The kernel has no room for this request now.
    Congested(Error),
    /// No descriptor can be had, or spared.
    NoDescriptor(Option<Error>),
}

impl Attempt {
    /// What a failure to make a socket ready means.
    pub fn unopened(error: Error) -> Self {
        match error.code() {
            "EMFILE" | "ENFILE" => Self::NoDescriptor(Some(error)),
            _ if is_congestion(&error) => Self::Congested(error),
            // The interface is gone.
            "ENODEV" | "ENXIO" => Self::Ended(Ok(Finding::UNREACHABLE)),
            // A sandbox gives the same error for a family that the system has.
            "EAFNOSUPPORT" if lacks_ipv6() => Self::Ended(Ok(Finding::UNREACHABLE)),
            _ if is_unreachable(&error) => Self::Ended(Ok(Finding::UNREACHABLE)),
            _ => Self::Ended(Err(error)),
        }
    }

    /// What a failure to send means. The error alone does not tell: Linux says `EINVAL` of a black
    /// hole route and of a full neighbour table, and `EADDRNOTAVAIL` of no source address and of no
    /// free port. So the routes are asked, and `otherwise` judges what they do not explain.
    pub fn unsent(error: Error, path: &Path, otherwise: impl FnOnce(Error) -> Self) -> Self {
        if is_congestion(&error) {
            return Self::Congested(error);
        }
        match has_route(path) {
            Err(error) => Self::unopened(error),
            Ok(false) => Self::Ended(Ok(Finding::UNREACHABLE)),
            Ok(true) if matches!(error.code(), "EINVAL" | "EADDRNOTAVAIL") => {
                Self::Congested(error)
            }
            Ok(true) => otherwise(error),
        }
    }
}

/// The error for a request that the system dropped without giving one.
pub(super) fn no_room(method: Method) -> Error {
    let syscall = if method == Method::Tcp { "connect" } else { "sendto" };
    Error { syscall, cause: io::Error::from_raw_os_error(NO_ROOM) }
}

/// The error for an echo request that the firewall dropped, where the socket gives none.
pub(super) fn not_permitted() -> Error {
    Error { syscall: "sendto", cause: io::Error::from_raw_os_error(NOT_PERMITTED) }
}

pub(super) fn is_congestion(error: &Error) -> bool {
    matches!(error.code(), "EAGAIN" | "ENOBUFS" | "ENOMEM" | "ENOSPC")
}

pub(super) fn is_unreachable(error: &Error) -> bool {
    matches!(error.code(), "EHOSTUNREACH" | "ENETUNREACH" | "EHOSTDOWN" | "ENETDOWN")
}

/// Connecting a UDP socket looks up the route and sends nothing.
fn has_route(path: &Path) -> Result<bool> {
    let socket = Socket::new(Domain::for_address(path.target), Type::DGRAM, None);
    let socket = socket.during("socket")?;
    bind_interface(&socket, path)?;
    match socket.connect(&path.target.into()).during("connect") {
        Err(error) if is_congestion(&error) => Err(error),
        // A sandbox's refusal says nothing of the routes.
        Err(error) if matches!(error.code(), "EPERM" | "ENOSYS" | "ENOTSUP") => Err(error),
        result => Ok(result.is_ok()),
    }
}

/// The way to the host that a request names. `None` if it names no one host.
pub(super) fn path_of(request: &Request) -> Option<Path> {
    let Request { scope, interface, ttl, port, .. } = *request;
    let address = match request.address.to_canonical() {
        address if address.is_multicast() => return None,
        IpAddr::V4(Ipv4Addr::BROADCAST) => return None,
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        IpAddr::V6(address) if address.is_unicast_link_local() => {
            let interface = match (scope, interface) {
                (0, 0) => return None,
                (0, only) | (only, 0) => only,
                _ => (scope == interface).then_some(interface)?,
            };
            return Some(Path {
                target: SocketAddrV6::new(address, port, 0, interface).into(),
                interface,
                ttl,
            });
        }
        address => address,
    };
    Some(Path { target: SocketAddr::new(address, port), interface, ttl })
}
