//! Linux: the queue in which a socket keeps the network's errors.

use std::io;
use std::os::fd::AsRawFd;

use libc::{IPPROTO_IP, IPPROTO_IPV6, c_int};
use socket2::Socket;

use crate::sys::bytes::field;
use crate::sys::udp::layout;
use crate::sys::unix::{check, set_option};

/// The most entries that one call passes over because they are not the network's.
const MOST_SKIPPED: usize = 1024;

/// Without the queue, a datagram that the device's queue refuses counts as sent, and only a
/// connected socket hears of errors. Turning it off empties it.
pub fn set_enabled(socket: &Socket, enabled: bool) {
    let _ = set_option(socket, IPPROTO_IP, libc::IP_RECVERR, c_int::from(enabled));
    let _ = set_option(socket, IPPROTO_IPV6, libc::IPV6_RECVERR, c_int::from(enabled));
}

/// Takes one error that the network has sent about an earlier datagram.
pub fn take_error(socket: &Socket) -> Option<io::Error> {
    for _ in 0..MOST_SKIPPED {
        match take_entry(socket) {
            Ok(Some(error)) => return Some(error),
            Ok(None) => continue,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            // A queue that cannot be read would fill the socket's buffer and keep its poller awake.
            Err(_) => set_enabled(socket, false),
        }
        break;
    }
    socket.take_error().ok().flatten()
}

/// `None` for a local error, which has already failed the call that caused it.
fn take_entry(socket: &Socket) -> io::Result<Option<io::Error>> {
    let mut space = [0u64; 32];
    // SAFETY: all zeros is a valid, empty `msghdr`.
    let mut header: libc::msghdr = unsafe { std::mem::zeroed() };
    // Given nowhere to put data, qemu reports success without making the call.
    let mut vector = libc::iovec { iov_base: std::ptr::null_mut(), iov_len: 0 };
    (header.msg_iov, header.msg_iovlen) = (&raw mut vector, 1);
    header.msg_control = space.as_mut_ptr().cast();
    header.msg_controllen = size_of_val(&space) as _;
    // SAFETY: the header points only to `vector` and `space`, which outlive the call.
    check(unsafe { libc::recvmsg(socket.as_raw_fd(), &mut header, libc::MSG_ERRQUEUE) })?;
    let bytes = space.map(u64::to_ne_bytes);
    let report =
        layout::messages(&bytes.as_flattened()[..header.msg_controllen as _]).find_map(|message| {
            let wanted = matches!(
                message.0,
                (IPPROTO_IP, libc::IP_RECVERR) | (IPPROTO_IPV6, libc::IPV6_RECVERR)
            );
            // `sock_extended_err` starts with the errno and its origin.
            wanted.then(|| field::<5>(message.1, 0))?
        });
    Ok(report
        .filter(|[.., origin]| *origin != libc::SO_EE_ORIGIN_LOCAL)
        .map(|[a, b, c, d, _]| io::Error::from_raw_os_error(i32::from_ne_bytes([a, b, c, d]))))
}
