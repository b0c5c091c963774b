//! Makes UDP sockets, and sets and reads their options.

use std::io;

use socket2::{Domain, Socket, Type};

use crate::Result;
use crate::error::During;
use crate::sys::udp::{self, BUFFER_SCALE, InterfaceRef};

pub fn new_socket(ipv6: bool) -> Result<Socket> {
    Socket::new(if ipv6 { Domain::IPV6 } else { Domain::IPV4 }, Type::DGRAM, None).during("socket")
}

/// Switches are 0 or 1. Buffer sizes are in the unit of the request, on every system.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Setting {
    ReceiveBufferSize,
    SendBufferSize,
    Broadcast,
    Ttl,
    Tos,
    MulticastTtl,
    MulticastLoopback,
}

impl Setting {
    pub(crate) fn get(self, socket: &Socket, ipv6: bool) -> io::Result<u32> {
        let unscaled = |size: usize| (size / BUFFER_SCALE) as u32;
        match (self, ipv6) {
            (Self::ReceiveBufferSize, _) => socket.recv_buffer_size().map(unscaled),
            (Self::SendBufferSize, _) => socket.send_buffer_size().map(unscaled),
            (Self::Broadcast, _) => socket.broadcast().map(u32::from),
            (Self::Ttl, false) => socket.ttl_v4(),
            (Self::Ttl, true) => socket.unicast_hops_v6(),
            (Self::Tos, false) => socket.tos_v4(),
            (Self::Tos, true) => udp::traffic_class_v6(socket),
            (Self::MulticastTtl, false) => socket.multicast_ttl_v4(),
            (Self::MulticastTtl, true) => socket.multicast_hops_v6(),
            (Self::MulticastLoopback, false) => socket.multicast_loop_v4().map(u32::from),
            (Self::MulticastLoopback, true) => socket.multicast_loop_v6().map(u32::from),
        }
    }

    pub(crate) fn set(self, socket: &Socket, ipv6: bool, value: u32) -> io::Result<()> {
        let on = value != 0;
        match self {
            Self::ReceiveBufferSize if udp::force_receive_buffer(socket, value) => Ok(()),
            Self::ReceiveBufferSize => at_most(value, |size| socket.set_recv_buffer_size(size)),
            Self::SendBufferSize => at_most(value, |size| socket.set_send_buffer_size(size)),
            Self::Broadcast => socket.set_broadcast(on),
            Self::Ttl => both(ipv6, socket.set_ttl_v4(value), || socket.set_unicast_hops_v6(value)),
            Self::Tos => {
                both(ipv6, socket.set_tos_v4(value), || udp::set_traffic_class_v6(socket, value))
            }
            Self::MulticastTtl => both(ipv6, socket.set_multicast_ttl_v4(value), || {
                socket.set_multicast_hops_v6(value)
            }),
            Self::MulticastLoopback => {
                both(ipv6, socket.set_multicast_loop_v4(on), || socket.set_multicast_loop_v6(on))
            }
        }
    }
}

pub(crate) fn set_multicast_interface(
    socket: &Socket,
    ipv6: bool,
    interface: InterfaceRef,
) -> io::Result<()> {
    both(ipv6, udp::set_multicast_interface_v4(socket, interface), || {
        socket.set_multicast_if_v6(interface.index)
    })
}

/// An IPv6 socket also takes the IPv4 option, for its IPv4 traffic, where the system has it so.
fn both(ipv6: bool, four: io::Result<()>, six: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    if ipv6 { six() } else { four }
}

/// Linux caps a buffer size in silence, where other systems refuse it.
fn at_most(size: u32, set: impl Fn(usize) -> io::Result<()>) -> io::Result<()> {
    let mut size = size as usize;
    loop {
        match set(size) {
            Err(_) if size > 65_536 => size -= size / 8,
            result => return result,
        }
    }
}
