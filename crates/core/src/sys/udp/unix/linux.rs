//! Linux: `recvmmsg`, `sendmmsg`, the UDP offloads and the drop counter.

use std::io;
use std::net::{IpAddr, Ipv4Addr};
use std::os::fd::AsRawFd;

use libc::{IPPROTO_IP, IPPROTO_IPV6, SOL_SOCKET, SOL_UDP, c_int};
use socket2::Socket;

use super::{control, membership, prepare_portable, receive};
use crate::sys::bytes::field;
use crate::sys::portable;
use crate::sys::udp::layout;
use crate::sys::udp::plain::send_first;
use crate::sys::udp::{Arrival, Change, Features, Link, Outgoing, SEND_BATCH};
use crate::sys::unix::{check, set_option};

/// Linux doubles a buffer size when it is set, for its own bookkeeping.
pub const BUFFER_SCALE: usize = 2;

/// Where the group starts in `group_source_req`, after the interface index.
pub const GROUP_OFFSET: usize = align_of::<libc::sockaddr_storage>();
/// The width of `cmsg_len`, which is also the alignment of control messages.
pub const CONTROL_WORD: usize = size_of::<usize>();

const UDP_SEGMENT: c_int = 103;
const UDP_GRO: c_int = 104;
const IPV6_MULTICAST_ALL: c_int = 29;
const SO_MEMINFO: c_int = 55;
const MEMINFO_DROPS: usize = 8;

pub type Message = libc::mmsghdr;

/// Turns on what the socket can do. A missing feature is no error.
pub fn prepare(socket: &Socket, ipv6: bool, receive_offload: bool) -> io::Result<Features> {
    let set = |level, name, value: c_int| set_option(socket, level, name, value).is_ok();
    let mut features = prepare_portable(socket, ipv6);
    features.foreign_groups =
        admit_foreign_groups(socket, ipv6, false).is_ok() && features.packet_info;
    features.kernel_drops = kernel_drops(socket).is_some();
    // Without these, a datagram that the device's queue refuses counts as sent.
    set(IPPROTO_IP, libc::IP_RECVERR, 1);
    set(IPPROTO_IPV6, libc::IPV6_RECVERR, 1);
    if !portable() {
        features.batched_io = true;
        features.kernel_timestamps |= set(SOL_SOCKET, libc::SO_TIMESTAMPNS, 1);
        features.send_offload = set(SOL_UDP, UDP_SEGMENT, 0);
        features.receive_offload = receive_offload && set(SOL_UDP, UDP_GRO, 1);
    }
    Ok(features)
}

/// Saves about a tenth of what a datagram costs. A refusal costs only that.
pub fn omit_timestamps(socket: &Socket) {
    let _ = set_option(socket, SOL_SOCKET, libc::SO_TIMESTAMP, 0);
}

/// Saves as much again, on an IPv4 socket. What arrived while it was omitted has interface 0.
pub fn omit_packet_info(socket: &Socket, omit: bool) -> io::Result<()> {
    set_option(socket, IPPROTO_IP, libc::IP_PKTINFO, c_int::from(!omit))
}

pub fn share_port(socket: &Socket) -> io::Result<()> {
    socket.set_reuse_address(true)
}

/// Lets sockets on one port divide its unicast traffic.
pub fn reuse_port(socket: &Socket) -> io::Result<()> {
    socket.set_reuse_port(true)
}

/// The per-family options come first where they can name the link: emulators and sandboxes that
/// lack the RFC 3678 ones have these.
pub fn change_membership(
    socket: &Socket,
    change: Change,
    group: IpAddr,
    link: Link,
) -> io::Result<()> {
    match (change, group, link.address) {
        _ if portable() => membership::by_index(socket, change, group, link.index),
        (Change::Join, IpAddr::V4(group), _) => {
            whole_group_v4(socket, libc::IP_ADD_MEMBERSHIP, group, link.index)
        }
        (Change::Join, IpAddr::V6(group), _) => socket.join_multicast_v6(&group, link.index),
        (Change::Leave, IpAddr::V4(group), _) => {
            whole_group_v4(socket, libc::IP_DROP_MEMBERSHIP, group, link.index)
        }
        (Change::Leave, IpAddr::V6(group), _) => socket.leave_multicast_v6(&group, link.index),
        (Change::JoinSource(IpAddr::V4(source)), IpAddr::V4(group), Some(address)) => {
            socket.join_ssm_v4(&source, &group, &address)
        }
        _ => membership::by_index(socket, change, group, link.index),
    }
}

/// Passes an `ip_mreqn` with four bytes to spare, which Linux ignores: qemu takes the index to be
/// that much wider, and otherwise passes on a random one.
fn whole_group_v4(socket: &Socket, name: c_int, group: Ipv4Addr, index: u32) -> io::Result<()> {
    let group = u32::from_ne_bytes(group.octets());
    match set_option(socket, IPPROTO_IP, name, [group, 0, index, 0]) {
        Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {
            set_option(socket, IPPROTO_IP, name, [group, 0, index])
        }
        result => result,
    }
}

/// Whether the socket gets groups that only other sockets have joined.
pub fn admit_foreign_groups(socket: &Socket, ipv6: bool, admit: bool) -> io::Result<()> {
    if ipv6 {
        // Before Linux 4.20 it always does, which leaves the work to our own filter.
        let _ = set_option(socket, IPPROTO_IPV6, IPV6_MULTICAST_ALL, c_int::from(admit));
    }
    set_option(socket, IPPROTO_IP, libc::IP_MULTICAST_ALL, c_int::from(admit))
}

