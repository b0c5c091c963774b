//! Interfaces through rtnetlink, or on request through `getifaddrs`, as on macOS. Both need a
//! netlink socket, so where a sandbox refuses that, `ioctl` answers.

use std::collections::BTreeMap;
use std::ffi::CStr;
use std::io::{self, Read};
use std::os::fd::AsRawFd;

use socket2::{Domain, Socket, Type};

use super::netlink::{self, Message};
use super::{DATAGRAM, Event, EventSocket, Interface, Subscription, ifaddrs, ioctl, is_refusal};
use crate::Result;
use crate::error::During;
use crate::sys::portable;
use crate::sys::unix::check;

/// How often to start a listing again because the tables changed under it.
const ATTEMPTS: usize = 8;
/// The most bytes in an alternative name.
const LONGEST_NAME: usize = 127;

fn open() -> Result<Socket> {
    let protocol = Some(libc::NETLINK_ROUTE.into());
    Socket::new(Domain::from(libc::AF_NETLINK), Type::RAW, protocol).during("socket")
}

/// Every interface, in order of index.
pub fn list() -> Result<Vec<Interface>> {
    unless_refused(if portable() { ifaddrs::list() } else { dump() }, ioctl::list)
}

/// One interface as it is now, perhaps without its addresses.
pub fn by_index(index: u32) -> Result<Option<Interface>> {
    let request = netlink::interface_request(Some(index));
    let found = if portable() { ifaddrs::by_index(index) } else { ask_for_one(&request) };
    unless_refused(found, || ioctl::by_index(index))
}

/// The index of the interface that has this name or alternative name.
pub fn index_of(name: &str) -> Result<Option<u32>> {
    if name.is_empty() || name.len() > LONGEST_NAME || name.contains('\0') {
        return Ok(None);
    }
    match ask_for_one(&netlink::name_request(name)) {
        // Before Linux 5.5 there are no alternative names, and the request seems to name nothing.
        Err(error) if error.code() == "EINVAL" => Ok(None),
        found => unless_refused(found.map(|found| Some(found?.index)), || ioctl::index_of(name)),
    }
}

fn unless_refused<T>(result: Result<T>, fallback: impl FnOnce() -> Result<T>) -> Result<T> {
    result.or_else(|error| if is_refusal(&error) { fallback() } else { Err(error) })
}

fn dump() -> Result<Vec<Interface>> {
    let socket = open()?;
    let mut interfaces = BTreeMap::new();
    for _ in 0..ATTEMPTS {
        interfaces.clear();
        let mut whole = true;
        for request in [netlink::interface_request(None), netlink::address_request()] {
            whole &= ask(&socket, &request, |event| {
                match event {
                    Event::Interface(interface) => {
                        _ = interfaces.insert(interface.index, interface)
                    }
                    Event::Address(index, address) => {
                        interfaces
                            .entry(index)
                            .and_modify(|interface| interface.addresses.push(address));
                    }
                    _ => {}
                }
                true
            })
            .during("netlink")?;
        }
        if whole {
            break;
        }
    }
    Ok(interfaces.into_values().collect())
}

/// The interface that `request` asks for, without its addresses.
fn ask_for_one(request: &[u8]) -> Result<Option<Interface>> {
    let mut found = None;
    let asked = ask(&open()?, request, |event| {
        if let Event::Interface(interface) = event {
            found = Some(interface);
        }
        false
    });
    match asked {
        Err(error) if error.raw_os_error() == Some(libc::ENODEV) => Ok(None),
        other => other.map(|_| found).during("netlink"),
    }
}

