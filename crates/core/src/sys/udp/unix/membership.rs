//! The six membership verbs.

use std::io;
use std::net::IpAddr;

use socket2::Socket;

use crate::sys::udp::Change;
use crate::sys::udp::layout::{group_request, source_request};
use crate::sys::unix::set_option;

/// Makes the change with the options of RFC 3678, which serve both families and take an interface's index.
pub fn by_index(socket: &Socket, change: Change, group: IpAddr, index: u32) -> io::Result<()> {
    let level = if group.is_ipv4() { libc::IPPROTO_IP } else { libc::IPPROTO_IPV6 };
    let whole = |name| set_option(socket, level, name, group_request(index, group));
    let one = |name, source| set_option(socket, level, name, source_request(index, group, source));
    match change {
        Change::Join => whole(libc::MCAST_JOIN_GROUP),
        Change::Leave => whole(libc::MCAST_LEAVE_GROUP),
        Change::JoinSource(source) => one(libc::MCAST_JOIN_SOURCE_GROUP, source),
        Change::LeaveSource(source) => one(libc::MCAST_LEAVE_SOURCE_GROUP, source),
        Change::Block(source) => one(libc::MCAST_BLOCK_SOURCE, source),
        Change::Unblock(source) => one(libc::MCAST_UNBLOCK_SOURCE, source),
    }
}

/// Whether a membership change failed because the socket has no room for it.
pub fn is_filter_full(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOBUFS | libc::ENOMEM | libc::ETOOMANYREFS))
}
