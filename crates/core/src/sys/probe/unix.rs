//! Ping sockets and raw sockets.
//!
//! A raw socket, and a ping socket of macOS, is given every ICMP message that reaches the host. A
//! ping socket of Linux is given the replies to its own requests, and errors only through a queue.

use std::io;
use std::mem::MaybeUninit;
use std::net::IpAddr;
use std::os::fd::AsRawFd;
use std::sync::Arc;

use socket2::{Domain, Protocol, Socket, Type};

use super::icmp::{self, Answer, Kind, Token};
#[cfg(target_os = "linux")]
use super::linux as system;
use super::{Path, set_hops};
use crate::Result;
use crate::error::During;

pub const NO_ROOM: i32 = libc::ENOBUFS;
pub const NOT_PERMITTED: i32 = libc::EPERM;

/// Holds the longest message that matters: two IPv4 headers with options, an error and a request.
const PACKET: usize = 192;
/// What the kernel charges a socket's buffer for one small packet, roughly.
const PACKET_COST: usize = 1024;
/// Stand in for a buffer's size and the default TTL where the system does not tell them.
const USUAL_BUFFER: usize = 64 << 10;
const USUAL_HOPS: u32 = 64;
/// An ICMP error fails one read. So many failures in a row mean that reading itself is refused.
const MOST_FAILURES: usize = 64;

/// An entry of a socket's error queue.
pub(super) struct Queued {
    /// `None` for an error that does not end a request.
    pub kind: Option<Kind>,
    pub target: Option<IpAddr>,
    pub responder: Option<IpAddr>,
    /// How much of the packet at fault was read, from after its IP header.
    pub length: usize,
}

pub struct Echo {
    socket: Arc<Socket>,
    ipv6: bool,
    /// `None` where the kernel sets and checks it.
    identifier: Option<u16>,
    capacity: usize,
    default_hops: u32,
    ttl: u8,
}

impl Echo {
    /// Opens a ping socket, or else a raw one. If neither opens, the error is the ping socket's.
    pub fn open(path: &Path, identifier: u16) -> Result<Self> {
        let ipv6 = path.target.is_ipv6();
        let protocol = if ipv6 { Protocol::ICMPV6 } else { Protocol::ICMPV4 };
        let open = |kind| Socket::new(Domain::for_address(path.target), kind, Some(protocol));
        let (socket, raw) = match open(Type::DGRAM) {
            Ok(socket) => (socket, false),
            Err(refusal) => match open(Type::from(libc::SOCK_RAW)) {
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Err(refusal),
                result => result.map(|socket| (socket, true)),
            }
            .during("socket")?,
        };
        socket.set_nonblocking(true).during("fcntl")?;
        bind_interface(&socket, path)?;
        let identifier = system::prepare_echo(&socket, ipv6, raw, identifier);
        // Linux grants what it can of the first size. macOS refuses one that is too large.
        let _ = [4 << 20, 1 << 20, 256 << 10].into_iter().find(|&size| {
            socket.set_recv_buffer_size(size).and(socket.set_send_buffer_size(size)).is_ok()
        });
        let sending = socket.send_buffer_size().unwrap_or(USUAL_BUFFER);
        let receiving = socket.recv_buffer_size().unwrap_or(USUAL_BUFFER);
        let capacity = (sending.min(receiving) / PACKET_COST).max(1);
        let default_hops = if ipv6 { socket.unicast_hops_v6() } else { socket.ttl_v4() };
        let default_hops = default_hops.unwrap_or(USUAL_HOPS);
        Ok(Self { socket: Arc::new(socket), ipv6, identifier, capacity, default_hops, ttl: 0 })
    }

    /// Is ready when there is something to receive.
    pub fn socket(&self) -> &Arc<Socket> {
        &self.socket
    }