pub fn subscribe(_report: impl Fn(Event) + Send + Sync + 'static) -> Result<Subscription> {
    let socket = open()?;
    // SAFETY: a `sockaddr_nl` is all integers.
    let mut address: libc::sockaddr_nl = unsafe { std::mem::zeroed() };
    address.nl_family = libc::AF_NETLINK as _;
    address.nl_groups =
        (libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV6_IFADDR) as u32;
    let (pointer, length) = ((&raw const address).cast(), size_of_val(&address) as libc::socklen_t);
    // SAFETY: the pointer and length describe `address`, which the kernel only reads.
    check(unsafe { libc::bind(socket.as_raw_fd(), pointer, length) }).during("bind")?;
    socket.set_nonblocking(true).during("fcntl")?;
    // A refusal only makes an overflow, and so a new listing, more likely.
    let _ = socket.set_recv_buffer_size(1 << 20);
    let decode = if portable() { hints } else { events };
    Ok(Subscription { sockets: vec![EventSocket { socket, decode }], registration: None })
}

fn events(datagram: &[u8]) -> Vec<Event> {
    let event = |message| if let Message::Event(event) = message { Some(event) } else { None };
    netlink::parse(datagram).filter_map(event).collect()
}

/// Tells no more than macOS and Windows do.
fn hints(datagram: &[u8]) -> Vec<Event> {
    let hint = |event| match event {
        Event::Interface(interface) if !interface.flags.running => {
            Some(Event::Down(interface.index))
        }
        Event::InterfaceGone(_) => Some(event),
        _ => None,
    };
    events(datagram).into_iter().filter_map(hint).chain([Event::Stale]).collect()
}

/// The interface that a `getifaddrs` entry stands for, with its index, MTU and hardware address.
///
/// # Safety
/// `entry` must be part of a live list.
pub(super) unsafe fn describe(entry: &libc::ifaddrs) -> Option<Interface> {
    // SAFETY: the name is a C string, and the address is null or as long as its family says.
    let (name, hardware) = unsafe {
        let hardware = match entry.ifa_addr.as_ref().map(|address| address.sa_family.into()) {
            None => Vec::new(),
            Some(libc::AF_PACKET) => {
                let address = entry.ifa_addr.cast::<libc::sockaddr_ll>().read_unaligned();
                address.sll_addr.into_iter().take(address.sll_halen.into()).collect()
            }
            Some(_) => return None,
        };
        (CStr::from_ptr(entry.ifa_name), hardware)
    };
    let (index, mtu) = ioctl::index_and_mtu(name.to_bytes())?;
    Some(Interface { index, mtu, hardware, ..Interface::default() })
}

/// The bytes of a socket address in a `getifaddrs` entry whose own address is of `family`.
///
/// # Safety
/// `address` must not be null, and must be part of a live list.
pub(super) unsafe fn address_bytes<'a>(address: *const libc::sockaddr, family: i32) -> &'a [u8] {
    let length = if family == libc::AF_INET6 {
        size_of::<libc::sockaddr_in6>()
    } else {
        size_of::<libc::sockaddr>()
    };
    // SAFETY: Linux gives a whole structure of the entry's family.
    unsafe { std::slice::from_raw_parts(address.cast(), length) }
}

pub(super) fn broadcast_of(entry: &libc::ifaddrs) -> *const libc::sockaddr {
    entry.ifa_ifu
}

/// Passes on the answer to `request` while `each` wants more. False if it may have a gap.
fn ask(
    mut socket: &Socket,
    request: &[u8],
    mut each: impl FnMut(Event) -> bool,
) -> io::Result<bool> {
    socket.send(request)?;
    // The kernel answers within the calls themselves, so an empty socket would stay empty.
    // gVisor refuses the option.
    let _ = socket.set_read_timeout(Some(std::time::Duration::from_secs(5)));
    let mut buffer = vec![0; DATAGRAM];
    let mut whole = true;
    loop {
        let length = match socket.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        for message in netlink::parse(&buffer[..length]) {
            match message {
                Message::Event(event) => {
                    if !each(event) {
                        return Ok(whole);
                    }
                }
                Message::Interrupted => whole = false,
                Message::End(0) => return Ok(whole),
                Message::End(errno) => return Err(io::Error::from_raw_os_error(errno)),
            }
        }
    }
}
