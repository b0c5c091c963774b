//! What Linux adds to the Unix back end: the error queue and socket filters.

use std::ffi::CStr;
use std::io;
use std::net::IpAddr;
use std::os::fd::AsRawFd;

use socket2::{SockFilter, Socket};

use super::icmp;
use super::unix::Queued;
use crate::sys::portable;
use crate::sys::unix::{check, set_option};

/// Returns the identifier that requests must carry, unless the kernel sees to that.
pub fn prepare_echo(socket: &Socket, ipv6: bool, raw: bool, identifier: u16) -> Option<u16> {
    if !ipv6 {
        // A packet that is never fragmented needs no IP identifier, which is costly to choose.
        let _ = set_option(socket, libc::SOL_IP, libc::IP_MTU_DISCOVER, libc::IP_PMTUDISC_DO);
    }
    if !raw {
        queue_errors(socket, ipv6);
        return None;
    }
    // Without the queue, a raw socket would also call a request sent that the kernel had dropped.
    if !portable() && queue_errors(socket, ipv6) {
        // The filter only saves work and buffer space: all that it passes is checked again.
        let _ = socket.attach_filter(&replies_only(ipv6, identifier));
    }
    Some(identifier)
}

/// A filter for a raw socket, which sees the IP header in IPv4 and not in IPv6.
fn replies_only(ipv6: bool, identifier: u16) -> [SockFilter; 7] {
    use libc::{BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JEQ, BPF_JMP, BPF_LD, BPF_LDX};
    let step = |code: u32, skip_if_false, k| SockFilter::new(code as u16, 0, skip_if_false, k);
    [
        step(if ipv6 { BPF_LDX | BPF_IMM } else { BPF_LDX | BPF_B | libc::BPF_MSH }, 0, 0),
        step(BPF_LD | BPF_B | BPF_IND, 0, 0),
        step(BPF_JMP | BPF_JEQ, 3, if ipv6 { 129 } else { 0 }),
        step(BPF_LD | BPF_H | BPF_IND, 0, 4),
        step(BPF_JMP | BPF_JEQ, 1, identifier.into()),
        step(libc::BPF_RET, 0, u32::MAX),
        step(libc::BPF_RET, 0, 0),
    ]
}

/// Asks for ICMP errors on the error queue. Where that is refused, such probes time out instead.
pub fn queue_errors(socket: &Socket, ipv6: bool) -> bool {
    let (level, name) = error_option(ipv6);
    set_option(socket, level, name, 1 as libc::c_int).is_ok()
}

fn error_option(ipv6: bool) -> (libc::c_int, libc::c_int) {
    if ipv6 { (libc::SOL_IPV6, libc::IPV6_RECVERR) } else { (libc::SOL_IP, libc::IP_RECVERR) }
}

/// The one control message of an entry, since these sockets ask for no other.
#[repr(C)]
struct Control {
    header: libc::cmsghdr,
    error: libc::sock_extended_err,
    offender: Address,
}

/// The bytes of a `sockaddr_in` or a `sockaddr_in6`.
type Address = [u8; size_of::<libc::sockaddr_in6>()];

/// Takes an entry off the error queue, and fills `quoted` from the packet at fault.
pub fn next_error(socket: &Socket, quoted: &mut [u8]) -> Option<Queued> {
    let mut target: Address = [0; size_of::<Address>()];
    let mut data = libc::iovec { iov_base: quoted.as_mut_ptr().cast(), iov_len: quoted.len() };
    // SAFETY: both are C structures, for which all zeros is a value.
    let (mut message, mut control): (libc::msghdr, Control) = unsafe { std::mem::zeroed() };
    message.msg_name = target.as_mut_ptr().cast();
    message.msg_namelen = size_of::<Address>() as _;
    message.msg_iov = &mut data;
    message.msg_iovlen = 1;
    message.msg_control = (&raw mut control).cast();
    message.msg_controllen = size_of::<Control>() as _;
    // SAFETY: each pointer in `message` is to a live buffer of the length beside it.
    let length = unsafe { libc::recvmsg(socket.as_raw_fd(), &mut message, libc::MSG_ERRQUEUE) };
    let length = match check(length) {
        Ok(length) => (length as usize).min(quoted.len()),
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => return None,
        // A queue that cannot be read would keep the socket ready for ever. This empties it.
        Err(_) => {
            for (level, name) in [false, true].map(error_option) {
                let _ = set_option(socket, level, name, 0 as libc::c_int);
            }
            return None;
        }
    };
    let Control { header, error, offender } = control;
    let ipv6 = error.ee_origin == libc::SO_EE_ORIGIN_ICMP6;
    let from_icmp = (header.cmsg_level, header.cmsg_type) == error_option(ipv6)
        && (ipv6 || error.ee_origin == libc::SO_EE_ORIGIN_ICMP);
    let kind = icmp::error_kind(ipv6, error.ee_type, error.ee_code).filter(|_| from_icmp);
    Some(Queued { kind, target: ip(&target), responder: ip(&offender), length })
}

fn ip(address: &Address) -> Option<IpAddr> {
    match u16::from_ne_bytes([address[0], address[1]]).into() {
        libc::AF_INET => address[4..].first_chunk::<4>().copied().map(IpAddr::from),
        libc::AF_INET6 => address[8..].first_chunk::<16>().copied().map(IpAddr::from),
        _ => None,
    }
}

/// The way to bind a socket before Linux 5.0, which refused the index with `error`.
pub fn bind_by_name(socket: &Socket, interface: u32, error: io::Error) -> io::Result<()> {
    if error.raw_os_error() != Some(libc::ENOPROTOOPT) {
        return Err(error);
    }
    let mut name = [0u8; libc::IF_NAMESIZE];
    // SAFETY: the buffer has the size that this call requires.
    if unsafe { libc::if_indextoname(interface, name.as_mut_ptr().cast()) }.is_null() {
        return Err(io::Error::last_os_error());
    }
    socket.bind_device(Some(CStr::from_bytes_until_nul(&name).map_err(|_| error)?.to_bytes()))
}
