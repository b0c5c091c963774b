//! The six membership verbs.

use std::io;
use std::net::{IpAddr, SocketAddr};

use socket2::{InterfaceIndexOrAddress, SockAddr, Socket};

use super::os::{self, GROUP_OFFSET};
use crate::sys::udp::{Change, Link};
use crate::sys::unix::set_option;

const STORAGE: usize = size_of::<libc::sockaddr_storage>();
const GROUP_REQ: usize = GROUP_OFFSET + STORAGE;
const GROUP_SOURCE_REQ: usize = GROUP_REQ + STORAGE;

pub fn change_membership(
    socket: &Socket,
    change: Change,
    group: IpAddr,
    link: Link,
) -> io::Result<()> {
    // The per-family options come first where they can name the link: emulators and sandboxes that
    // lack the RFC 3678 ones have these.
    let index = InterfaceIndexOrAddress::Index(link.index);
    let (name, source) = match (change, group, link.address) {
        (Change::Join, IpAddr::V4(group), _) => return socket.join_multicast_v4_n(&group, &index),
        (Change::Join, IpAddr::V6(group), _) => {
            return socket.join_multicast_v6(&group, link.index);
        }
        (Change::Leave, IpAddr::V4(group), _) => {
            return socket.leave_multicast_v4_n(&group, &index);
        }
        (Change::Leave, IpAddr::V6(group), _) => {
            return socket.leave_multicast_v6(&group, link.index);
        }
        // IP_ADD_SOURCE_MEMBERSHIP
        (Change::JoinSource(IpAddr::V4(source)), IpAddr::V4(group), Some(address)) => {
            return socket.join_ssm_v4(&source, &group, &address);
        }
        (Change::JoinSource(source), ..) => (os::MCAST_JOIN_SOURCE_GROUP, source),
        (Change::LeaveSource(source), ..) => (os::MCAST_LEAVE_SOURCE_GROUP, source),
        (Change::Block(source), ..) => (os::MCAST_BLOCK_SOURCE, source),
        (Change::Unblock(source), ..) => (os::MCAST_UNBLOCK_SOURCE, source),
    };
    let mut request = [0u8; GROUP_SOURCE_REQ];
    request[..4].copy_from_slice(&link.index.to_ne_bytes());
    write_address(&mut request[GROUP_OFFSET..], group);
    write_address(&mut request[GROUP_REQ..], source);
    set_option(
        socket,
        if group.is_ipv4() { libc::IPPROTO_IP } else { libc::IPPROTO_IPV6 },
        name,
        request,
    )
}

fn write_address(target: &mut [u8], address: IpAddr) {
    let address = SockAddr::from(SocketAddr::new(address, 0));
    // SAFETY: a `SockAddr` is initialised for the length that it states.
    let bytes = unsafe {
        std::slice::from_raw_parts(address.as_ptr().cast::<u8>(), address.len() as usize)
    };
    target[..bytes.len()].copy_from_slice(bytes);
}

/// Whether a membership change failed because the socket has no room for it.
pub fn is_filter_full(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOBUFS | libc::ENOMEM | libc::ETOOMANYREFS))
}