    /// How many requests, or their answers, the kernel's buffers hold.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn send(&mut self, path: &Path, sequence: u16, token: &Token) -> Result<()> {
        if path.ttl != self.ttl {
            let hops = if path.ttl == 0 { self.default_hops } else { path.ttl.into() };
            set_hops(&self.socket, self.ipv6, hops).during("setsockopt")?;
            self.ttl = path.ttl;
        }
        let request = icmp::request(self.ipv6, self.identifier.unwrap_or(0), sequence, token);
        let mut target = path.target;
        target.set_port(0);
        self.socket.send_to(&request, &target.into()).map(drop).during("sendto")
    }

    /// Reads up to `limit` messages, and as many queued errors if there may be `errors`.
    pub fn receive(
        &mut self,
        limit: usize,
        errors: bool,
        mut each: impl FnMut(Answer),
    ) -> Result<()> {
        let mut offer = |answer: Option<Answer>| {
            let ours = |answer: &Answer| self.identifier.is_none_or(|id| id == answer.identifier);
            answer.filter(ours).map(&mut each);
        };
        for _ in 0..if errors { limit } else { 0 } {
            let mut quoted = [0; icmp::REQUEST_SIZE];
            let Some(queued) = system::next_error(&self.socket, &mut quoted) else { break };
            offer(queued.kind.zip(queued.target).and_then(|(kind, target)| {
                icmp::parse_quote(kind, &quoted[..queued.length], target, queued.responder)
            }));
        }
        let mut buffer = [MaybeUninit::new(0u8); PACKET];
        let mut failures = 0;
        for _ in 0..limit {
            match self.socket.recv_from(&mut buffer) {
                Ok((length, sender)) => {
                    failures = 0;
                    // SAFETY: every byte of the buffer was initialised, and the kernel only writes.
                    let bytes = unsafe { &*buffer.as_ptr().cast::<[u8; PACKET]>() };
                    let packet = &bytes[..length.min(PACKET)];
                    offer(sender.as_socket().and_then(|sender| icmp::parse(packet, sender.ip())));
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) if failures == MOST_FAILURES => return Err(error).during("recvfrom"),
                Err(_) => failures += 1,
            }
        }
        Ok(())
    }
}

pub fn bind_interface(socket: &Socket, path: &Path) -> Result<()> {
    let Some(interface) = std::num::NonZeroU32::new(path.interface) else { return Ok(()) };
    if path.target.is_ipv6() {
        socket.bind_device_by_index_v6(Some(interface))
    } else {
        socket.bind_device_by_index_v4(Some(interface))
    }
    .or_else(|error| system::bind_by_name(socket, path.interface, error))
    // Before Linux 5.7 this takes a privilege, which a zone does not.
    .or_else(|error| if path.has_zone() { Ok(()) } else { Err(error) })
    .during("setsockopt")
}

pub fn prepare_connect(socket: &Socket, ipv6: bool) {
    system::queue_errors(socket, ipv6);
}

/// The ICMP error that met a connection attempt, and who sent it, where the system tells.
pub fn icmp_error(socket: &Socket) -> Option<(Kind, Option<IpAddr>)> {
    let queued = system::next_error(socket, &mut [])?;
    Some((queued.kind.unwrap_or(Kind::Unreachable), queued.responder))
}

pub fn is_connected(socket: &Socket) -> Result<bool> {
    match socket.peer_addr() {
        // macOS says `EINVAL` of a connection that has failed.
        Err(error) if matches!(error.raw_os_error(), Some(libc::ENOTCONN | libc::EINVAL)) => {
            Ok(false)
        }
        result => result.map(|_| true).during("getpeername"),
    }
}

/// A new descriptor is the lowest that is free, so its number tells how full the table is, whoever
/// filled it. The last quarter is the application's.
pub fn takes_reserved_descriptor(socket: &Socket) -> bool {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the call writes one `rlimit`, or nothing if it fails.
    unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
    socket.as_raw_fd() as libc::rlim_t >= limit.rlim_cur - limit.rlim_cur / 4
}

/// Other systems have no error queue, and one way to bind a socket.
#[cfg(not(target_os = "linux"))]
mod system {
    use super::{Queued, Socket, io};

    pub fn prepare_echo(_: &Socket, _ipv6: bool, _raw: bool, identifier: u16) -> Option<u16> {
        Some(identifier)
    }

    pub fn queue_errors(_: &Socket, _ipv6: bool) -> bool {
        false
    }

    pub fn next_error(_: &Socket, _: &mut [u8]) -> Option<Queued> {
        None
    }

    pub fn bind_by_name(_: &Socket, _link: u32, error: io::Error) -> io::Result<()> {
        Err(error)
    }
}