pub fn set_multicast_interface_v4(socket: &Socket, link: Link) -> io::Result<()> {
    let address = link.address.map_or(0, |address| u32::from_ne_bytes(address.octets()));
    let request = libc::ip_mreqn {
        imr_multiaddr: libc::in_addr { s_addr: 0 },
        imr_address: libc::in_addr { s_addr: address },
        imr_ifindex: link.index as c_int,
    };
    set_option(socket, IPPROTO_IP, libc::IP_MULTICAST_IF, request)
}

/// The socket's drops so far, wrapping. Unlike `SO_RXQ_OVFL` this needs no later datagram to tell.
pub fn kernel_drops(socket: &Socket) -> Option<u32> {
    let mut info = [0u32; MEMINFO_DROPS + 1];
    let mut length = size_of_val(&info) as libc::socklen_t;
    // SAFETY: the pointer and length describe `info`.
    let result = unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            SOL_SOCKET,
            SO_MEMINFO,
            info.as_mut_ptr().cast(),
            &mut length,
        )
    };
    (result == 0 && length as usize == size_of_val(&info)).then_some(info[MEMINFO_DROPS])
}

/// Takes one error that the network has sent about an earlier datagram.
pub fn take_error(socket: &Socket) -> Option<io::Error> {
    loop {
        let mut space = [0u64; 32];
        // SAFETY: all zeros is a valid, empty `msghdr`.
        let mut header: libc::msghdr = unsafe { std::mem::zeroed() };
        // Given nowhere to put data, qemu reports success without making the call.
        let mut vector = libc::iovec { iov_base: std::ptr::null_mut(), iov_len: 0 };
        (header.msg_iov, header.msg_iovlen) = (&raw mut vector, 1);
        header.msg_control = space.as_mut_ptr().cast();
        header.msg_controllen = size_of_val(&space) as _;
        // SAFETY: the header points only to `vector` and `space`, which outlive the call.
        if unsafe { libc::recvmsg(socket.as_raw_fd(), &mut header, libc::MSG_ERRQUEUE) } < 0 {
            return socket.take_error().ok().flatten();
        }
        let bytes = space.map(u64::to_ne_bytes);
        let report = layout::messages(&bytes.as_flattened()[..header.msg_controllen as _])
            .find_map(|message| {
                let wanted = matches!(
                    message.0,
                    (IPPROTO_IP, libc::IP_RECVERR) | (IPPROTO_IPV6, libc::IPV6_RECVERR)
                );
                // `sock_extended_err` starts with the errno and its origin.
                wanted.then(|| field::<5>(message.1, 0))?
            });
        // A local error has already failed the call that caused it.
        if let Some([a, b, c, d, origin]) = report
            && origin != libc::SO_EE_ORIGIN_LOCAL
        {
            return Some(io::Error::from_raw_os_error(i32::from_ne_bytes([a, b, c, d])));
        }
    }
}

/// Reads the control messages that only Linux has.
#[inline]
pub fn read_control(kind: (c_int, c_int), data: &[u8], arrival: &mut Arrival) -> Option<()> {
    match kind {
        (SOL_SOCKET, libc::SCM_TIMESTAMPNS) => arrival.timestamp = control::time(data, 1)?,
        (SOL_UDP, UDP_GRO) => arrival.segment = u32::from_ne_bytes(field(data, 0)?) as usize,
        _ => {}
    }
    Some(())
}

/// Fills as many of `messages` as datagrams are waiting.
///
/// # Safety
/// Every header must point to writable memory of the lengths that it states.
pub unsafe fn receive_many(socket: &Socket, messages: &mut [Message]) -> io::Result<usize> {
    if portable() {
        // SAFETY: the caller's promise.
        return unsafe { receive::one_by_one(socket, messages) };
    }
    let (list, length) = (messages.as_mut_ptr(), messages.len() as _);
    // SAFETY: `list` has `length` headers, for which the caller vouches.
    check(unsafe { libc::recvmmsg(socket.as_raw_fd(), list, length, 0, std::ptr::null_mut()) })
        .map(|count| count as usize)
}

#[derive(Clone, Copy)]
#[repr(C)]
struct SegmentControl {
    header: libc::cmsghdr,
    size: u16,
}

/// Sends from the front of `messages`, and returns how many went. An error is that of the first.
pub fn send_many(socket: &Socket, messages: &[Outgoing]) -> io::Result<usize> {
    if portable() {
        return send_first(socket, messages);
    }
    // SAFETY: these C structs are valid as all zeros.
    let (mut headers, mut parts): (
        [Message; SEND_BATCH],
        [(libc::iovec, SegmentControl); SEND_BATCH],
    ) = unsafe { std::mem::zeroed() };
    for ((message, header), (vector, control)) in messages.iter().zip(&mut headers).zip(&mut parts)
    {
        let header = &mut header.msg_hdr;
        *vector = libc::iovec {
            iov_base: message.data.as_ptr().cast_mut().cast(),
            iov_len: message.data.len(),
        };
        (header.msg_iov, header.msg_iovlen) = (vector, 1);
        if let Some(to) = message.to {
            (header.msg_name, header.msg_namelen) = (to.as_ptr().cast_mut().cast(), to.len());
        }
        if message.segment != 0 {
            control.header.cmsg_len = (size_of::<libc::cmsghdr>() + size_of::<u16>()) as _;
            (control.header.cmsg_level, control.header.cmsg_type) = (SOL_UDP, UDP_SEGMENT);
            control.size = message.segment;
            header.msg_control = std::ptr::from_mut(control).cast();
            header.msg_controllen = size_of::<SegmentControl>() as _;
        }
    }
    let count = messages.len().min(SEND_BATCH);
    // SAFETY: the first `count` headers point into `messages` and `parts`, which outlive the call
    // and which the kernel only reads.
    check(unsafe { libc::sendmmsg(socket.as_raw_fd(), headers.as_mut_ptr(), count as _, 0) })
        .map(|sent| sent as usize)
}
